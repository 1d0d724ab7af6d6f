package scene

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/hsregd/hsregd/kernel"
)

// The reference applies the two filters one after the other, to an image without the stripes.
func TestPassChangesAgainstTwoFiltersInTurn(t *testing.T) {
	const w, h = 21, 12
	random := rand.New(rand.NewPCG(1, 2))
	var ground [h][w]float64
	image := kernel.NewStack(w, h, 1)
	for y := range h {
		for x := range w {
			ground[y][x] = random.NormFloat64()
			image.Plane(0).Set(x, y, float32(ground[y][x]+float64(x*x%7)))
		}
		image.Extend(image.Row(y))
	}
	change := func(x, y int) float64 {
		return ground[y][x] - (ground[y-2][x]+ground[y-1][x]+ground[y][x]+ground[y+1][x]+ground[y+2][x])/5
	}
	row := make([]float32, image.Stride())
	for y := 3; y < h-3; y++ {
		passChanges(row, make([]float32, image.Stride()), &image, y)
		for x := 1; x < w-1; x++ {
			want := change(x, y)
			for k := range 9 {
				want -= float64(fineTaps[k%3]*fineTaps[k/3]) * change(x+k%3-1, y+k/3-1)
			}
			if got := float64(image.Channel(row, 0)[x]); !(math.Abs(got-want) < 1e-5) {
				t.Fatalf("(%d, %d) is %g, want %g", x, y, got, want)
			}
		}
	}
}
