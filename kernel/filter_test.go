package kernel_test

import (
	"math/rand/v2"
	"testing"
)

// The taps are not symmetric, and some stacks have fewer rows than there are taps.
func TestDownAgainstADirectSum(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 1))
	for _, h := range []int{1, 3, 12} {
		s := stack(13, h, 3, func(_, _, _ int) float32 { return random.Float32() })
		dst := make([]float32, 2*s.Pitch)
		for _, taps := range [][]float32{{2}, {-1, 0, 3}, {1, 2, 3, 4, 5, 6, 7, 8, 9}} {
			for y := range h {
				s.Down(dst, y, 1, taps)
				for i := range 2 * s.W {
					x, c := i%s.W, i/s.W
					var want float64
					for k, tap := range taps {
						want += float64(tap * s.Plane(1+c).At(x, min(max(y+k-len(taps)/2, 0), h-1)))
					}
					near(t, "a filtered pixel", s.Channel(dst, c)[x], want, 1e-4)
				}
			}
		}
	}
}
