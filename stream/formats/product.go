package formats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/compose"
	"github.com/hsregd/hsregd/stream/internal/product"
)

// IsProduct reports whether a path is the folder, archive or metadata file of a product of EnMAP, PRISMA,
// Hyperion, Landsat or Sentinel-2, or a camera's capture folder. It is quick: any zip or tar file counts, and
// whether the product is whole shows only when it is opened.
func IsProduct(path string) bool { return product.Is(path) }

// OpenProduct opens both detectors of a product, or of any folder with one ENVI cube of each. The caller
// closes both, which removes whatever was unpacked. The context is used as [OpenContext] uses it.
func OpenProduct(ctx context.Context, path string) (swir, vnir cube.Reader, err error) {
	cubes, err := opener{ctx: ctx}.product(path)
	if err != nil {
		return nil, nil, err
	}
	if d := slices.Index(cubes[:], nil); d >= 0 {
		return nil, nil, errors.Join(lacks(path, stream.Detector(d)), cubes.Close())
	}
	return cubes[stream.SWIR], cubes[stream.VNIR], nil
}

func lacks(path string, d stream.Detector) error {
	return fmt.Errorf("%s holds no %s scene: name that camera's folder or cube too", path, strings.ToUpper(d.String()))
}

func (o opener) product(path string) (product.Cubes, error) {
	return (&product.Opener{Context: o.ctx, File: o.file}).Open(path)
}

// productCube opens a product as one cube: the detector that a selector names, or else all that it has.
func (o opener) productCube(path, selector string) (cube.Reader, error) {
	cubes, err := o.product(path)
	if err != nil {
		return nil, err
	}
	for _, d := range [...]stream.Detector{stream.VNIR, stream.SWIR} {
		wanted := strings.EqualFold(selector, d.String())
		switch {
		case wanted && cubes[d] == nil:
			return nil, errors.Join(lacks(path, d), cubes.Close())
		case wanted:
			_ = compose.CloseAll(cubes[d.Other()]) // it was not read
			return cubes[d], nil
		}
	}
	vnir, swir := cubes[stream.VNIR], cubes[stream.SWIR]
	switch {
	case vnir == nil || swir == nil:
		return cmp.Or(vnir, swir), nil
	case vnir.Info().Samples != swir.Info().Samples || vnir.Info().Lines != swir.Info().Lines:
		return nil, errors.Join(fmt.Errorf("%s: %w", path, ErrTwoGrids), cubes.Close())
	}
	return compose.Stack(vnir, swir)
}

// ErrTwoGrids is the answer of [Open] to a product that is no one cube.
var ErrTwoGrids = errors.New("its detectors differ in size: end the name in #vnir or #swir")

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
