package experiment

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/kernel/transform"
	"github.com/hsregd/hsregd/sim"
)

// smallScene has a few bands of simulated land.
func smallScene(t *testing.T) *Scene {
	t.Helper()
	s, err := Simulated(sim.Land, 56, 3)
	if err != nil {
		t.Fatal(err)
	}
	for _, b := range []*bands{&s.infrared, &s.visible} {
		var few bands
		for band := 0; band < len(*b); band += 12 {
			few = append(few, (*b)[band])
		}
		*b = few
	}
	return s
}

// cell returns a value of the first table whose title holds some words.
func cell(t *testing.T, r *Result, title, row string, column int) float64 {
	t.Helper()
	for _, table := range r.Tables {
		if i := slices.IndexFunc(table.Rows, func(r Row) bool { return r.Name == row }); i >= 0 && strings.Contains(table.Title, title) {
			return table.Rows[i].Values[column]
		}
	}
	t.Fatalf("no row %q in a table %q", row, title)
	return 0
}

// Whether a paper's claim holds is a finding. These are the things that must be so if the set-up is right.
func TestExperiments(t *testing.T) {
	scene := smallScene(t)
	checks := map[string]func(at func(title, row string, column int) float64) bool{
		"liao": func(at func(string, string, int) float64) bool {
			return at("Choosing", "all bands", 0) >= at("Choosing", "half of the bands", 0) && at("Choosing", "half of the bands", 0) >= at("Choosing", "entropy alone", 0) &&
				at("registered", "the true field", 0) > at("registered", "as given", 0)
		},
		"disc": func(at func(string, string, int) float64) bool {
			return at("disc", "lddmm, fast", 0) < 0.1 && at("disc", "lddmm, fast", 1) > 0 && at("disc", "lddmm, fast", 2) > 15
		},
		"xu": func(at func(string, string, int) float64) bool {
			return at("10 dB", "mean", 0) > 3*at("10 dB", "snr", 0) && at("10 dB", "mean", 0) < 1 && at("10 dB", "crlb", 1) >= at("10 dB", "mean", 1) && at("10 dB", "mean", 2) < 0.1
		},
		"lee": func(at func(string, string, int) float64) bool {
			return at("LiDAR", "the true field", 0) > 0.95 && at("LiDAR", "as given", 1) > 2 && at("LiDAR", "ngf-curv", 1) < 0.3
		},
		"murphy": func(at func(string, string, int) float64) bool {
			return at("one image", "shearlets, then spline", 0) >= 50 && at("one image", "shearlets, then spline", 1) < 0.1
		},
		"dai": func(at func(string, string, int) float64) bool {
			return at("Offsets", "bands, within a detector", 5) < 0.15 && at("Offsets", "bands, across", 5) < 0.15 &&
				at("Offsets", "groups, within a detector", 5) < 0.15 && at("Offsets", "groups, across", 5) < 0.1
		},
	}
	for _, e := range All() {
		t.Run(e.Name, func(t *testing.T) {
			cancelled, cancel := context.WithCancel(t.Context())
			cancel()
			if _, err := e.Run(cancelled, scene, Options{Trials: 1}); !errors.Is(err, context.Canceled) {
				t.Errorf("once cancelled: %v", err)
			}
			if testing.Short() && e.Name != "xu" && e.Name != "lee" {
				t.Skip("slow")
			}
			r, err := e.Run(t.Context(), scene, Options{Seed: 1, Trials: 1})
			if err != nil {
				t.Fatal(err)
			}
			text, err := json.Marshal(r.Tables)
			if err != nil || len(r.Claims) == 0 || !checks[e.Name](func(title, row string, column int) float64 { return cell(t, r, title, row, column) }) {
				t.Errorf("%s, %v", text, err)
			}
		})
	}
}

// For bands that are one image at different gains, with noise in proportion, the best mix keeps everything
// and a single band keeps its share.
func TestRegistrabilityInClosedForm(t *testing.T) {
	var clean bands
	for gain := range 5 {
		clean = append(clean, draw(90, 90, func(x, y int) float64 { return float64(1+gain) * math.Sin(float64(x)/3) * math.Cos(float64(y)/4) }))
	}
	run := trial{ctx: t.Context(), rng: rand.New(rand.NewPCG(1, 1))}
	kept, _ := run.registrability(clean, []reduce.Spec{{Kind: reduce.CRLB, Noise: reduce.Sensor}, {Kind: reduce.Contrast}, {Kind: reduce.Mean}})
	for i, want := range []float64{1, 1. / 5, 15. * 15 / 55 / 5} {
		if math.Abs(kept[i]-want) > 0.01 {
			t.Errorf("kept %.3f, want %.3f in place %d", kept, want, i)
		}
	}
}

func TestTerrainHasItsRMS(t *testing.T) {
	f, squares := terrain(rand.New(rand.NewPCG(2, 2)), transform.Affine{0: 5}, 2, 20), 0.0
	for i := range 300 * 300 {
		dx, dy := f(i%300, i/300)
		squares += (dx-5)*(dx-5) + dy*dy
	}
	if rms := math.Sqrt(squares / (2 * 300 * 300)); math.Abs(rms-2) > 0.1 {
		t.Errorf("got %.2f, want 2", rms)
	}
}

func TestLoad(t *testing.T) {
	ramp := draw(200, 100, func(x, y int) float64 { return float64(1 + x + 1000*y) })
	cubes := bands{kernel.NewPlane(200, 100), ramp}
	if s, err := Load("ramp", cubes, cubes, 60); err != nil || len(s.visible) != 1 || s.visible[0].At(0, 0) != ramp.At(70, 20) {
		t.Errorf("the window of the one usable band is wrong: %v", err)
	}
	for want, pair := range map[string][2]bands{
		"no band has texture": {cubes, cubes[:1]}, "one grid": {cubes, cubes.crop(0, 0, 90, 90)}, "too small": {cubes.crop(0, 0, 20, 90), cubes.crop(0, 0, 20, 90)},
	} {
		if _, err := Load("ramp", pair[0], pair[1], 60); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
