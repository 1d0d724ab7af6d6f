package optimise

import (
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

// remembered is how many steps L-BFGS keeps.
const remembered = 6

// Vectors is how many vectors of unknowns an Optimiser takes from its arena, at most.
const Vectors = 2*remembered + 4

// history holds the last steps and the changes of gradient that they made, the newest first.
type history struct {
	steps, changes [remembered][]float32
	products       [remembered]float32
	count          int
	// scale stands for the inverse Hessian in the directions that no step has tried.
	scale float32
}

// add remembers a step if the energy curved upwards along it. It exchanges both slices for spare ones.
func (h *history) add(step, change *[]float32) {
	product, squared := vec.Dot(*step, *change), vec.Dot(*change, *change)
	if !(product > 0 && squared > 0) {
		h.scale *= 2
		return
	}
	spareStep, spareChange := h.steps[remembered-1], h.changes[remembered-1]
	copy(h.steps[1:], h.steps[:])
	copy(h.changes[1:], h.changes[:])
	copy(h.products[1:], h.products[:])
	h.steps[0], *step = *step, spareStep
	h.changes[0], *change = *change, spareChange
	h.products[0], h.scale = product, product/squared
	h.count = min(h.count+1, remembered)
}

// direction sets dst to the quasi-Newton step, by the two-loop recursion.
func (h *history) direction(dst, gradient []float32) {
	var shares [remembered]float32
	vec.Affine(dst, -1, gradient, 0)
	for k := range h.count {
		shares[k] = vec.Dot(h.steps[k], dst) / h.products[k]
		vec.AddScaled(dst, -shares[k], h.changes[k])
	}
	vec.Affine(dst, h.scale, dst, 0)
	for k := h.count - 1; k >= 0; k-- {
		vec.AddScaled(dst, shares[k]-vec.Dot(h.changes[k], dst)/h.products[k], h.steps[k])
	}
}

// LBFGS is the limited-memory BFGS method (Liu and Nocedal 1989), with Armijo's line search.
func LBFGS(a *raster.Arena, f Objective, x []float32, o Options) Report {
	defer a.Release(a.Mark())
	h := history{scale: float32(o.Step)}
	for k := range remembered {
		h.steps[k], h.changes[k] = a.Floats(len(x)), a.Floats(len(x))
	}
	gradient, step := a.Floats(len(x)), a.Floats(len(x))
	trial, trialGradient := a.Floats(len(x)), a.Floats(len(x))
	return o.iterate(func() float64 { return f(gradient, x) }, 2, func(before float64) (float64, Stop) {
		h.direction(step, gradient)
		slope := float64(vec.Dot(step, gradient))
		for try, share := 0, 1.; ; try, share = try+1, 0.3*share {
			// A step that promises less than the tolerance is not worth shortening.
			if -share*slope < o.Tolerance && (try > 0 || slope >= 0) {
				return 0, Converged
			}
			if try > backtracks || !(slope < 0) {
				return 0, Stalled
			}
			vec.Linear(trial, 1, x, float32(share), step, 0)
			if energy := f(trialGradient, trial); energy <= before+1e-4*share*slope { // Armijo's condition
				copy(x, trial)
				vec.Affine(step, float32(share), step, 0)
				vec.Linear(gradient, 1, trialGradient, -1, gradient, 0)
				h.add(&step, &gradient)
				gradient, trialGradient = trialGradient, gradient
				return energy, ""
			}
		}
	})
}
