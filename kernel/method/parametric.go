package method

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel/optimise"
	"github.com/hsregd/hsregd/kernel/transform"
)

var families = map[string]transform.Family{
	"translation": transform.Translation, "rigid": transform.Rigid, "similarity": transform.Similarity,
	"stretch": transform.Stretch, "affine": transform.General,
}

// family is that of resolved settings.
func (s *Settings) family() transform.Family { return families[s.Transform] }

func (s *Settings) optimiser() optimise.Optimiser {
	if s.Optimiser == "descent" {
		return optimise.Descent
	}
	return optimise.LBFGS
}

// confine replaces the affine displacement so far by a like one of a family.
func (r *run) confine(family transform.Family) {
	a := r.result.Affine
	cx, cy := float64(r.Fixed.W-1)/2, float64(r.Fixed.H-1)/2
	tx, ty := a.At(cx, cy)
	sin, cos := (a[4]-a[2])/2, 1+(a[1]+a[5])/2
	switch family {
	case transform.Translation:
		r.result.Affine = transform.Affine{0: tx, 3: ty}
	case transform.Rigid:
		r.result.Affine = transform.RST(math.Atan2(sin, cos), 1, tx, ty, cx, cy)
	case transform.Similarity, transform.Stretch:
		r.result.Affine = transform.RST(math.Atan2(sin, cos), math.Hypot(sin, cos), tx, ty, cx, cy)
	}
}

// plausible reports whether an affine map could relate two views of one ground: it is no mirror, and
// changes areas less than ninefold.
func plausible(a transform.Affine) bool {
	area := (1+a[1])*(1+a[5]) - a[2]*a[4]
	return area > 1./9 && area < 9
}

// fitParameters improves the affine displacement within a family, coarse to fine.
func (r *run) fitParameters(family transform.Family, levels int, minimise optimise.Optimiser) {
	r.confine(family)
	for level := r.coarsest(levels); level >= r.Finest; level-- {
		mark := r.arena.Mark()
		t := &transform.Parametric{Grid: r.result.Grid, Family: family}
		x := r.arena.Floats(t.Size())
		o := r.newObjective(level, t, nil, x)
		options := optimise.Options{
			Iterations: 30, Step: 0.25 / (o.stiffness * o.area()), Tolerance: o.tolerance(0.02),
			Accepted: r.watch("parametric", o.terms[0].view, nil),
		}
		if r.Method == RigidMI {
			options.Iterations = r.Iterations
			if level == r.Finest {
				options.Tolerance = o.tolerance(0.002)
			}
		}
		// The overlap is held during a descent, so it is valid only nearby.
		reach := float32(int(8) << level)
		r.count(minimise(r.arena, func(gradient, x []float32) float64 {
			if !(slices.Min(x) > -reach && slices.Max(x) < reach) {
				return math.Inf(1)
			}
			return o.evaluate(gradient, x)
		}, x, options))
		if found := o.start.After(t.Affine(x)); plausible(found) {
			r.result.Affine = found
		}
		r.arena.Release(mark)
	}
}

// affineStart finds the start of a dense method. Squared differences of unlike images would lead it away, so
// mutual information stands in for them.
func (r *run) affineStart() {
	start := *r
	if r.Distance == "ssd" && !r.Alike {
		start.Distance = "mi"
	}
	start.fitParameters(transform.General, startLevels, optimise.LBFGS)
}
