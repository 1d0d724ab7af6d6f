package stream

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/calib"
)

// lineNumbers shows which line a value came from.
func lineNumbers(_ Detector, _, y, _ int) float64 { return float64(y) }

type rig struct {
	t *testing.T
	c Config
	*recorder
	*Pass
	feed *Feed
}

func newRig(t *testing.T, c Config, mode Mode) *rig {
	r := &rig{t: t, c: c, recorder: newRecorder(&c)}
	r.Pass = open(t, c).Begin(shift(0, 0), r.recorder)
	r.feed = patient(t, r.Pass, mode)
	return r
}

func (r *rig) push(d Detector, y int) error { return r.feed.Push(scene(lineNumbers).line(&r.c, d, y)) }

func (r *rig) pushRange(from, to int, detectors ...Detector) {
	r.t.Helper()
	for y := from; y < to; y++ {
		for _, d := range detectors {
			must(r.t, r.push(d, y))
		}
	}
}

// expect finishes the pass and checks which lines of each detector are in the cube, each at its place.
func (r *rig) expect(lines int, there func(d Detector, y int) bool) {
	r.t.Helper()
	r.Finish()
	must(r.t, r.Wait())
	if r.last().Lines != lines {
		r.t.Fatalf("the pass has %d lines, want %d", r.last().Lines, lines)
	}
	for y := range lines {
		for d, band := range map[Detector]int{VNIR: 0, SWIR: 2} {
			want := math.NaN()
			if there(d, y) {
				want = float64(y)
			}
			if got := r.at(20, y, band); !same(got, want) {
				r.t.Fatalf("%s line %d is %g, want %g", d, y, got, want)
			}
		}
	}
}

func TestLateLineStaysAGap(t *testing.T) {
	r := newRig(t, applyOnly(), Shared)
	r.pushRange(0, 10, SWIR, VNIR)
	r.pushRange(11, 15, SWIR, VNIR)
	must(t, r.push(SWIR, 10)) // overtaken by 4
	r.pushRange(15, 16, SWIR, VNIR)
	must(t, r.push(VNIR, 10)) // overtaken by 5
	r.expect(16, func(d Detector, y int) bool { return d == SWIR || y != 10 })
	if s := r.Stats().Detectors[VNIR]; s.Late != 1 || s.Gaps != 1 {
		t.Errorf("VNIR's counters are %+v", s)
	}
}

func TestLongOutageOfBothDetectorsIsNoSkew(t *testing.T) {
	r := newRig(t, applyOnly(), Shared)
	r.pushRange(0, 50, SWIR, VNIR)
	r.pushRange(1000, 1200, SWIR, VNIR)
	if err := r.push(SWIR, 1201+MaxGap); err == nil || !strings.Contains(err.Error(), "start a new pass") {
		t.Errorf("an absurd line number gives %v", err)
	}
	r.expect(1200, func(_ Detector, y int) bool { return y < 50 || y >= 1000 })
}

func TestSkewUpToTheBoundIsHeld(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 40 {
		c := applyOnly()
		c.NoCube, c.Fixed, c.Skew = true, Detector(rng.IntN(2)), 1+rng.IntN(150)
		c.ScaleY, c.OffsetY = []float64{0.3, 1, 4.69}[rng.IntN(3)], []float64{0, -300.5, 417}[rng.IntN(3)]
		r, behind := newRig(t, c, Shared), Detector(rng.IntN(2))
		timed := c // whose order has one detector late by the whole bound
		if timed.OffsetY += float64(c.Skew); behind != c.Fixed {
			timed.OffsetY = c.OffsetY - float64(c.Skew)
		}
		var to [2]int
		to[c.Fixed], to[c.Fixed.Other()] = 900, int((900+timed.OffsetY)*c.ScaleY)
		for d, y := range timed.Interleave([2]int{}, to) {
			if d == behind && y%7 == 0 {
				continue // so that it is also awaited for the reorder bound
			}
			if err := r.push(d, y); err != nil {
				t.Fatalf("%+v: %v", c, err)
			}
		}
		r.Finish()
		must(t, r.Wait())
	}
}

