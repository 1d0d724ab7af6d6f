// Package optimise minimises energies: by gradient descent, by L-BFGS, and by Levenberg-Marquardt.
//
// gonum's optimisers are float64, allocate and start goroutines on each call. These work in an arena, on the
// float32 unknowns of a whole flow.
//
// It is a building block of package method.
package optimise

import (
	"github.com/hsregd/hsregd/kernel/linalg"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Objective returns the energy at x, and sets its gradient. It may return NaN or +Inf where x is not allowed.
type Objective func(gradient, x []float32) float64

// Stop names why an optimiser ended.
type Stop string

// The reasons to stop.
const (
	Converged Stop = "converged"       // the last step gained less than the tolerance
	Exhausted Stop = "iteration limit" // steps were still gaining
	Stalled   Stop = "no descent"      // even a short step would not lower the energy
)

// Options steer an optimiser.
type Options struct {
	Iterations int
	// Step is the first step's multiple of the gradient.
	Step float64
	// Tolerance is the gain of energy below which a step counts as converged.
	Tolerance float64
	// Accepted, unless nil, is called at the start and after each step, when x is where the objective was last
	// evaluated.
	Accepted func(iteration int, energy float64)
}

func (o *Options) accept(iteration int, energy float64) {
	if o.Accepted != nil {
		o.Accepted(iteration, energy)
	}
}

// iterate is the loop of every optimiser. evaluate returns the energy at x. step moves x to a lower energy than it is given and
// returns that, or else says why it cannot. A step that gains less than the tolerance is convergence, once the fewest steps
// have been taken.
func (o *Options) iterate(evaluate func() float64, fewest int, step func(before float64) (float64, Stop)) Report {
	r := Report{Energy: evaluate(), Stop: Exhausted}
	o.accept(0, r.Energy)
	for r.Stop != Converged && r.Iterations < o.Iterations {
		energy, stop := step(r.Energy)
		if stop != "" {
			return Report{evaluate(), r.Iterations, stop}
		}
		r.Iterations++
		if r.Energy-energy < o.Tolerance && r.Iterations >= fewest {
			r.Stop = Converged
		}
		r.Energy = energy
		o.accept(r.Iterations, energy)
	}
	return r
}

// Report is how an optimiser ended.
type Report struct {
	Energy     float64
	Iterations int
	Stop       Stop
}

// Optimiser moves x towards a minimum. Its last evaluation of f is at the x that it leaves.
type Optimiser func(a *raster.Arena, f Objective, x []float32, o Options) Report

// backtracks bounds how often one step is shortened.
const backtracks = 12

// Descent is gradient descent with a fixed step, as in Liao's (2019) Algorithm 2. A step that would raise the
// energy is halved instead, and grows back a little after each success.
func Descent(a *raster.Arena, f Objective, x []float32, o Options) Report {
	defer a.Release(a.Mark())
	gradient, trial, trialGradient := a.Floats(len(x)), a.Floats(len(x)), a.Floats(len(x))
	step := o.Step
	return o.iterate(func() float64 { return f(gradient, x) }, 1, func(before float64) (float64, Stop) {
		for range 2*backtracks + 1 {
			vec.Linear(trial, 1, x, float32(-step), gradient, 0)
			if energy := f(trialGradient, trial); energy < before {
				copy(x, trial)
				gradient, trialGradient = trialGradient, gradient
				step = min(1.1*step, o.Step)
				return energy, ""
			}
			step /= 2
		}
		return 0, Stalled
	})
}

// MaxParameters is the most unknowns that Marquardt takes.
const MaxParameters = 6

// Squares returns a sum of squared residuals r at x, and sets normal to JᵀJ, row by row, and gradient to Jᵀr,
// for their Jacobian J. It may return +Inf where x is not allowed.
type Squares func(normal, gradient []float64, x []float32) float64

// Marquardt is the Levenberg-Marquardt method. It has no use for the options' Step. Its last evaluation of f
// is at the x that it leaves.
func Marquardt(f Squares, x []float32, o Options) Report {
	var here, there struct {
		normal   [MaxParameters * MaxParameters]float64
		gradient [MaxParameters]float64
	}
	n, damping := len(x), 1e-3
	return o.iterate(func() float64 { return f(here.normal[:n*n], here.gradient[:n], x) }, 1, func(before float64) (float64, Stop) {
		for try := 0; try <= backtracks/3; try, damping = try+1, max(10*damping, 0.1) {
			solved := here
			for k := range n {
				solved.normal[k*n+k] *= 1 + damping
			}
			if !linalg.Cholesky(solved.normal[:n*n], n) {
				continue
			}
			linalg.Solve(solved.normal[:n*n], solved.gradient[:n])
			var trial [MaxParameters]float32
			for k, v := range x {
				trial[k] = v - float32(solved.gradient[k])
			}
			if energy := f(there.normal[:n*n], there.gradient[:n], trial[:n]); energy < before {
				copy(x, trial[:n])
				here, damping = there, damping/10
				return energy, ""
			}
		}
		return 0, Stalled
	})
}
