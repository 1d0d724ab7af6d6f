package offline

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/field"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/register"
)

// situation is a small simulated pair, to be registered with no hint into the current folder.
type situation struct {
	*Registration
	pass *sim.Pass
}

func newSituation(t *testing.T, change func(c *sim.Config, in *sim.Instrument)) situation {
	t.Helper()
	if testing.Short() {
		t.Skip("simulates and registers a pass")
	}
	t.Chdir(t.TempDir())
	c, err := sim.Preset("enmap")
	must(t, err)
	in := &c.Instrument
	c.Lines, in.Lag = 160, 6.4
	in.SWIR.Samples, in.VNIR.Samples = 128, 128
	in.SWIR.Bands, in.VNIR.Bands = 12, 8
	in.SWIR.Keystone, in.VNIR.Keystone = 0, 0
	change(&c, in)
	pass, err := sim.New(c)
	must(t, err)
	outputs := Outputs{Fields: []string{"field.hdr"}, Force: true}
	return situation{&Registration{Pair: register.Pair{Fixed: pass.Open(stream.SWIR), Moving: pass.Open(stream.VNIR)}, Outputs: outputs}, pass}
}

// accuracy is a field's mean error and mean standard error, in fixed pixels, and the shares of it that are
// within the stated bound and called measured.
type accuracy struct{ miss, sigma, within, measured float64 }

// score compares the field that was written with a truth, at the pixels that both detectors saw and that count.
func (s situation) score(t *testing.T, truth *sim.Pass, counts func(x, y int) bool) (a accuracy) {
	t.Helper()
	f := openField(t)
	info, nominal := f.Info(), truth.Geometry()
	if info.Reversed != truth.Config().Reversed {
		t.Fatalf("the field's Reversed is %t", info.Reversed)
	}
	found := nominal
	found.ScaleX, found.ScaleY = info.ScaleX, info.ScaleY
	got, want := calib.NewRow(info.Samples), calib.NewRow(info.Samples)
	var n float64
	for y := range info.Lines {
		must(t, f.ReadRow(got, y))
		truth.Truth(want, y)
		for x := range got.DX {
			sample, line := position(&nominal, want, x, y)
			seen := sample >= 0 && sample <= float64(info.MovingSamples-1) && line >= 0 && line <= float64(info.MovingLines-1)
			if !seen || want.Sources[x] != calib.Measured || !counts(x, y) {
				continue
			}
			gotSample, gotLine := position(&found, got, x, y)
			miss := math.Hypot((gotSample-sample)/found.ScaleX, (gotLine-line)/found.ScaleY)
			n++
			a.miss += miss
			a.sigma += float64(got.Sigma[x])
			if miss <= calib.Bound95*float64(got.Sigma[x]) {
				a.within++
			}
			if got.Sources[x] == calib.Measured {
				a.measured++
			}
		}
	}
	a = accuracy{a.miss / n, a.sigma / n, a.within / n, a.measured / n}
	t.Logf("%+.3v", a)
	return a
}

func position(g *calib.Geometry, row *calib.Row, x, y int) (sample, line float64) {
	return g.Position(float64(x), float64(y), float64(row.DX[x]), float64(row.DY[x]), row.Mirrored)
}

func everywhere(_, _ int) bool { return true }

// expect checks the error, and that the error bars neither hide it nor are needlessly wide.
func (a accuracy) expect(t *testing.T, miss, measured float64) {
	t.Helper()
	if !(a.miss <= miss && a.sigma <= 2*miss && a.within >= 0.9 && a.measured >= measured) {
		t.Errorf("got %+.3v; want an error of at most %g, twice that for sigma, 0.9 within, and %g measured", a, miss, measured)
	}
}

