package field

import (
	"encoding/csv"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

func wavy(x, y float64) (dx, dy float64) { return 1.5 + 2*math.Sin(y/11+x/23), -3 + math.Cos(x/9) }

func wavyRow(info *Info, y int) *calib.Row {
	row := calib.NewRow(info.Samples)
	row.Mirrored = info.mirroredAt(y)
	for x := range row.DX {
		dx, dy := wavy(float64(x), float64(y))
		row.DX[x], row.DY[x], row.Sigma[x], row.Sources[x] = float32(dx), float32(dy), 0.25, calib.Verdict(1+x%2)
	}
	return row
}

func grids(mirrored bool) *Info {
	utm := cube.System{EPSG: 32630}
	return &Info{
		Samples: 40, Lines: 150, MovingSamples: 80, MovingLines: 225, ScaleX: 2, ScaleY: 1.5, Mirrored: mirrored, Description: "wavy",
		Map:            &cube.Map{Transform: [6]float64{1000, 30, 0, 9000, 0, -30}, System: utm},
		MovingMap:      &cube.Map{Transform: [6]float64{1010, 15, 0, 9005, 0, -20}, System: utm},
		MovingKeystone: []calib.Keystone{{DX: 0.1, Slope: -0.02, DY: 0.3, Sigma: 0.01}, {}},
	}
}

func writeWavy(t testing.TB, name string, info *Info, options Options) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	w, err := Create(path, info, options)
	cubetest.Must(t, err)
	for y := range info.Lines {
		cubetest.Must(t, w.WriteRow(wavyRow(info, y)))
	}
	cubetest.Must(t, errors.Join(w.Commit(info.FixedKeystone, info.MovingKeystone), w.Close()))
	return path
}

func open(t *testing.T, path string) *Reader {
	t.Helper()
	r, err := Open(path)
	cubetest.Must(t, err)
	t.Cleanup(func() { cubetest.Must(t, r.Close()) })
	return r
}

func TestFieldIsReadBack(t *testing.T) {
	for _, name := range []string{"f.hdr", "f.tif"} {
		info := grids(true)
		info.flips = []int{7}
		r := open(t, writeWavy(t, name, info, Options{}))
		if diff := cmp.Diff(info, r.Info(), cmp.AllowUnexported(Info{}), cmpopts.IgnoreFields(Info{}, "Files"),
			cmpopts.IgnoreFields(cube.System{}, "WKT", "ENVIName", "GeoKeys")); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
		row := calib.NewRow(info.Samples)
		for _, y := range []int{6, 7, 149} {
			if cubetest.Must(t, r.ReadRow(row, y)); !cmp.Equal(row, wavyRow(info, y)) || row.Mirrored != (y >= 7) {
				t.Errorf("%s: line %d is %v", name, y, row)
			}
		}
	}
}

func TestInverseUndoesTheField(t *testing.T) {
	for _, mirrored := range []bool{false, true} {
		info := grids(mirrored)
		r := open(t, writeWavy(t, "f.hdr", info, Options{Inverse: true}))
		forward, back, row, known := geometryOf(info), geometryOf(r.Info()), calib.NewRow(80), 0
		for line := range 225 {
			cubetest.Must(t, r.ReadRow(row, line))
			for sample, source := range row.Sources {
				x, y := back.Position(float64(sample), float64(line), float64(row.DX[sample]), float64(row.DY[sample]), row.Mirrored)
				if outside := x < -0.51 || x > 39.51 || y < -0.51 || y > 149.51; outside && source != calib.Unknown {
					t.Fatalf("(%d, %d) lies outside the fixed image, and is %s", sample, line, source)
				}
				if x < 0 || x > 39 || y < 0 || y > 149 || source == calib.Unknown {
					continue
				}
				known++
				dx, dy := wavy(x, y)
				if s, l := forward.Position(x, y, dx, dy, mirrored); math.Hypot(s-float64(sample), l-float64(line)) > 0.01 {
					t.Fatalf("(%d, %d) comes back as (%.3f, %.3f)", sample, line, s, l)
				}
			}
		}
		if known < 80*225*85/100 || r.Info().Map.Transform != info.MovingMap.Transform || len(r.Info().FixedKeystone) != 2 {
			t.Errorf("%d pixels are known in %+v", known, r.Info())
		}
	}
}

