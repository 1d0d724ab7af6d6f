package cube_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

func placed(epsg int, transform ...float64) *cube.Info {
	info := cubetest.Shape(400, 300, 1, stream.Uint8)
	info.Map, info.Files = &cube.Map{Transform: [6]float64(transform), System: cube.System{EPSG: epsg}}, []string{"it's.tif"}
	return info
}

func TestAlignedPixelsShowTheSameGround(t *testing.T) {
	for _, pair := range [][2]*cube.Info{
		{placed(32630, 605257.85, 29.997, 0, 4745823.1, 0, -30.001), placed(32630, 609264.5, 15, 0, 4746828.1, 0, -14.999)},
		{placed(32611, 500000, 4, 3, 4000000, 3, -4), placed(32611, 500100, 8, 6, 4000010, 6, -8)},
	} {
		var g calib.Geometry
		if ok, err := cube.Align(&g, pair[0], pair[1]); !ok || err != nil {
			t.Fatal(ok, err)
		}
		east, north := pair[0].Map.At(17, 250)
		if e, n := pair[1].Map.At(g.Position(17, 250, g.OffsetX, g.OffsetY, false)); math.Hypot(e-east, n-north) > 1e-6 {
			t.Errorf("%+v leads to (%f, %f), want (%f, %f)", g, e, n, east, north)
		}
	}
}

func TestAlignRefuses(t *testing.T) {
	fixed := placed(32630, 0, 30, 0, 0, 0, -30)
	for cause, moving := range map[string]*cube.Info{
		`gdalwarp -r cubic -t_srs EPSG:32630 'it'\''s.tif'`: placed(32631, 0, 30, 0, 0, 0, -30),
		"turned":         placed(32630, 0, 24, 18, 0, 18, -24),
		"flipped":        placed(32630, 0, 30, 0, -9000, 0, 30),
		"do not overlap": placed(32630, 12000, 30, 0, 0, 0, -30),
	} {
		_, err := cube.Align(new(calib.Geometry), fixed, moving)
		cubetest.Refused(t, err, cause)
	}
	coded := placed(27700, 0, 30, 0, 0, 0, -30)
	fixed.Map.System = cube.System{WKT: `PROJCS["British_National_Grid"]`}
	_, err := cube.Align(new(calib.Geometry), fixed, coded)
	cubetest.Refused(t, err, "-of ENVI moving-warped.img")
	if ok, err := cube.Align(new(calib.Geometry), fixed, cubetest.Shape(4, 3, 1, stream.Uint8)); ok || err != nil {
		t.Errorf("a cube without a map gives %t, %v", ok, err)
	}
}

func TestSystemsCompareByWhatDefinesThem(t *testing.T) {
	wgs84 := &cube.Datums[0]
	zone30 := cube.System{WKT: wgs84.WKT(30)}
	respelled := cube.System{WKT: strings.NewReplacer("500000.0", "500000", "WGS_1984_UTM", "my grid", "False_Easting", "false_easting").Replace(zone30.WKT)}
	if !zone30.Same(&respelled) || zone30.Same(&cube.System{WKT: wgs84.WKT(31)}) || zone30.Same(&cube.System{WKT: wgs84.WKT(-30)}) {
		t.Error("systems were mistaken")
	}
}

func TestWavelengthUnits(t *testing.T) {
	for unit, given := range map[string][]float64{
		"nm": {500, 2500}, "Microns": {0.5, 2.5}, "": {0.5, 2.5}, "Meters": {5e-7, 2.5e-6}, "Wavenumber": {20000, 4000}, "Angstroms": {5000, 25000},
	} {
		var c cube.Info
		if c.SetWavelengths(given, nil, unit); !slices.Equal(c.Wavelengths, []float64{500, 2500}) || c.Warnings != nil {
			t.Errorf("%q gives %v, with warnings %q", unit, c.Wavelengths, c.Warnings)
		}
	}
	for unit, given := range map[string][]float64{"GHz": {5, 7}, "": {1, 2, 3}} {
		var c cube.Info
		if c.SetWavelengths(given, nil, unit); c.Wavelengths != nil || len(c.Warnings) != 1 {
			t.Errorf("%q gives %v, with warnings %q", unit, c.Wavelengths, c.Warnings)
		}
	}
}

func TestNoDataEqualsTheStoredValue(t *testing.T) {
	for text, want := range map[string]float32{"-3.40282e+38": -math.MaxFloat32, "0.1": 0.1, "-3.4e38": -3.4e38} {
		c := cubetest.Shape(1, 1, 1, stream.Float32)
		if cubetest.Must(t, c.ParseNoData(text)); c.NoData != float64(want) {
			t.Errorf("%s gives %g", text, c.NoData)
		}
	}
}
