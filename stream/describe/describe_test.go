package describe

import (
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

func detector(wavelengths ...float64) *cube.Info {
	return &cube.Info{Format: stream.Format{Samples: 8, Bands: 2, Type: stream.Uint16, Wavelengths: wavelengths}}
}

func merged(swir, vnir *cube.Info) (info *cube.Info, warnings []string) {
	c := &stream.Config{Formats: [2]stream.Format{swir.Format, vnir.Format}}
	return Cube(c, [2]*cube.Info{swir, vnir}, "made", func(w string) { warnings = append(warnings, w) }), warnings
}

func TestEntriesCarryOver(t *testing.T) {
	swir, vnir := detector(1200, 1600), detector(500, 800)
	vnir.FWHM = []float64{9, 10}
	swir.Keys = cube.Keys{"sun elevation": "41", "acquisition time": "10:30:01", "solar irradiance": "0.5, 0.2", "x start": "3"}
	vnir.Keys = cube.Keys{
		"sun elevation": "41", "acquisition time": "10:30:00", "solar irradiance": "1.9, 1.1", "x start": "9",
		"sensor type": "lab", "data reflectance gain values": "2, 3",
	}
	info, warnings := merged(swir, vnir)
	want := cube.Keys{
		"sun elevation": "41", "acquisition time": "10:30:01", "vnir acquisition time": "10:30:00", "x start": "3",
		"solar irradiance": "1.9, 1.1, 0.5, 0.2", "sensor type": "lab", "vnir data reflectance gain values": "2, 3",
	}
	if diff := cmp.Diff(want, info.Keys); diff != "" || fmt.Sprint(info.FWHM) != "[9 10 0 0]" || len(warnings) != 1 {
		t.Error(diff, info.FWHM, warnings)
	}
}

func TestDetectorsAreLabelledByTheirWavelengths(t *testing.T) {
	omega := detector(2600, 4000)
	omega.Detectors = []string{"swir-l", "swir-l"}
	for want, pair := range map[string][2]*cube.Info{
		"[vnir vnir swir swir]":         {detector(), detector()},
		"[swir swir vnir vnir]":         {detector(500, 800), detector(1200, 1600)},
		"[swir-1 swir-1 swir-2 swir-2]": {detector(2000, 2400), detector(1200, 1600)},
		"[vnir-1 vnir-1 vnir-2 vnir-2]": {detector(700, 800), detector(400, 500)},
		"[swir swir lwir lwir]":         {detector(8000, 9000), detector(1200, 1600)},
		"[vnir vnir swir-l swir-l]":     {omega, detector(400, 500)},
	} {
		if info, _ := merged(pair[0], pair[1]); fmt.Sprint(info.Detectors) != want {
			t.Errorf("got %v, want %s", info.Detectors, want)
		}
	}
}

func TestOnlyTheFixedGridsPlaceIsKept(t *testing.T) {
	swir, vnir := detector(1200, 1600), detector(500, 800)
	vnir.Keys = cube.Keys{"geo points": "1, 1, 50, 10", "camera xmp": "AAAA", "default colours": "b, rg"}
	info, warnings := merged(swir, vnir)
	if diff := cmp.Diff(cube.Keys{"default colours": "b, rg, -, -"}, info.Keys); diff != "" || len(warnings) != 1 {
		t.Error(diff, warnings)
	}
	swir.Keys = cube.Keys{"geo points": "1, 1, 51, 11", "camera xmp": "BBBB"}
	if info, warnings = merged(swir, vnir); info.Keys["geo points"] != "1, 1, 51, 11" || info.Keys["camera xmp"] != "BBBB" || warnings != nil {
		t.Error(info.Keys, warnings)
	}
}

func TestLensesGoByTheirTagsOrFiles(t *testing.T) {
	lens := func(name string, bandNames ...string) *cube.Info {
		return &cube.Info{Format: stream.Format{Samples: 8, Bands: 1, Type: stream.Uint16, BandNames: bandNames}, Name: name}
	}
	for want, pair := range map[string][2]*cube.Info{
		"[red nir] [red nir]":         {lens("nir.npy"), lens("red.png", "grey")},
		"[Green IMG_4] [green img_4]": {lens("IMG_4.tif"), lens("IMG_2.tif", "Green")},
		"[a-vnir a-swir] [vnir swir]": {lens("a-swir.hdr"), lens("a-vnir.hdr")},
		"[] [vnir swir]":              {lens(""), lens("")},
	} {
		if info, _ := merged(pair[0], pair[1]); fmt.Sprint(info.BandNames, info.Detectors) != want {
			t.Errorf("got %v and %v, want %s", info.BandNames, info.Detectors, want)
		}
	}
}
