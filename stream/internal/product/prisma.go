package product

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/compose"
	"github.com/hsregd/hsregd/stream/internal/gdal"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// prismaOrder lists the axes of PRISMA's cubes, the fastest first. They are stored as samples across track
// x bands x lines along track, although the format is called BIL.
var prismaOrder = [3]raw.Axis{raw.Line, raw.Band, raw.Sample}

// The swaths of a level 1 product. HCO has been resampled by the ground segment's own co-registration and
// HRC has not, so HRC is read where there is one.
const (
	prismaUnregistered = "/HDFEOS/SWATHS/PRS_L1_HRC/Data Fields/"
	prismaRegistered   = "/HDFEOS/SWATHS/PRS_L1_HCO/Data Fields/"
)

// prismaHides tells the codes of a pixel that is defective (1), saturated (2) or not a number (4). Code 3
// only lowers the confidence in it.
func prismaHides(code float64) bool { return code != 0 && code != 3 }

func (o *Opener) openPRISMA(path string) (Cubes, error) {
	file, err := gdal.ListArrays(o.Context, path)
	if err != nil {
		return Cubes{}, fmt.Errorf("a PRISMA product is an HDF5 file: %w", err)
	}
	swath := prismaRegistered
	if file.Has(prismaUnregistered+"VNIR_Cube") && file.Has(prismaUnregistered+"SWIR_Cube") {
		swath = prismaUnregistered
	}
	return both(func(d stream.Detector) (cube.Reader, error) {
		return openPRISMADetector(file, swath, strings.ToUpper(d.String()))
	})
}

func openPRISMADetector(file *gdal.Arrays, swath, name string) (cube.Reader, error) {
	r, err := file.Open(swath+name+"_Cube", prismaOrder)
	if err != nil {
		return nil, err
	}
	info := r.Info()
	bands, err := prismaBands(file.Attributes, name[:1]+strings.ToLower(name[1:]), info.Bands)
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	setBands(info, bands)
	// Bands that were not downlinked have wavelength 0. The others are stored from the longest down.
	used := info.BandsWhere(func(b int) bool { return bands[b].wavelength > 0 })
	if used == nil {
		return nil, errors.Join(fmt.Errorf("no band of %s has a wavelength", name), r.Close())
	}
	if bands[used[0]].wavelength > bands[used[len(used)-1]].wavelength {
		slices.Reverse(used)
	}
	prismaAcquisition(file.Attributes, info.Lines).describe(info)
	places := strings.Replace(swath, "Data Fields", "Geolocation Fields", 1)
	file.Locate(info, prismaOrder, places+"Latitude_"+name, places+"Longitude_"+name)
	r = compose.ZeroFill(r) // as a missing frame is
	info = r.Info()
	errorMatrix := swath + name + "_PIXEL_SAT_ERR_MATRIX"
	if !file.Has(errorMatrix) {
		info.Warnf("the product lacks %s_PIXEL_SAT_ERR_MATRIX, so defective pixels are taken as good", name)
		return cube.Select(r, used), nil
	}
	mask, err := file.Open(errorMatrix, prismaOrder)
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	masked, err := compose.Mask(r, mask, prismaHides)
	if err != nil {
		return nil, err
	}
	return cube.Select(masked, used), nil
}

// prismaBands describes the stored bands of Vnir or Swir. Radiance is value / ScaleFactor - Offset.
func prismaBands(attributes gdal.Attributes, name string, count int) ([]band, error) {
	var lists [4][]float64
	for i, key := range [...]string{"List_Cw_", "List_Fwhm_", "ScaleFactor_", "Offset_"} {
		lists[i] = attributes[key+name].Numbers()
		want := 1
		if strings.HasPrefix(key, "List") {
			want = count
		}
		if len(lists[i]) != want {
			return nil, fmt.Errorf("the product's attribute %s%s has %d numbers, and should have %d", key, name, len(lists[i]), want)
		}
	}
	scale, offset := lists[2][0], lists[3][0]
	if scale <= 0 {
		return nil, fmt.Errorf("the product's attribute ScaleFactor_%s is not positive", name)
	}
	bands := make([]band, count)
	for i := range bands {
		bands[i] = band{wavelength: shortest(lists[0][i]), fwhm: shortest(lists[1][i]), gain: 1 / scale, offset: 0 - offset}
	}
	return bands, nil
}

// shortest returns the shortest decimal that stands for the same float32.
func shortest(v float64) float64 {
	short, _ := text.ParseNumber(fmt.Sprint(float32(v))) // a number that was just printed
	return short
}

func prismaAcquisition(attributes gdal.Attributes, lines int) *acquisition {
	a := &acquisition{kind: "PRISMA L1", sensor: "PRISMA", sunAzimuth: attributes["Sun_azimuth_angle"].Text()}
	a.start = parseTime(attributes["Product_StartTime"].Text())
	a.lineRate = rateOf(lines-1, a.start, parseTime(attributes["Product_StopTime"].Text()))
	if zenith := attributes["Sun_zenith_angle"].Numbers(); len(zenith) == 1 {
		a.sunElevation = fmt.Sprintf("%.7g", 90-zenith[0])
	}
	return a
}