func TestPairsAreRegisteredWithNoHint(t *testing.T) {
	for _, test := range []struct {
		name           string
		change         func(c *sim.Config, in *sim.Instrument)
		miss, measured float64
	}{
		{"1.5 times the scale", func(_ *sim.Config, in *sim.Instrument) { in.Zoom, in.ZoomAlong = 1.5, 1.5 }, 0.06, 0.95},
		{"two thirds of the scale", func(_ *sim.Config, in *sim.Instrument) { in.Zoom, in.ZoomAlong = 1/1.5, 1/1.5 }, 0.09, 0.95},
		{"unequal scales", func(_ *sim.Config, in *sim.Instrument) { in.Zoom, in.ZoomAlong = 1.3, 0.8 }, 0.06, 0.95},
		{"a shared line trigger", func(_ *sim.Config, in *sim.Instrument) { in.VNIR.Samples, in.LineRatio = 320, 1 }, 0.06, 0.95},
		{"line rates 15% apart", func(c *sim.Config, in *sim.Instrument) { c.Lines, in.ZoomAlong = 600, 0.85 }, 0.06, 0.95},
		{"slits 10 degrees apart", func(_ *sim.Config, in *sim.Instrument) { in.Rotation, in.Mirrored = -10, true }, 0.06, 0.95},
		{"a roll of 25 px", func(c *sim.Config, _ *sim.Instrument) { c.Lines, c.Roll = 500, 25 }, 0.06, 0.95},
		{"backwards and mirrored", func(c *sim.Config, in *sim.Instrument) { c.Reversed, in.Mirrored = true, true }, 0.06, 0.95},
		{"a quarter of the samples", func(_ *sim.Config, in *sim.Instrument) { in.Shift = 96 }, 0.06, 0.95},
		{"a quarter of the lines", func(_ *sim.Config, in *sim.Instrument) { in.Lag = 120 }, 0.06, 0.95},
		{"a quarter, at a corner", func(_ *sim.Config, in *sim.Instrument) { in.Shift, in.Lag = -64, -80 }, 0.06, 0.95},
		{"red against near-infrared", func(_ *sim.Config, in *sim.Instrument) {
			in.SWIR.Bands, in.SWIR.From = 1, 850
			in.VNIR.Bands, in.VNIR.From = 1, 660
		}, 0.2, 0.7},
	} {
		t.Run(test.name, func(t *testing.T) {
			s := newSituation(t, test.change)
			_, err := s.Run(t.Context())
			must(t, err)
			s.score(t, s.pass, everywhere).expect(t, test.miss, test.measured)
		})
	}
}

// The first tile has nothing to see, so its field can only come from the tiles after it.
func TestLaterTilesServeAnEmptyStart(t *testing.T) {
	const empty = 320
	for scene, miss := range map[sim.Scene]float64{sim.Land: 0.1, sim.Belt: 0.3} {
		t.Run(string(scene), func(t *testing.T) {
			s := newSituation(t, func(c *sim.Config, _ *sim.Instrument) {
				c.Scene, c.EmptyLines = scene, empty
				c.Lines = empty + 200
				c.Jitter, c.Relief = 0, 0
			})
			_, err := s.Run(t.Context())
			must(t, err)
			start := s.score(t, s.pass, func(_, y int) bool { return y < empty-40 })
			start.expect(t, miss, 0)
			if start.measured > 0 {
				t.Errorf("%.2f of the empty lines is called measured", start.measured)
			}
		})
	}
}

func TestAReversedFieldAndItsInverseApply(t *testing.T) {
	s := newSituation(t, func(c *sim.Config, in *sim.Instrument) { c.Reversed, in.ZoomAlong = true, 1.2 })
	s.Outputs.Inverses = []string{"inverse.hdr"}
	_, err := s.Run(t.Context())
	must(t, err)
	for path, c := range map[string]*cube.Info{"field.hdr": s.Moving.Info(), "inverse.hdr": s.Fixed.Info()} {
		f, err := field.Open(path)
		must(t, err)
		a := Application{Field: f, Moving: ramp(t, "ramp-"+path, c.Samples, c.Lines, nil), Out: "by-" + path, NoKeystone: true}
		_, err = a.Run(t.Context())
		must(t, errors.Join(err, f.Close()))
	}
	g, row := s.pass.Geometry(), calib.NewRow(s.Fixed.Info().Samples)
	for _, p := range [][2]int{{20, 25}, {100, 70}, {60, 140}} {
		s.pass.Truth(row, p[1])
		sample, line := position(&g, row, p[0], p[1])
		line = float64(s.Moving.Info().Lines-1) - line
		if got := source(t, "by-field.hdr", p[0], p[1]); math.Hypot(got[0]-sample, got[1]-line) > 0.2 {
			t.Errorf("fixed pixel %v comes from %v, want (%.2f, %.2f)", p, got, sample, line)
		}
		// The nearest moving pixel lies a little off, and lines run the other way.
		u, v := math.Round(sample), math.Round(line)
		x, y := float64(p[0])+u-sample, float64(p[1])-(v-line)/1.2
		if got := source(t, "by-inverse.hdr", int(u), int(v)); math.Hypot(got[0]-x, got[1]-y) > 0.2 {
			t.Errorf("moving pixel (%g, %g) comes from %v, want (%.2f, %.2f)", u, v, got, x, y)
		}
	}
}

