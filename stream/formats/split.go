package formats

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/product"
)

// Split says where one detector's bands end in a cube that holds both. The zero value leaves it to the file.
type Split struct {
	band       int
	nanometres float64
}

// UnmarshalText reads the number of the first detector's last band, counted from 1, or a wavelength such
// as 970nm, from which on the bands are SWIR's.
func (s *Split) UnmarshalText(text []byte) error {
	number, wavelength := strings.CutSuffix(strings.ToLower(strings.ReplaceAll(string(text), " ", "")), "nm")
	if band, err := strconv.Atoi(number); err == nil && band > 0 && !wavelength {
		*s = Split{band: band}
	} else if nm, err := strconv.ParseFloat(number, 64); err == nil && nm > 0 && wavelength {
		*s = Split{nanometres: nm}
	} else {
		return errors.New("give the first detector's last band, such as 70, or a wavelength, such as 970nm")
	}
	return nil
}

// MarshalText is the inverse of UnmarshalText.
func (s Split) MarshalText() ([]byte, error) {
	switch {
	case s.band != 0:
		return fmt.Append(nil, s.band), nil
	case s.nanometres != 0:
		return fmt.Appendf(nil, "%gnm", s.nanometres), nil
	}
	return nil, nil
}

// OpenSplit opens a cube that holds both detectors as two cubes, each with its own file handles. Where the
// split is a band, the first part is VNIR unless the wavelengths say that it is the other way round.
func OpenSplit(name string, at Split) (swir, vnir cube.Reader, err error) {
	return OpenSplitContext(context.Background(), name, at)
}

// OpenSplitContext is [OpenSplit] with a context, which is used as [OpenContext] uses it. Without a split, a
// product is opened as [OpenProduct] opens it.
func OpenSplitContext(ctx context.Context, name string, at Split) (swir, vnir cube.Reader, err error) {
	if at == (Split{}) && product.Offers(name) {
		return OpenProduct(ctx, name)
	}
	if swir, err = OpenContext(ctx, name); err != nil {
		return nil, nil, err
	}
	swirBands, vnirBands, err := at.bands(swir.Info())
	if err != nil {
		return nil, nil, errors.Join(fmt.Errorf("%s: %w", name, err), swir.Close())
	}
	if vnir, err = OpenContext(ctx, name); err != nil {
		return nil, nil, errors.Join(err, swir.Close())
	}
	swir, vnir = cube.Select(swir, swirBands), cube.Select(vnir, vnirBands)
	swir.Info().Name += "#bands=" + cube.ListBands(swirBands)
	vnir.Info().Name += "#bands=" + cube.ListBands(vnirBands)
	return swir, vnir, nil
}

func (s Split) bands(info *cube.Info) (swir, vnir []int, err error) {
	w := info.Wavelengths
	var isVNIR func(band int) bool
	switch {
	case s.band >= info.Bands:
		return nil, nil, fmt.Errorf("a split after band %d leaves none of its %d bands to the second detector", s.band, info.Bands)
	case s.band != 0:
		vnirFirst := w == nil || w[s.band/2] <= w[(s.band+info.Bands)/2]
		isVNIR = func(band int) bool { return (band < s.band) == vnirFirst }
	case s.nanometres == 0:
		if swir, err = byDetector(info, "swir"); err == nil {
			vnir, err = byDetector(info, "vnir")
		}
		if err != nil {
			err = errors.New("the file does not say which bands are VNIR's and which SWIR's: name a second cube, or give --split, such as --split 70 or --split 970nm")
		}
		return swir, vnir, err
	case w == nil:
		return nil, nil, errors.New("the file gives no wavelengths: split it after a band, such as --split 70")
	case s.nanometres <= slices.Min(w) || s.nanometres > slices.Max(w):
		return nil, nil, fmt.Errorf("%g nm does not split its bands, which run from %.6g to %.6g nm", s.nanometres, slices.Min(w), slices.Max(w))
	default:
		isVNIR = func(band int) bool { return w[band] < s.nanometres }
	}
	return info.BandsWhere(func(band int) bool { return !isVNIR(band) }), info.BandsWhere(isVNIR), nil
}
