package optimise_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/hsregd/hsregd/kernel/optimise"
	"github.com/hsregd/hsregd/kernel/raster"
)

// valley is Rosenbrock's function as a sum of two squares. Its minimum is at (1, 1).
func valley(normal, gradient []float64, x []float32) float64 {
	u, v := float64(x[0]), float64(x[1])
	r, s := 10*(v-u*u), 1-u
	copy(normal, []float64{400*u*u + 1, -200 * u, -200 * u, 100})
	gradient[0], gradient[1] = -20*u*r-s, 10*r
	return r*r + s*s
}

func TestOptimisersReachTheValleysEnd(t *testing.T) {
	var last []float32
	squares := func(normal, gradient []float64, x []float32) float64 {
		if last = slices.Clone(x); x[0] > 1.5 {
			return math.NaN()
		}
		return valley(normal, gradient, x)
	}
	smooth := func(minimise optimise.Optimiser) func([]float32, optimise.Options) optimise.Report {
		return func(x []float32, o optimise.Options) optimise.Report {
			return minimise(&raster.Arena{}, func(gradient, x []float32) float64 {
				var half [2]float64
				energy := squares(make([]float64, 4), half[:], x)
				gradient[0], gradient[1] = float32(2*half[0]), float32(2*half[1])
				return energy
			}, x, o)
		}
	}
	for name, c := range map[string]struct {
		minimise   func([]float32, optimise.Options) optimise.Report
		iterations int
	}{
		"descent":   {smooth(optimise.Descent), 20000},
		"lbfgs":     {smooth(optimise.LBFGS), 100},
		"marquardt": {func(x []float32, o optimise.Options) optimise.Report { return optimise.Marquardt(squares, x, o) }, 50},
	} {
		x, before := []float32{-1.2, 1}, math.Inf(1)
		report := c.minimise(x, optimise.Options{Iterations: c.iterations, Step: 1, Tolerance: 1e-12, Accepted: func(_ int, energy float64) {
			if !(energy <= before) {
				t.Errorf("%s: the energy rose from %g to %g", name, before, energy)
			}
			before = energy
		}})
		if math.Hypot(float64(x[0]-1), float64(x[1]-1)) > 0.01 || report.Stop == optimise.Exhausted || !slices.Equal(last, x) {
			t.Errorf("%s: ended at %v, last evaluated at %v: %+v", name, x, last, report)
		}
	}
}

func ExampleLBFGS() {
	x := []float32{0}
	optimise.LBFGS(&raster.Arena{}, func(gradient, x []float32) float64 {
		gradient[0] = 2 * (x[0] - 3)
		return float64((x[0] - 3) * (x[0] - 3))
	}, x, optimise.Options{Iterations: 10, Step: 0.1, Tolerance: 1e-9})
	fmt.Printf("%.3f\n", x[0])
	// Output: 3.000
}
