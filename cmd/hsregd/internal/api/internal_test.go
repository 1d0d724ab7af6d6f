package api

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hsregd/hsregd/kernel"
)

func TestAccuracyAgreesWithDrawnErrors(t *testing.T) {
	s := Survey{kernel.NewPlane(11, 1), kernel.NewPlane(11, 1), kernel.NewPlane(11, 1), 5}
	for x := range 10 {
		s.DX.Pix[x], s.DY.Pix[x], s.Sigma.Pix[x] = 100+0.6*float32(x+1), -0.8*float32(x+1), 0.01*float32(1+x*x)
	}
	s.DX.Pix[10], s.Sigma.Pix[10] = float32(math.NaN()), 32
	random, drawn, squares := rand.New(rand.NewPCG(1, 2)), make([]float64, 200_000), 0.0
	for i := range drawn {
		drawn[i] = float64(s.Sigma.Pix[i%10]) * math.Hypot(random.NormFloat64(), random.NormFloat64())
		squares += drawn[i] * drawn[i]
	}
	slices.Sort(drawn)
	a := s.Accuracy(100, 0)
	for i, c := range [][2]float64{
		{a.RMSEBefore, math.Sqrt(38.5)}, {a.CE90Before, 9}, {a.Measured, 5.0 / 11},
		{a.RMSEAfter, math.Sqrt(squares / float64(len(drawn)))}, {a.CE90After, drawn[len(drawn)*9/10]},
		{Radius([]float64{4}, 0.9), 2 * math.Sqrt(2*math.Ln10)},
	} {
		if math.Abs(c[0]/c[1]-1) > 0.01 {
			t.Errorf("figure %d is %g, want %g", i, c[0], c[1])
		}
	}
}

func TestOnlookersGetATwentiethOfACoreWhileAPassIsOpen(t *testing.T) {
	const piece, pieces = 100 * time.Millisecond, 104
	for busy, want := range map[bool]time.Duration{false: pieces * piece, true: rest*((pieces-1)*piece-burst) + piece} {
		synctest.Test(t, func(t *testing.T) {
			p, start := newPacer(func() bool { return busy }), time.Now()
			var viewers sync.WaitGroup
			for range pieces {
				viewers.Go(func() {
					if err := p.Do(t.Context(), func() error { time.Sleep(piece); return nil }); err != nil {
						t.Error(err)
					}
				})
			}
			if viewers.Wait(); time.Since(start) != want {
				t.Errorf("busy %t: the work took %v, want %v", busy, time.Since(start), want)
			}
		})
	}
}

func TestTimesAsPeopleTypeThem(t *testing.T) {
	noon := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	for _, text := range []string{"2026-03-01T12:00:00Z", "2026-03-01 12:00:00", "2026-03-01t12:00z", " 2026-03-01 12:00", "2026-03-01T14:00:00.000+02:00"} {
		if got, err := ParseTime(text); err != nil || !got.Equal(noon) {
			t.Errorf("%q is %v: %v", text, got, err)
		}
	}
	for _, text := range []string{"", "01/03/2026", "2026-02-30", "1772366400", "2026-03-01T12:00:00 02:00"} {
		if got, err := ParseTime(text); err == nil {
			t.Errorf("%q is %v", text, got)
		}
	}
}
