package regular_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/hsregd/hsregd/kernel/internal/taylor"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/regular"
)

// squares returns the sum of (gamma*u - alpha*Laplacian u)^2, by finite differences on the periodic grid.
func squares(b *regular.Basis, u []float32, alpha, gamma float64) (sum float64) {
	for i, v := range u {
		at := func(dx, dy int) float64 {
			return float64(u[i/(b.W*b.H)*b.W*b.H+(i/b.W+dy+b.H)%b.H*b.W+(i+dx+b.W)%b.W])
		}
		sum += math.Pow(gamma*float64(v)-alpha*(at(1, 0)+at(-1, 0)+at(0, 1)+at(0, -1)-4*float64(v)), 2)
	}
	return sum
}

func TestEnergiesAgainstFiniteDifferences(t *testing.T) {
	b := regular.NewBasis(&raster.Arena{}, 13, 7)
	x, field, again := taylor.Random(1, b.Size(), 1), make([]float32, b.Size()), make([]float32, b.Size())
	b.Set(regular.CauchyNavier(1.5, 0.3), 0, nil)
	b.Synthesise(field, x)
	if got, want := b.Energy(again, x), squares(b, field, 1.5, 0.3); math.Abs(got/want-1) > 1e-4 {
		t.Errorf("Cauchy-Navier is %g, want %g", got, want)
	}
	// Set must keep the field as it is.
	b.Set(regular.Curvature(8), 5, x)
	if got, want := b.Energy(again, x), 4*squares(b, field, 1, 0); math.Abs(got/want-1) > 1e-4 {
		t.Errorf("curvature is %g, want %g", got, want)
	}
	taylor.Check(t, func(gradient, x []float32) float64 { clear(gradient); return b.Energy(gradient, x) }, x, 0.2)
}

func ExampleCauchyNavier() {
	energy := regular.CauchyNavier(2, 1)
	fmt.Println(energy(0), energy(4)) // a shift, and a wave of two nodes
	// Output: 1 81
}
