package kernel_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hsregd/hsregd/kernel"
)

func TestRemoveStripesTakesThemFromEveryChannel(t *testing.T) {
	const w, h = 61, 96
	random := rand.New(rand.NewPCG(3, 1))
	ground := stack(w, h, 2, func(x, y, _ int) float32 { return float32(math.Sin(float64(x+y)/9) + 0.1*random.NormFloat64()) })
	s := stack(w, h, 2, func(x, y, c int) float32 { return ground.Plane(c).At(x, y) + float32(1-(x+c)%2*2) })
	s.Plane(0).Set(30, 40, nan)
	if !s.RemoveStripes(make([]float32, kernel.StripeRows*s.Stride())) {
		t.Fatal("no stripes were found")
	}
	for c := range s.N {
		for x := 2; x < w-2; x++ {
			near(t, "a pixel", s.Plane(c).At(x, 7), float64(ground.Plane(c).At(x, 7)), 0.1)
		}
	}
}

func TestRemoveStripesSparesTheGround(t *testing.T) {
	const w, h = 61, 96
	random := rand.New(rand.NewPCG(4, 1))
	for name, added := range map[string]func(x, y, c int) int{
		"plain ground":              func(_, _, _ int) int { return 0 },
		"rows in the first channel": func(x, _, c int) int { return x % 2 * (1 - c) * 5 },
		"rows in the last channel":  func(x, _, c int) int { return x % 2 * c * 5 },
		"rows in half of the lines": func(x, y, _ int) int { return x % 2 * (2 * y / h) * 5 },
	} {
		s := stack(w, h, 2, func(x, y, c int) float32 { return float32(random.NormFloat64()) + float32(added(x, y, c)) })
		before := slices.Clone(s.Pix)
		if s.RemoveStripes(make([]float32, kernel.StripeRows*s.Stride())) || !slices.Equal(before, s.Pix) {
			t.Errorf("%s was taken for striping", name)
		}
	}
}
