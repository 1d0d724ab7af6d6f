package lddmm

import (
	"image"
	"math"
	"testing"

	"github.com/hsregd/hsregd/kernel"
)

// ripples returns an image of the test grid, moved by (dx, dy), with a gain for each pixel.
func ripples(dx, dy float64, gain func(x, y int) float64) *kernel.Stack {
	s := kernel.NewStack(testGrid.Samples, testGrid.Lines, 1)
	for y := range s.H {
		for x := range s.W {
			u, v := float64(x)-dx, float64(y)-dy
			s.Plane(0).Set(x, y, float32(gain(x, y)*(math.Sin(0.7*u+0.3*v)+math.Sin(0.4*u-0.8*v))))
		}
		s.Extend(s.Row(y))
	}
	return &s
}

func strong(_, _ int) float64 { return 6 }

func matchOf(fixed, moving *kernel.Stack) *Match {
	m := NewMatch(testGrid, kernel.NewTeam(1))
	m.Fixed, m.Moving = fixed, moving
	m.Gains[0], m.Correlation = 1, 0.95
	return m
}

// pull returns the sum of the sizes of the gradient and the curvature in one block, for a field of zero.
func pull(m *Match, block image.Point) (sum float64) {
	n := newNormal(testGrid)
	n.reset(testGrid, 0)
	m.Linearise(n, NewField(testGrid))
	for y := block.Y * blockSize; y < (block.Y+1)*blockSize; y++ {
		for _, plane := range [][]float32{n.GX, n.GY, n.XX, n.XY, n.YY} {
			sum += math.Abs(float64(plane[y*n.Stride+block.X*blockSize/Spacing]))
		}
	}
	return sum
}

func TestReversedBlockHasNoWeightWhateverItsNeighbours(t *testing.T) {
	block := image.Pt(5, 4)
	for _, around := range []float64{2, 6, 20} {
		gain := func(within float64) func(x, y int) float64 {
			return func(x, y int) float64 {
				if image.Pt(x, y).Div(blockSize) == block {
					return within
				}
				return around
			}
		}
		same := matchOf(ripples(0, 0, gain(6)), ripples(0.1, 0, gain(6)))
		reversed := matchOf(ripples(0, 0, gain(6)), ripples(0.1, 0, gain(-4)))
		if got := pull(reversed, block); got != 0 || pull(same, block) == 0 {
			t.Errorf("amid a contrast of %g the block pulls by %g if reversed, and by %g if not", around, got, pull(same, block))
		}
		far := block.Add(image.Pt(3, 0))
		near(t, "the pull of a block further off", pull(reversed, far), pull(same, far), 1e-4)
		above, all := reversed.Above(0)
		if above != all-1 || all != Shrink(testGrid.Samples, blockHalvings)*Shrink(testGrid.Lines, blockHalvings) {
			t.Errorf("amid a contrast of %g, %d of %d blocks correlate", around, above, all)
		}
	}
}

// For a moving image that is k times the fixed one, the coherence is 2k/(1+k²).
func TestCoherenceAgainstItsClosedForm(t *testing.T) {
	for _, k := range []float64{0.2, 0.5, 3} {
		m := matchOf(ripples(0, 0, strong), ripples(0, 0, func(x, y int) float64 { return k * strong(x, y) }))
		pull(m, image.Point{})
		want := float32(2 * k / (1 + k*k))
		below, all := m.Above(want - 0.05)
		above, _ := m.Above(want + 0.01)
		if above != 0 || below < all*9/10 {
			t.Errorf("at a gain of %g, %d of %d blocks are over %.2f less 0.05, and %d over it", k, below, all, want, above)
		}
	}
}
