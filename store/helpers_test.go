package store_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/store"
)

// flatResult returns a measured tile whose displacement is the same everywhere.
func flatResult(first, lines, samples int, dx, dy float32) *calib.Result {
	const spacing = 8
	nodes := kernel.SplineNodes(samples, spacing) * kernel.SplineNodes(lines, spacing)
	r := &calib.Result{Tile: calib.Tile{
		First: first, Lines: lines, Samples: samples, Spacing: spacing,
		Nodes:  [2][]float32{slices.Repeat([]float32{dx}, nodes), slices.Repeat([]float32{dy}, nodes)},
		Jitter: [2][]float32{make([]float32, lines), make([]float32, lines)},
		Sigma:  slices.Repeat([]float32{0.05}, nodes), Sources: slices.Repeat([]byte{byte(calib.Measured)}, nodes),
		Quality: calib.Quality{Verdict: calib.Measured, MeanDX: dx, MeanDY: dy, Sigma: 0.05, MinJacobian: 1},
	}}
	r.Evidence.Valid = true
	for axis, d := range [2]float32{dx, dy} {
		r.Evidence.Slit.Terms[axis][0] = float64(d)
		for i := range calib.SlitTerms {
			r.Evidence.Slit.Covariance[axis][i*calib.SlitTerms+i] = 0.05 * 0.05
		}
	}
	r.Carry.Calibration.Fuse(&r.Evidence)
	return r
}

const (
	samples = 24
	// A tile has tileLines lines, and the next starts step lines later.
	tileLines, step = 48, 32
	// epoch is the time of line 0 of every test pass, and period the time between lines.
	epoch, period = 1_772_366_400_000_000_000, 4_000_000
)

var geometry = store.Geometry{Fixed: "swir", FixedSamples: samples, FixedBands: 3, MovingSamples: 2 * samples, MovingBands: 2, ScaleX: 2, ScaleY: 2}

func must[T any](v T, err error) T {
	check(err)
	return v
}

// ticking returns a clock that starts at the epoch and advances a second at each reading.
func ticking() func() time.Time {
	var readings atomic.Int64
	return func() time.Time { return time.Unix(readings.Add(1), epoch) }
}

// open returns a store in a new directory, which is checked whole at the end of the test.
func open(t testing.TB, o store.Options) *store.Store {
	t.Helper()
	o.NoSync, o.Now = true, ticking()
	s, err := store.Open(t.TempDir(), o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_, err := s.Check(context.Background())
		if err := errors.Join(err, s.Close()); err != nil {
			t.Error(err)
		}
	})
	return s
}

func id(name string) store.PassID { return store.PassID{Instrument: "omega", Name: name} }

func begin(s *store.Store, name string) store.PassID {
	must(s.Begin(id(name), &store.Setup{Geometry: geometry, Cube: store.Cube{LineBytes: 100}, Settings: []byte(name)}))
	return id(name)
}

func lineTimes(first, lines int) []int64 {
	times := make([]int64, lines)
	for i := range times {
		times[i] = epoch + int64(first+i)*period
	}
	return times
}

// commit adds tile k of a pass, whose dx is given.
func commit(s *store.Store, id store.PassID, k int, dx float32, last bool) (calib.Outcome, error) {
	lines := step
	if last {
		lines = tileLines
	}
	end := k*step + lines
	progress := store.Progress{Lines: end, Done: last, Start: epoch, End: epoch + int64(end-1)*period}
	progress.Detectors[1] = store.Tally{Next: 2 * end, Gaps: k, Digest: 1<<63 + uint64(k)}
	return s.Commit(id, progress, flatResult(k*step, tileLines, samples, dx, -2), lineTimes(k*step, lines))
}

// addPass adds a whole pass.
func addPass(s *store.Store, name string, tiles int, dx float32) store.PassID {
	id := begin(s, name)
	for k := range tiles {
		must(commit(s, id, k, dx, k == tiles-1))
	}
	return id
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func wantError(t *testing.T, err, kind error, words string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), words) {
		t.Errorf("got error %v, want %q with %q", err, kind, words)
	}
}

// second drops a result.
func second[T any](_ T, err error) error { return err }
