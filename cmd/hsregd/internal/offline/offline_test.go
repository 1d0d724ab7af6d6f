package offline

import (
	"context"
	"encoding/binary"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/register"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, path string) cube.Reader {
	t.Helper()
	r, err := formats.Open(path)
	must(t, err)
	t.Cleanup(func() { must(t, r.Close()) })
	return r
}

// ramp writes a cube whose two bands are 100 times each pixel's sample, and line.
func ramp(t *testing.T, path string, samples, lines int, place *cube.Map) cube.Reader {
	t.Helper()
	info := &cube.Info{Format: stream.Format{Samples: samples, Bands: 2, Type: stream.Uint16}, Lines: lines, Map: place}
	w, err := formats.Create(path, info, cube.Options{})
	must(t, err)
	for y := range lines {
		var pixels []byte
		for i := range 2 * samples {
			pixels = binary.LittleEndian.AppendUint16(pixels, uint16(100*[]int{i, y}[i/samples]))
		}
		must(t, w.WriteLines(pixels))
	}
	must(t, errors.Join(w.Commit(), w.Close()))
	return open(t, path)
}

// source returns the place that a pixel of a resampled ramp was taken from.
func source(t *testing.T, path string, x, y int) [2]float64 {
	t.Helper()
	r := open(t, path)
	info := r.Info()
	pixels := make([]byte, info.LineBytes())
	must(t, r.ReadLine(pixels, y))
	return [2]float64{info.Type.Value(pixels, x) / 100, info.Type.Value(pixels, info.Samples+x) / 100}
}

// shifted is a pair in the current folder, with a calibration of dx = 1.25 and dy = -3.5 to apply.
func shifted(t *testing.T) *Registration {
	t.Helper()
	t.Chdir(t.TempDir())
	return &Registration{Pair: register.Pair{
		Fixed: ramp(t, "swir.hdr", 40, 50, nil), Moving: ramp(t, "vnir.hdr", 80, 100, nil),
		Config:      stream.Config{Options: calib.Options{ApplyOnly: true}},
		Calibration: &calib.Calibration{Version: 1, Tiles: 1, Slit: calib.Slit{Terms: [2][calib.SlitTerms]float64{{1.25}, {-3.5}}}},
	}, Outputs: Outputs{Cube: "cube.hdr", Fields: []string{"field.hdr"}}}
}

func expectOnlyInputs(t *testing.T) {
	t.Helper()
	if entries, err := os.ReadDir("."); err != nil || len(entries) != 4 {
		t.Errorf("the folder holds %v (%v)", entries, err)
	}
}

func TestRegisterAndApplyAgreeWithTheConvention(t *testing.T) {
	r := shifted(t)
	r.Calibration.MovingKeystone = []calib.Keystone{{DX: 0.25, Sigma: 0.01}, {Sigma: 0.01}}
	_, err := r.Run(t.Context())
	must(t, err)
	// (10+1.25+0.5)*2 - 0.5 plus the keystone, and (20-3.5+0.5)*2 - 0.5
	if got := source(t, "cube.hdr", 10, 20); got != [2]float64{23.25, 33.5} {
		t.Errorf("the merged cube's pixel comes from %v", got)
	}
	if got := strings.Join(open(t, "cube.hdr").Info().Detectors, " "); got != "vnir vnir swir swir" {
		t.Errorf("the bands' detectors are %s", got)
	}

	f := openField(t)
	for _, test := range []struct {
		Application
		want [2]float64
	}{
		{Application{Moving: r.Moving}, [2]float64{23.25, 33.5}},
		{Application{Moving: r.Moving, NoKeystone: true}, [2]float64{23, 33.5}},
		{Application{Moving: ramp(t, "fine.hdr", 160, 200, nil)}, [2]float64{47, 67.5}},
		{Application{Moving: r.Moving, Zoom: 2}, [2]float64{12.75, 13}},
	} {
		test.Field, test.Out = f, filepath.Join(t.TempDir(), "out.hdr")
		applied, err := test.Run(t.Context())
		must(t, err)
		if got := source(t, test.Out, 10, 20); got != test.want || len(applied.Warnings) > 0 {
			t.Errorf("%+v: the pixel comes from %v, want %v", applied, got, test.want)
		}
	}
}

