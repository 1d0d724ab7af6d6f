package optimise

import "github.com/hsregd/hsregd/kernel/linalg"

// MaxParameters is the most unknowns that Marquardt takes.
const MaxParameters = 6

// Squares returns a sum of squared residuals r at x, and sets normal to JᵀJ, row by row, and gradient to Jᵀr,
// for their Jacobian J. It may return +Inf where x is not allowed.
type Squares func(normal, gradient []float64, x []float32) float64

// Marquardt is the Levenberg-Marquardt method. It has no use for the options' Step. Its last evaluation of f
// is at the x that it leaves.
func Marquardt(f Squares, x []float32, o Options) Report {
	type system struct {
		normal   [MaxParameters * MaxParameters]float64
		gradient [MaxParameters]float64
	}
	var here, there system
	n, damping := len(x), 1e-3
	r := Report{Energy: f(here.normal[:n*n], here.gradient[:n], x), Stop: Exhausted}
	o.accept(0, r.Energy)
	for failures := 0; r.Iterations < o.Iterations; {
		var trial [MaxParameters]float32
		energy, solved := r.Energy, here
		for k := range n {
			solved.normal[k*n+k] *= 1 + damping
		}
		if linalg.Cholesky(solved.normal[:n*n], n) {
			linalg.Solve(solved.normal[:n*n], solved.gradient[:n])
			for k, v := range x {
				trial[k] = v - float32(solved.gradient[k])
			}
			energy = f(there.normal[:n*n], there.gradient[:n], trial[:n])
		}
		if !(energy < r.Energy) {
			damping, failures = max(10*damping, 0.1), failures+1
			if failures > backtracks/3 {
				return Report{f(here.normal[:n*n], here.gradient[:n], x), r.Iterations, Stalled}
			}
			continue
		}
		copy(x, trial[:n])
		here = there
		damping, failures = damping/10, 0
		if o.advance(&r, energy) {
			r.Stop = Converged
			break
		}
	}
	return r
}
