package register_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/register"
)

const samples, lines, bands = 96, 120, 2

// ground returns a cube of plane waves, whose pixel (x, y) shows the ground at (x-dx, y-dy), with noise of its own.
func ground(dx, dy, contrast float64, noiseSeed uint64) *register.Cube {
	random, noise := rand.New(rand.NewPCG(1, 2)), rand.New(rand.NewPCG(noiseSeed, 3))
	values := make([]float32, samples*lines*bands)
	for range 80 {
		u, v := 0.35*random.NormFloat64(), 0.35*random.NormFloat64()
		phase := 2 * math.Pi * random.Float64()
		for i := range values {
			x, y := float64(i%samples)-dx, float64(i/samples/bands)-dy
			values[i] += float32(contrast * math.Sin(u*x+v*y+phase))
		}
	}
	for i := range values {
		values[i] += float32(100 + 0.1*noise.NormFloat64())
	}
	return register.NewCube(samples, lines, bands, values)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestCubesInMemory(t *testing.T) {
	const dx, dy = 2.25, -7.5
	fixed := ground(0, 0, 1, 1)
	result, err := register.Pair{Fixed: fixed, Moving: ground(dx, dy, 1, 2)}.Run(t.Context())
	must(t, err)
	if result.Verdict != verdict.Good || len(result.Field.Rows) != lines {
		t.Fatalf("%d rows are %s: %s", len(result.Field.Rows), result.Verdict, result.Why())
	}
	for line := 20; line < lines-20; line += 10 {
		row := result.Field.Rows[line]
		off := math.Hypot(float64(row.DX[40])-dx, float64(row.DY[40])-dy)
		moved, kept := result.Cube.Value(40, line, 0), result.Cube.Value(40, line, bands)
		if want := fixed.Value(40, line, 0); off > 0.05 || math.Abs(moved-want) > 0.7 || kept != want {
			t.Errorf("line %d is %.3f px off, and has %.2f and %.2f for %.2f", line, off, moved, kept, want)
		}
	}

	folder := t.TempDir()
	must(t, errors.Join(result.Cube.Save(filepath.Join(folder, "cube.tif")), result.Field.Save(filepath.Join(folder, "field.hdr"))))
	saved, err := formats.Open(filepath.Join(folder, "cube.tif"))
	must(t, err)
	if info := saved.Info(); info.Bands != 2*bands || info.Tags["verdict"] != "good" {
		t.Errorf("the saved cube is %+v", info)
	}
	must(t, saved.Close())

	night := register.Pair{Fixed: ground(0, 0, 0, 3), Moving: ground(0, 0, 0, 4), Calibration: &result.Calibration}
	_, err = night.Run(t.Context())
	if !errors.Is(err, register.ErrUnmeasured) {
		t.Errorf("a pair without texture gives %v", err)
	}
	night.AllowCalibrated = true
	result, err = night.Run(t.Context())
	must(t, err)
	if row := result.Field.Rows[60]; row.Sources[40] != calib.Calibrated || math.Abs(float64(row.DY[40])-dy) > 0.05 {
		t.Errorf("at night dy is %.3f, from %s", row.DY[40], row.Sources[40])
	}
}

func TestBadPairsAreRefused(t *testing.T) {
	good := ground(0, 0, 1, 1)
	stopped, cancel := context.WithCancel(t.Context())
	cancel()
	for want, pair := range map[string]register.Pair{
		"needs a fixed":    {Fixed: good},
		"header describes": {Fixed: good, Moving: register.NewCube(samples, lines, bands, make([]float32, 7))},
		"0 samples":        {Fixed: good, Moving: register.NewCube(0, 0, 0, nil)},
		"has no lines":     {Fixed: register.NewCube(samples, -1, bands, nil), Moving: good},
		"MiB of memory":    {Fixed: good, Moving: good, MaxMemory: 1},
		"canceled":         {Fixed: good, Moving: good},
	} {
		ctx := t.Context()
		if want == "canceled" {
			ctx = stopped
		}
		_, err := pair.Run(ctx)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestFixedDetector(t *testing.T) {
	blue, red := &cube.Info{}, &cube.Info{}
	blue.Wavelengths, red.Wavelengths = []float64{450, 900}, []float64{1600}
	if register.FixedDetector(red, blue) != stream.SWIR || register.FixedDetector(blue, red) != stream.VNIR || register.FixedDetector(blue, &cube.Info{}) != stream.SWIR {
		t.Error("the detectors were mistaken")
	}
}
