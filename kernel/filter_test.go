package kernel_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/hsregd/hsregd/kernel"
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

// A hole shrinks by a pixel on each side, whether or not it spans whole rows.
func TestHalveShrinksHoles(t *testing.T) {
	for _, width := range []int{9, 20} {
		missing := func(x, y int) bool { return x < width && y >= 4 && y <= 9 }
		s := stack(20, 16, 2, func(x, y, c int) float32 {
			if c == 1 && missing(x, y) {
				return float32(math.NaN())
			}
			return 3
		})
		half := kernel.NewStack(kernel.Half(s.W), kernel.Half(s.H), 2)
		for y := range half.H {
			s.Halve(&half, make([]float32, 2*s.Stride()), y)
			for i := range 2 * half.W {
				x, c := i%half.W, i/half.W
				got := float64(half.Plane(c).At(x, y))
				want := c == 1 && missing(2*x+1, 2*y-1) && missing(2*x+1, 2*y+1)
				if math.IsNaN(got) != want || math.Abs(got-3) > 1e-5 {
					t.Errorf("a hole of %d samples: channel %d at (%d, %d) is %g", width, c, x, y, got)
				}
			}
		}
	}
}