// With the roofs masked, the field follows the ground beneath them, and the cube still has them.
func TestAMaskKeepsPixelsFromMatchingOnly(t *testing.T) {
	s := newSituation(t, func(c *sim.Config, _ *sim.Instrument) { c.Blocks, c.Relief = 2, 0 })
	c := s.pass.Config()
	c.Blocks = 0
	ground, err := sim.New(c)
	must(t, err)
	roofs := writeRoofs(t, "mask.hdr", s.pass, ground)
	onRoof := func(x, y int) bool { return roofs[y][x] != 0 }

	_, err = s.Run(t.Context())
	must(t, err)
	if a := s.score(t, ground, onRoof); a.miss < 0.5 {
		t.Errorf("without a mask the field is within %.2f px of the ground's", a.miss)
	}
	s.MaskFile, s.Outputs.Cube = "mask.hdr", "cube.hdr"
	_, err = s.Run(t.Context())
	must(t, err)
	s.score(t, ground, onRoof).expect(t, 0.15, 0)

	merged := open(t, "cube.hdr")
	info := merged.Info()
	pixels := make([]byte, info.LineBytes())
	for y := 20; y < info.Lines-20; y++ {
		must(t, merged.ReadLine(pixels, y))
		for i := range info.Samples * info.Bands {
			if x := i % info.Samples; onRoof(x, y) && x > 5 && x < info.Samples-5 && info.Type.Value(pixels, i) == info.NoData {
				t.Fatalf("band %d has no value at masked pixel (%d, %d)", i/info.Samples, x, y)
			}
		}
	}
}

// writeRoofs writes and returns a mask of the pixels near which two truths differ.
func writeRoofs(t *testing.T, path string, raised, ground *sim.Pass) (mask [][]byte) {
	t.Helper()
	const margin = 3
	samples, lines := ground.Geometry().Fixed.Samples, ground.Lines(stream.SWIR)
	mask = slices.Collect(slices.Chunk(make([]byte, samples*lines), samples))
	a, b := calib.NewRow(samples), calib.NewRow(samples)
	for y := range lines {
		raised.Truth(a, y)
		ground.Truth(b, y)
		for x := range samples {
			if a.DY[x] == b.DY[x] {
				continue
			}
			for _, row := range mask[max(y-margin, 0):min(y+margin+1, lines)] {
				for i := max(x-margin, 0); i < min(x+margin+1, samples); i++ {
					row[i] = 1
				}
			}
		}
	}
	w, err := formats.Create(path, &cube.Info{Format: stream.Format{Samples: samples, Bands: 1, Type: stream.Uint8}, Lines: lines}, cube.Options{})
	must(t, err)
	must(t, w.WriteLines(slices.Concat(mask...)))
	must(t, errors.Join(w.Commit(), w.Close()))
	return mask
}

func TestTheWholePairSearchKeepsToGivenBounds(t *testing.T) {
	for name, test := range map[string]struct {
		options calib.Options
		found   bool
	}{
		"lag beyond":   {calib.Options{MaxLag: 30}, false},
		"shift beyond": {calib.Options{MaxShift: 30}, false},
		"both within":  {calib.Options{MaxLag: 45, MaxShift: 45}, true},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSituation(t, func(_ *sim.Config, in *sim.Instrument) { in.Shift, in.Lag = 40, 40 })
			s.Config.Options = test.options
			report, err := s.Run(t.Context())
			switch {
			case test.found:
				must(t, err)
				s.score(t, s.pass, everywhere).expect(t, 0.06, 0.95)
			case err == nil:
				t.Errorf("the pair was registered at dx %.1f, dy %.1f", report.MeanDX, report.MeanDY)
			case !strings.Contains(err.Error(), "beyond the largest lag or shift"):
				t.Errorf("the error is %q", err)
			}
		})
	}
}
