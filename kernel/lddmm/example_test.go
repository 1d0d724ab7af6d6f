package lddmm_test

import (
	"fmt"
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
)

func ExampleSolver() {
	const size = 64
	image := func(shift float64) *kernel.Stack {
		s := kernel.NewStack(size, size, 1)
		for y := range size {
			for x := range size {
				s.Plane(0).Set(x, y, float32(9*math.Sin((float64(x)-shift)/2)*math.Cos(float64(y)/3)))
			}
			s.Extend(s.Row(y))
		}
		return &s
	}
	grid := lddmm.NewGrid(size, size)
	match := lddmm.NewMatch(grid, kernel.NewTeam(1))
	match.Fixed, match.Moving, match.Gains[0] = image(0), image(0.7), 1

	spread := [lddmm.TrendTerms]float64{1, 0.1, 0.1, 0.1, 0.1, 0.1}
	solver := lddmm.NewSolver(grid)
	solver.Begin(size, &lddmm.Prior{
		Sigma: lddmm.Trend{spread, spread}, Relief: lddmm.Operator{Sigma: 0.1, Length: 24},
		Jitter: lddmm.Operator{Sigma: 0.01, Length: 6}, Noise: 1,
	})
	stop := solver.Descend(match, &lddmm.Stage{Iterations: 10, Tolerance: 0.001})
	fmt.Printf("%s: dx %.1f\n", stop, solver.Field().Nodes(0).At(5, 5))
	// Output: converged: dx 0.7
}
