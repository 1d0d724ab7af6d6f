package formats

import (
	"errors"
	"path/filepath"
	"slices"
	"testing"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

// spectrum describes a cube with five bands.
func spectrum(wavelengths []float64, detectors ...string) *cube.Info {
	info := cubetest.Shape(3, 2, 5, stream.Uint16)
	info.Wavelengths, info.Detectors = wavelengths, detectors
	return info
}

var (
	overlapping = spectrum([]float64{450, 900, 1050, 850, 2200})
	rising      = spectrum([]float64{450, 900, 970, 1600, 2200})
	swirFirst   = spectrum([]float64{1000, 2500, 4000, 400, 900}, "swir-c", "swir-c", "swir-l", "vnir", "vnir")
	bare        = spectrum(nil)
)

// bandsOf tells, by their values, which of the pattern's bands a reader has. It closes the reader.
func bandsOf(t *testing.T, r cube.Reader) string {
	t.Helper()
	info := r.Info()
	pixels, bands := make([]byte, info.LineBytes()), make([]int, info.Bands)
	cubetest.Must(t, errors.Join(info.Check(), r.ReadLine(pixels, 1), r.Close()))
	for i := range bands {
		bands[i] = slices.IndexFunc([]int{0, 1, 2, 3, 4}, func(band int) bool {
			return cubetest.Value(info.Type, 2, 1, band) == info.Type.Value(pixels, 3*i+2)
		})
	}
	return cube.ListBands(bands)
}

func TestSelectors(t *testing.T) {
	for _, test := range []struct {
		*cube.Info
		selector, want, cause string
	}{
		{bare, "bands=1,3-4", "1,3-4", ""}, {bare, "BANDS=4-", "4-5", ""}, {bare, "bands=2-5#bands=-2", "2-3", ""},
		{overlapping, "nm=800-1000", "2,4", ""}, {overlapping, "vnir", "1-3", ""}, {overlapping, "swir", "4-5", ""},
		{swirFirst, "swir", "1-3", ""}, {swirFirst, "swir-c", "1-2", ""},
		{bare, "bands=0-2", "", "numbered 1 to 5"}, {bare, "bands=4-2", "", "rising range"}, {bare, "nm=1-2", "", "no wavelengths"},
		{rising, "nm=3000-", "", "450 to 2200 nm"}, {rising, "vnir", "", "does not say"}, {swirFirst, "tir", "", "no such detector"},
		{bare, "rows=1", "", "unknown selector"},
	} {
		r, err := Open(write(t, filepath.Join(t.TempDir(), "x.hdr"), test.Info) + "#" + test.selector)
		if err != nil && test.cause == "" {
			t.Error(err)
		} else if test.cause != "" {
			cubetest.Refused(t, err, test.cause)
		} else if got := bandsOf(t, r); got != test.want {
			t.Errorf("#%s gives bands %s, want %s", test.selector, got, test.want)
		}
	}
}

func TestSplit(t *testing.T) {
	for _, test := range []struct {
		*cube.Info
		at, swir, vnir, cause string
	}{
		{overlapping, "", "4-5", "1-3", ""}, {swirFirst, "", "1-3", "4-5", ""}, {swirFirst, "3", "1-3", "4-5", ""},
		{bare, "2", "3-5", "1-2", ""}, {rising, "970 nm", "3-5", "1-2", ""}, {rising, "4", "5", "1-4", ""},
		{rising, "", "", "", "give --split"}, {bare, "970nm", "", "", "no wavelengths"}, {bare, "5", "", "", "leaves none"},
		{rising, "450nm", "", "", "does not split"},
	} {
		var at Split
		if test.at != "" {
			cubetest.Must(t, at.UnmarshalText([]byte(test.at)))
		}
		swir, vnir, err := OpenSplit(write(t, filepath.Join(t.TempDir(), "x.tif"), test.Info), at)
		if err != nil && test.cause == "" {
			t.Error(err)
		} else if test.cause != "" {
			cubetest.Refused(t, err, test.cause)
		} else if s, v := bandsOf(t, swir), bandsOf(t, vnir); s != test.swir || v != test.vnir || swir.Info().Name != "x.tif#bands="+s {
			t.Errorf("a split at %q gives SWIR %s, named %s, and VNIR %s", test.at, s, swir.Info().Name, v)
		}
	}
	for _, text := range []string{"", "0", "-3", "9.5", "nm", "NaNnm", "1um"} {
		cubetest.Refused(t, new(Split).UnmarshalText([]byte(text)), "such as 970nm")
	}
}

func FuzzSelector(f *testing.F) {
	for _, seed := range []string{"bands=1,3-4", "nm=-970.5", "swir", "970nm", "3"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if bands, err := selectBands(swirFirst, text); err == nil && (len(bands) == 0 || !slices.IsSorted(bands)) {
			t.Errorf("the bands are %v", bands)
		}
		var at Split
		if at.UnmarshalText([]byte(text)) != nil {
			return
		}
		if swir, vnir, err := at.bands(swirFirst); err == nil && (len(swir)+len(vnir) != 5 || swir == nil || vnir == nil) {
			t.Errorf("the split gives %v and %v", swir, vnir)
		}
	})
}