func TestSilentDetectorKeepsItsPartnersLines(t *testing.T) {
	for _, silent := range []Detector{SWIR, VNIR} {
		for _, returns := range []bool{false, true} {
			r := newRig(t, applyOnly(), Shared)
			r.pushRange(0, 40, SWIR, VNIR)
			y, err := 39, error(nil)
			for err == nil {
				y++
				err = r.push(silent.Other(), y)
			}
			if s := r.Stats(); !errors.Is(err, ErrSkew) || !s.Detectors[silent].Awaited {
				t.Fatalf("with %s silent, line %d gives %v and %+v", silent, y, err, s)
			}
			r.Silence(silent)
			r.pushRange(y, 400, silent.Other())
			r.pushRange(400, 500, map[bool][]Detector{false: {silent.Other()}, true: {SWIR, VNIR}}[returns]...)
			r.expect(500, func(d Detector, y int) bool { return d != silent || y < 40 || returns && y >= 400 })
		}
	}
}

func TestWaitingPushEndsWithItsContextOrAnAbort(t *testing.T) {
	r, gone := newRig(t, applyOnly(), Separate), errors.New("connection lost")
	full := r.Stats().Detectors[SWIR].Capacity
	r.pushRange(0, full, SWIR)
	ctx, cancel := context.WithCancelCause(t.Context())
	go cancel(gone)
	if err := r.Feed(ctx, Separate).Push(scene(lineNumbers).line(&r.c, SWIR, full)); !errors.Is(err, gone) {
		t.Errorf("a cancelled push gives %v", err)
	}
	go r.Abort(nil)
	if err := r.push(SWIR, full); !errors.Is(err, ErrAborted) || !errors.Is(r.Wait(), ErrAborted) || len(r.calls) > 0 {
		t.Errorf("an aborted push gives %v, after calls %q", err, r.calls)
	}
}

func TestLossyFeedFallsBackAndThenDrops(t *testing.T) {
	r, disk := newRig(t, small(), Lossy), make(chan struct{})
	r.hook = func(byte) error { <-disk; return nil }
	r.pushRange(0, 1000, SWIR, VNIR)
	close(disk)
	r.Finish()
	must(t, r.Wait())
	s := r.Stats()
	if d := s.Detectors[SWIR]; s.Assumed == 0 || d.Dropped == 0 || d.Lines+d.Dropped != 1000 || r.last().Detectors[SWIR].Gaps != d.Dropped {
		t.Errorf("the counters are %+v", s)
	}
	flagged := 0
	for _, saved := range r.saved {
		if q := saved.tile.Quality; q.Verdict == calib.Calibrated && strings.Contains(q.Reason, "faster") {
			flagged++
		}
	}
	if flagged != s.Assumed {
		t.Errorf("%d tiles are flagged, but %d were assumed", flagged, s.Assumed)
	}
}

func TestBadLinesLeaveThePassUnharmed(t *testing.T) {
	r := newRig(t, applyOnly(), Shared)
	r.pushRange(0, 5, SWIR, VNIR)
	must(t, r.feed.Push(Line{Detector: VNIR, Number: 5}))
	must(t, r.End(SWIR, 7))
	for i, err := range []error{
		r.feed.Push(Line{Detector: 2}), r.feed.Push(Line{Number: -1}), r.feed.Push(Line{Detector: VNIR, Number: 6, Pixels: []byte{1}}),
		r.push(SWIR, 7), r.End(VNIR, 3), r.End(SWIR, 9), r.End(VNIR, MaxLines), r.End(3, 1),
	} {
		if err == nil {
			t.Errorf("mistake %d was accepted", i)
		}
	}
	r.expect(7, func(_ Detector, y int) bool { return y < 5 })
}

func TestALineOfNoDataIsLostUnlessItIsAMargin(t *testing.T) {
	for projected, want := range map[bool]int{false: 3, true: 0} {
		c := applyOnly()
		c.Projected = projected
		c.Formats[VNIR].NoData, c.Formats[VNIR].HasNoData = 9, true
		r := newRig(t, c, Shared)
		for y := range 200 {
			must(t, r.push(SWIR, y))
			value := scene(func(_ Detector, x, y, _ int) float64 {
				if y >= 100 && y < 103 || y == 150 && x == 0 {
					return 9
				}
				return 20
			})
			must(t, r.feed.Push(value.line(&c, VNIR, y)))
		}
		r.Finish()
		must(t, r.Wait())
		if got := r.last().Detectors[VNIR]; got.Blank != want || got.Gaps != 0 {
			t.Errorf("projected %v: %+v, want %d blank lines", projected, got, want)
		}
	}
}