func TestInverseIsUnknownAtJumpsAndRightElsewhere(t *testing.T) {
	for name, test := range map[string]struct {
		step  func(x, y int) (dx, dy float32)
		known float64
	}{
		"stagger":     {func(x, _ int) (dx, dy float32) { return 0, 0.5 * float32(x%2) }, 0},
		"alternation": {func(_, y int) (dx, dy float32) { return 3 * float32(y%2), 0 }, 0},
		"modules":     {func(x, _ int) (dx, dy float32) { return -float32(x / 20 % 2), 16 * float32(x/20%2) }, 0.7},
	} {
		info, path, warned := &Info{Samples: 60, Lines: 150, MovingSamples: 60, MovingLines: 150, ScaleX: 1, ScaleY: 1}, filepath.Join(t.TempDir(), "f.hdr"), false
		w, err := Create(path, info, Options{Inverse: true, Options: cube.Options{Warn: func(string) { warned = true }}})
		cubetest.Must(t, err)
		row := calib.NewRow(60)
		for y := range 150 {
			for x := range row.DX {
				dx, dy := test.step(x, y)
				row.DX[x], row.DY[x], row.Sources[x] = dx+0.3, dy+0.4, calib.Measured
			}
			cubetest.Must(t, w.WriteRow(row))
		}
		cubetest.Must(t, errors.Join(w.Commit(nil, nil), w.Close()))
		r, known := open(t, path), 0.0
		for y := range 150 {
			cubetest.Must(t, r.ReadRow(row, y))
			for x, source := range row.Sources {
				if source == calib.Unknown {
					continue
				}
				known += 1.0 / 60 / 150
				dx, dy := test.step(int(float32(x)+row.DX[x]+0.5), int(float32(y)+row.DY[x]+0.5))
				if miss := math.Hypot(float64(row.DX[x]+dx+0.3), float64(row.DY[x]+dy+0.4)); miss > 1e-3 {
					t.Fatalf("%s: (%d, %d) is %s, and %g px off", name, x, y, source, miss)
				}
			}
		}
		if known < test.known || known > test.known+0.25 || !warned {
			t.Errorf("%s: %.2f of the inverse is known, and warned is %t", name, known, warned)
		}
	}
}

func TestTiePoints(t *testing.T) {
	text, err := os.ReadFile(writeWavy(t, "f.csv", grids(false), Options{Step: 30}))
	cubetest.Must(t, err)
	points, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	cubetest.Must(t, err)
	// At the origin dx is 1.5 and dy -2: sample (1.5+0.5)*2 - 0.5, and line (-2+0.5)*1.5 - 0.5.
	first := strings.Fields("0 0 3.5000 -2.7500 1.5000 -2.0000 0.2500 calibration 1015 8985")
	if len(points) != 1+3*6 || !slices.Equal(points[1], first) || !slices.Equal(points[18][:2], []string{"39", "149"}) {
		t.Errorf("the points are %v", points)
	}
}

func TestAnotherToolsField(t *testing.T) {
	for _, info := range []*cube.Info{cubetest.Shape(4, 3, 2, stream.Float64), cubetest.Shape(4, 3, 3, stream.Float32), cubetest.Shape(4, 3, 2, stream.Int16)} {
		path := filepath.Join(t.TempDir(), "f.tif")
		w, err := formats.Create(path, info, cube.Options{})
		cubetest.Must(t, err)
		if cubetest.Fill(t, w, info); info.Type != stream.Float64 {
			_, err := Open(path)
			cubetest.Refused(t, err, "not a field")
			continue
		}
		row := calib.NewRow(4)
		if cubetest.Must(t, open(t, path).ReadRow(row, 2)); float64(row.DY[3]) != cubetest.Value(info.Type, 3, 2, 1) {
			t.Errorf("the row is %v", row)
		}
	}
}

func TestUnfinishedFieldLeavesNothing(t *testing.T) {
	for i, name := range []string{"f.hdr", "f.tif", "f.csv", "f.mha", "f.mhd", "inverse.hdr"} {
		folder, info := t.TempDir(), grids(false)
		w, err := Create(filepath.Join(folder, name), info, Options{Inverse: i == 5})
		cubetest.Must(t, err)
		row := wavyRow(info, 0)
		cubetest.Must(t, w.WriteRow(row))
		row.DY[5] = float32(math.NaN())
		cubetest.Refused(t, w.WriteRow(row), "not finite at line 1, sample 5")
		cubetest.Refused(t, w.Commit(nil, nil), "only 1 of 150")
		cubetest.Must(t, w.Close())
		if entries, err := os.ReadDir(folder); err != nil || len(entries) > 0 {
			t.Errorf("%s leaves %v (%v)", name, entries, err)
		}
	}
}

func FuzzOpen(f *testing.F) {
	info := grids(true)
	info.Samples, info.Lines, info.flips = 3, 4, []int{2}
	path := writeWavy(f, "f.hdr", info, Options{})
	header, err := os.ReadFile(path)
	cubetest.Must(f, err)
	f.Add(header)
	f.Fuzz(func(t *testing.T, header []byte) {
		r, err := Open(cubetest.File(t, filepath.Dir(path), "f.hdr", header))
		if err != nil {
			return
		}
		if got := r.Info(); got.ScaleX < 0 || got.ScaleY < 0 || got.MovingSamples < 0 {
			t.Errorf("read as %+v", got)
		}
		_ = r.ReadRow(calib.NewRow(r.Info().Samples), 0) // other sample types give values that are refused
		cubetest.Must(t, r.Close())
	})
}

func geometryOf(f *Info) calib.Geometry {
	return calib.Geometry{Moving: calib.Detector{Samples: f.MovingSamples}, ScaleX: f.ScaleX, ScaleY: f.ScaleY}
}
