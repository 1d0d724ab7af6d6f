package survey_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel/offset"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/survey"
)

// small returns a pass with much keystone, and a useless band of each kind.
func small(t *testing.T, change func(*sim.Config)) (*sim.Pass, *survey.Cubes) {
	t.Helper()
	c, err := sim.Preset("enmap")
	if err != nil {
		t.Fatal(err)
	}
	in := &c.Instrument
	c.Lines, c.Jitter, c.LostLines = 200, 0.4, 0.005
	in.SWIR.Samples, in.SWIR.Bands, in.SWIR.Keystone, in.SWIR.WaterAbsorption = 120, 14, 0.6, false
	in.VNIR.Samples, in.VNIR.Bands, in.VNIR.Keystone = 120, 12, 0.6
	in.SWIR.Dead, in.SWIR.Constant = []int{5}, []int{6}
	change(&c)
	pass, err := sim.New(c)
	if err != nil {
		t.Fatal(err)
	}
	return pass, &survey.Cubes{Fixed: pass.Open(stream.SWIR), Moving: pass.Open(stream.VNIR)}
}

// meanField returns the true mean displacement of some lines.
func meanField(pass *sim.Pass, first, lines int) (dx, dy float64) {
	row := calib.NewRow(pass.Geometry().Fixed.Samples)
	for line := first; line < first+lines; line++ {
		pass.Truth(row, line)
		for x := range row.DX {
			dx, dy = dx+float64(row.DX[x])/float64(lines*len(row.DX)), dy+float64(row.DY[x])/float64(lines*len(row.DX))
		}
	}
	return dx, dy
}

func wantNear(t *testing.T, what string, got *offset.Offset, dx, dy, mostError float64) {
	t.Helper()
	if got == nil || max(got.DXError, got.DYError) > mostError || math.Abs(got.DX-dx) > 0.015+3.5*got.DXError || math.Abs(got.DY-dy) > 0.015+3.5*got.DYError {
		t.Errorf("%s: got %+.3f, want %+.3f, %+.3f", what, got, dx, dy)
	}
}

func TestSurveyFindsTheSimulatorsTruth(t *testing.T) {
	for _, ratio := range []int{1, 2} {
		mirrored := ratio == 2
		if mirrored && testing.Short() {
			break
		}
		pass, cubes := small(t, func(c *sim.Config) { c.Instrument.Mirrored, c.Instrument.VNIR.Samples = mirrored, 120*ratio })
		s, err := cubes.Survey(t.Context(), survey.Options{Group: 40, References: [2]reduce.BandName{{Number: 3}}})
		if err != nil {
			t.Fatal(err)
		}
		keystones := [2][]calib.Keystone{pass.Keystone(stream.SWIR), pass.Keystone(stream.VNIR)}
		for side, d := range s.Detectors {
			from := keystones[side][d.Reference.Number-1]
			for i, b := range d.Bands {
				if useless := side == 0 && (i == 5 || i == 6); useless != (b.Within == nil) {
					t.Errorf("%s band %+v", survey.Role(side), b)
				} else if k := keystones[side][i]; !useless {
					wantNear(t, survey.Role(side)+" band "+b.String(), b.Within, float64(k.DX-from.DX), float64(k.DY-from.DY), 0.08)
					if math.Abs(b.Within.Slope-float64(k.Slope-from.Slope)) > 0.03+3.5*b.Within.SlopeError {
						t.Errorf("%s band %s: slope %+.3f, want %+.3f", survey.Role(side), b.Band, b.Within.Slope, k.Slope-from.Slope)
					}
				}
			}
		}
		across := func(fixed, moving survey.Band, first, lines int) (dx, dy float64) {
			f, m := keystones[0][fixed.Number-1], keystones[1][moving.Number-1]
			if dx, dy = meanField(pass, first, lines); mirrored {
				m.DX = -m.DX
			}
			return dx + float64(m.DX/float32(ratio)-f.DX), dy + float64(m.DY/float32(ratio)-f.DY)
		}
		if s.Between.Mirrored != mirrored || len(s.Between.Groups) != 5 || s.Detectors[0].Reference.Number != 3 {
			t.Fatalf("got %+v", s.Between)
		}
		for _, g := range s.Between.Groups[1:] { // half of the first lies before the moving cube
			dx, dy := across(s.Between.Fixed, s.Between.Moving, g.First, g.Lines)
			wantNear(t, "a group", g.Offset, dx, dy, 0.05)
		}
		for _, b := range s.Detectors[1].Bands {
			dx, dy := across(s.Detectors[0].Reference, b.Band, 21, 179)
			wantNear(t, "across to band "+b.String(), b.Across, dx, dy, 0.08)
		}
	}
}

