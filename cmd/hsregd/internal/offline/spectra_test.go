package offline

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/reference"
	"github.com/hsregd/hsregd/stream/register"
)

// simulated returns a registration of a small pass over land, which writes nothing.
func simulated(t *testing.T, change func(in *sim.Instrument)) (*Registration, *sim.Pass) {
	t.Helper()
	c, err := sim.Preset("enmap")
	must(t, err)
	in := &c.Instrument
	c.Lines, in.Lag = 120, 2.4
	in.SWIR.Samples, in.VNIR.Samples = 112, 112
	in.SWIR.Bands, in.VNIR.Bands = 6, 5
	in.SWIR.Keystone, in.VNIR.Keystone = 0, 0
	change(in)
	pass, err := sim.New(c)
	must(t, err)
	return &Registration{Pair: register.Pair{Fixed: pass.Open(stream.SWIR), Moving: pass.Open(stream.VNIR)}}, pass
}

func warned(r *Report, about string) bool {
	return slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, about) })
}

func TestRelativeBlurIsFoundAndAdvised(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	for _, test := range []struct {
		across, along, vnir, scale float64
		advised                    bool
	}{{0.6, 0.6, 0.6, 1, false}, {0.8, 1.2, 0.5, 1, true}, {0.5, 1, 0.8, 1, true}, {0.7, 0.7, 0.6, 3, true}} {
		r, _ := simulated(t, func(in *sim.Instrument) {
			in.SWIR.Blur, in.SWIR.BlurAlong = test.across, test.along
			in.VNIR.Blur, in.VNIR.Samples = test.vnir, int(test.scale)*in.SWIR.Samples
		})
		report, err := r.Run(t.Context())
		must(t, err)
		if report.Blur == nil {
			t.Fatalf("%+v: no blur was measured", test)
		}
		for _, axis := range [][2]float64{{report.Blur.Across, test.across}, {report.Blur.Along, test.along}} {
			variance := axis[1]*axis[1] - test.vnir*test.vnir/(test.scale*test.scale)
			if want := math.Copysign(math.Sqrt(math.Abs(variance)), variance); math.Abs(axis[0]-want) > 0.05 {
				t.Errorf("%+v: the blur is %.3f, want %.3f", test, axis[0], want)
			}
		}
		if warned(report, "--match-psf") != test.advised {
			t.Errorf("%+v: the warnings are %q", test, report.Warnings)
		}
	}
}

// lenses shows each band of a 16-bit cube moved by whole pixels, with the edge's values beyond it.
type lenses struct {
	cube.Reader
	offsets [][2]int
}

func (l lenses) ReadLine(dst []byte, line int) error {
	info := l.Info()
	source := make([]byte, len(dst))
	for band, d := range l.offsets {
		if err := l.Reader.ReadLine(source, min(max(line-d[1], 0), info.Lines-1)); err != nil {
			return err
		}
		for x := range info.Samples {
			copy(dst[2*(band*info.Samples+x):][:2], source[2*(band*info.Samples+min(max(x-d[0], 0), info.Samples-1)):])
		}
	}
	return nil
}

func TestBandsBehindALensEachArePlaced(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	// The median of each is zero, so the typical band stays where it was.
	offsets := [][2]int{{0, -3}, {8, 0}, {-7, 5}, {2, -8}, {-1, 7}}
	for _, fixed := range []bool{false, true} {
		r, pass := simulated(t, func(*sim.Instrument) {})
		r.Moving = lenses{r.Moving, offsets}
		r.Config.Options.TileLines = 96
		want := pass.Slit().Terms[1][0]
		if fixed {
			r.Fixed, r.Moving = r.Moving, r.Fixed
			r.Config.Fixed, want = stream.VNIR, -want
		}
		report, err := r.Run(t.Context())
		must(t, err)
		found := map[bool][]calib.Keystone{false: report.Calibration.MovingKeystone, true: report.Calibration.FixedKeystone}[fixed]
		if len(found) != len(offsets) || math.Abs(report.MeanDY-want) > 0.25 || warned(report, "--fixed-keystone") != fixed {
			t.Fatalf("fixed %t: %d bands, mean dy %.2f for %.2f, warnings %q", fixed, len(found), report.MeanDY, want, report.Warnings)
		}
		for band, k := range found {
			if math.Hypot(float64(k.DX)-float64(offsets[band][0]), float64(k.DY)-float64(offsets[band][1])) > 0.15 {
				t.Errorf("fixed %t: band %d is at %+v, want %v", fixed, band, k, offsets[band])
			}
		}
	}
}

// In a group, the fixed cube's bands stay as they are, and each moving cube's are those of its pair.
func TestAGroupHasTheBandsOfItsPairs(t *testing.T) {
	r := shifted(t)
	second := ramp(t, "second.hdr", 40, 50, nil)
	g := &Group{Registration: *r, Moving: []cube.Reader{r.Moving, second}, References: make([]reference.Files, 3)}
	_, err := g.Run(t.Context())
	must(t, err)
	for bands, want := range map[string][2]float64{"1-2": {10, 20}, "3-4": {23, 33.5}, "5-6": {11.25, 16.5}} {
		if got := source(t, "cube.hdr#bands="+bands, 10, 20); got != want {
			t.Errorf("bands %s come from %v, want %v", bands, got, want)
		}
	}
}
