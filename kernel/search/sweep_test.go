package search

import (
	"image"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/raster"
)

// Noise has peaks at any shift, also at the limits, where a transform that is too short wraps round first.
func TestTrimmedTransformFindsTheSamePeaks(t *testing.T) {
	random, trimmed := rand.New(rand.NewPCG(3, 4)), 0
	noise := func(size image.Point) []kernel.Stack {
		s := kernel.NewStack(size.X, size.Y, 2)
		for i := range s.Pix {
			s.Pix[i] = float32(random.NormFloat64())
		}
		return []kernel.Stack{s}
	}
	for trial := range 40 {
		fixed := image.Pt(30+random.IntN(30), 30+random.IntN(30))
		moving := fixed.Add(image.Pt(random.IntN(20), random.IntN(20)))
		limits := Limits{X: 20*random.Float64() - 6, Y: 20*random.Float64() - 6, ReachX: 8 * random.Float64(), ReachY: 8 * random.Float64()}
		if trial%2 == 0 {
			limits.Scale, limits.Tilt = 0.05, 0.05
			limits.MirrorAbout, limits.ReverseAbout = float64(moving.X)/2-8*random.Float64(), float64(moving.Y)/2
		}
		a := NewAligner(fixed, moving, 1, new(raster.Arena), kernel.NewTeam(1))
		a.load(noise(fixed), noise(moving), limits)
		if !a.plan(stages[1]) {
			t.Fatal("no plan")
		}
		a.findPeaks()
		short, got := a.sweep.size, append([]Alignment(nil), a.peaks...)
		a.sweep.size = transformSize(fixed, moving, math.Log(maxGrowth), 0.2)
		a.findPeaks()
		if short != transformSize(fixed, moving, limits.Scale, limits.Tilt/2) {
			trimmed++
		}
		if len(got) != len(a.peaks) {
			t.Fatalf("%+v: %d peaks, want %d", limits, len(got), len(a.peaks))
		}
		for i, want := range a.peaks {
			if got[i].Affine != want.Affine || math.Abs(got[i].Score-want.Score) > 1e-3 {
				t.Errorf("%+v: %.2f scores %.3f, want %.2f with %.3f", limits, got[i].Affine, got[i].Score, want.Affine, want.Score)
			}
		}
	}
	if trimmed < 20 {
		t.Errorf("only %d transforms were trimmed", trimmed)
	}
}