func TestInspect(t *testing.T) {
	pass, cubes := small(t, func(*sim.Config) {})
	in, err := cubes.Inspect(t.Context(), reduce.Rigid, 50)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := json.Marshal(in); err != nil {
		t.Error(err)
	}
	if _, dy := meanField(pass, 56, 144); !in.Alignment.Measured || math.Abs(in.Alignment.DY-dy) > 0.5 {
		t.Errorf("aligned at %+v, want dy %.2f", in.Alignment, dy)
	}
	// The detectors overlap from 900 to 1000 nm.
	if b := in.Best; b.Fixed.Wavelength > 1150 || b.Moving.Wavelength < 750 || b.Bits < in.Chosen.Bits || *in.Information[b.Fixed.Number-1][b.Moving.Number-1] != float32(b.Bits) {
		t.Errorf("the best pair is %+v", b)
	}
	if bands := in.Detectors[0].Bands; bands[5].State != reduce.Dead || bands[6].State != reduce.Constant || in.Information[5][0] != nil {
		t.Errorf("useless bands are %+v", bands[5:7])
	}
	for _, d := range in.Detectors {
		paper, sensor := d.Reductions[1].Autoregressive, d.Reductions[2].Sensor
		for _, r := range d.Reductions {
			if r.Autoregressive.Pixels < paper.Pixels*0.9999 || r.Sensor.Pixels < sensor.Pixels*0.9999 || r.Sensor.Kept <= 0 || r.Sensor.Kept > 1 {
				t.Errorf("%s has %+v, where crlb has %+v and %+v", r.Name, r.Bounds, paper, sensor)
			}
		}
	}
}

// failing stops giving lines after some reads.
type failing struct {
	cube.Reader
	reads int
}

var errDisk = errors.New("the disk failed")

func (f *failing) ReadLine(dst []byte, line int) error {
	if f.reads--; f.reads < 0 {
		return errDisk
	}
	return f.Reader.ReadLine(dst, line)
}

func TestFailures(t *testing.T) {
	_, cubes := small(t, func(c *sim.Config) { c.Lines = 60 })
	for _, reads := range []int{0, 30} {
		broken := survey.Cubes{Fixed: &failing{cubes.Fixed, reads}}
		if _, err := broken.Survey(t.Context(), survey.Options{}); !errors.Is(err, errDisk) {
			t.Errorf("after %d reads: %v", reads, err)
		}
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := cubes.Survey(cancelled, survey.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("once cancelled: %v", err)
	}
	for want, options := range map[string]survey.Options{
		`state is "constant"`:        {References: [2]reduce.BandName{{Number: 7}}},
		"moving cube has no band 13": {Probes: [2]reduce.BandName{1: {Number: 13}}},
		"12 lines or more":           {Group: 3},
	} {
		if _, err := cubes.Survey(t.Context(), options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	_, night := small(t, func(c *sim.Config) { c.Lines, c.Scene = 60, sim.Night })
	if s, err := night.Survey(t.Context(), survey.Options{}); err == nil {
		t.Errorf("measured the night: %+v", s)
	}
}