func TestZoomInterpolatesTheField(t *testing.T) {
	r := shifted(t)
	r.Calibration.Slit.Terms = [2][calib.SlitTerms]float64{{0, 3.9}, {}} // dx = (x - 19.5)/5
	_, err := r.Run(t.Context())
	must(t, err)
	f := openField(t)
	row := calib.NewRow(160)
	must(t, newZoomer(f, 4).read(row, 99))
	if want := 4 * (30.5/4 - 0.5 - 19.5) / 5; math.Abs(float64(row.DX[30])-want) > 1e-4 {
		t.Errorf("dx is %g, want %g", row.DX[30], want)
	}
}

func TestMapPositionsPlaceAPartialOverlap(t *testing.T) {
	r, utm := shifted(t), cube.System{EPSG: 32630}
	r.Fixed = ramp(t, "a.hdr", 40, 50, &cube.Map{Transform: [6]float64{1000, 30, 0, 90000, 0, -30}, System: utm})
	r.Moving = ramp(t, "b.hdr", 60, 600, &cube.Map{Transform: [6]float64{1150, 15, 0, 94500, 0, -15}, System: utm})
	// A calibration holds the whole displacement, so it agrees with the maps.
	r.Calibration.Slit.Terms = [2][calib.SlitTerms]float64{{-5}, {150}}
	report, err := r.Run(t.Context())
	must(t, err)
	if got := source(t, "cube.hdr", 10, 20); got != [2]float64{10.5, 340.5} || report.OffsetX != -5 || report.OffsetY != 150 {
		t.Errorf("the pixel comes from %v, with offsets %g and %g", got, report.OffsetX, report.OffsetY)
	}
	if m := open(t, "cube.hdr").Info().Map; m == nil || m.Transform != r.Fixed.Info().Map.Transform {
		t.Errorf("the cube's map is %+v", m)
	}
}

type failing struct{ cube.Reader }

func (f failing) ReadLine(dst []byte, line int) error {
	if line == 70 {
		return errors.New("bad sector")
	}
	return f.Reader.ReadLine(dst, line)
}

type blank struct{ cube.Reader }

func (blank) ReadLine(dst []byte, _ int) error {
	clear(dst)
	return nil
}

func TestFailureLeavesNothingBehind(t *testing.T) {
	stopped, cancel := context.WithCancel(t.Context())
	cancel()
	for want, spoil := range map[string]func(*Registration){
		"could be registered": func(r *Registration) {
			r.Config.Options.ApplyOnly, r.Calibration, r.Moving = false, nil, blank{r.Moving}
		},
		"bad sector":     func(r *Registration) { r.Moving = failing{r.Moving} },
		"MiB of memory":  func(r *Registration) { r.MaxMemory = 1000 },
		"input":          func(r *Registration) { r.Outputs.Force, r.Outputs.Fields[0] = true, "vnir.hdr" },
		"keystone for 1": func(r *Registration) { r.Calibration.MovingKeystone = make([]calib.Keystone, 1) },
		"two outputs":    func(r *Registration) { r.Outputs.Fields[0] = "./cube.img" },
		"canceled":       func(*Registration) {},
	} {
		r, ctx := shifted(t), t.Context()
		if spoil(r); want == "canceled" {
			ctx = stopped
		}
		if _, err := r.Run(ctx); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		expectOnlyInputs(t)
	}
}

func TestOutputIsKeptUnlessForced(t *testing.T) {
	r := shifted(t)
	_, err := r.Run(t.Context())
	must(t, err)
	r.Calibration.Slit.Terms[0][0] = 0
	if _, err := r.Run(t.Context()); err == nil || source(t, "cube.hdr", 10, 20)[0] != 23 {
		t.Errorf("a second run gives %v", err)
	}
	r.Outputs.Force = true
	if _, err := r.Run(t.Context()); err != nil || source(t, "cube.hdr", 10, 20)[0] != 20.5 {
		t.Errorf("a forced run gives %v", err)
	}
}
