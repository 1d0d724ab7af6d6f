package method

import (
	"math"

	"github.com/hsregd/hsregd/kernel/optimise"
	"github.com/hsregd/hsregd/kernel/regular"
	"github.com/hsregd/hsregd/kernel/transform"
	"github.com/hsregd/hsregd/kernel/vec"
)

// deform finds a dense transformation after the affine start, coarse to fine, and sets the result's nodes to it alone.
func (r *run) deform() {
	a, g := r.arena, r.result.Grid
	defer a.Release(a.Mark())
	basis := regular.NewBasis(a, g.Cols, g.Rows)
	t, path := r.newModel(basis)
	x, length := a.Floats(t.Size()), longest
	basis.Set(r.regulariser(1), 1, x)
	for level := r.coarsest(r.Levels); level >= r.Finest; level-- {
		mark := a.Mark()
		o := r.newObjective(level, t, basis, x)
		r.result.Alpha = r.Alpha
		if r.Alpha == 0 {
			length = o.chooseLength(x, length)
			r.result.Alpha = o.alpha(length)
		}
		o.descend("dense", x, r.result.Alpha, 0.004)
		a.Release(mark)
	}
	t.Apply(r.result.Nodes, x)
	r.result.TimeSteps = r.TimeSteps
	if path != nil {
		r.showFrames(path)
	}
	r.unfold()
}

// newModel returns the method's transformation, and its path if it is a flow.
func (r *run) newModel(basis *regular.Basis) (transform.Transformation, *transform.Path) {
	switch r.Method {
	case NGFCurv:
		return transform.NewDisplacement(r.arena, r.result.Grid, basis), nil
	case Shooting:
		geodesic := transform.NewGeodesic(r.arena, r.result.Grid, basis, r.TimeSteps)
		return geodesic, &geodesic.Path
	}
	flow := transform.NewFlow(r.arena, r.result.Grid, basis, r.TimeSteps)
	return flow, &flow.Path
}

func (s *Settings) regulariser(alpha float64) regular.Regulariser {
	if s.Regulariser == "curvature" {
		return regular.Curvature(alpha)
	}
	return regular.CauchyNavier(alpha, s.Gamma)
}

// descend minimises the energy for an alpha, until a step is worth less than a share of a pixel.
func (o *objective) descend(stage string, x []float32, alpha, share float64) {
	options := optimise.Options{
		Iterations: o.Iterations, Step: 0.25, Tolerance: o.tolerance(share), Accepted: o.watch(stage, o.terms[0].view, &o.distance),
	}
	damping := o.stiffness
	if o.Optimiser == "descent" {
		// On a flow this is Algorithm 2: the gradient in the regulariser's metric, for a fixed number of steps.
		options.Step = o.Step
		if o.TimeSteps > 0 {
			damping, options.Tolerance = 0, 0
		}
	}
	o.basis.Set(o.regulariser(alpha), damping, x)
	o.count(o.optimiser()(o.arena, o.evaluate, x, options))
}

// unfold shrinks the result's nodes until no pixel folds. The penalty in the energy nearly always has seen to that.
func (r *run) unfold() {
	defer r.arena.Release(r.arena.Mark())
	g, nodes := r.result.Grid, r.result.Nodes
	field := r.newField(0)
	for range 64 {
		g.Expand(r.arena, field, nodes, 0)
		if transform.MinJacobian(field) > 0.01 {
			return
		}
		vec.Affine(nodes, 0.9, nodes, 0)
		r.result.Stop = "would fold"
	}
	clear(nodes)
}

// The smoothing lengths that are tried, in nodes, and the ratio from one to the next.
const (
	longest, shortest = 8., 0.4
	lengthRatio       = 1.6
)

// alpha returns the weight at which the regulariser matches the data's stiffness for waves of 2*pi*length.
func (o *objective) alpha(length float64) float64 {
	if o.Regulariser == "curvature" {
		return 2 * o.stiffness * math.Pow(length, 4)
	}
	return math.Sqrt(o.stiffness) * length * length
}

// heldBlock is the side, in the level's pixels, of the blocks that cross-validation holds out. The errors of
// neighbouring pixels are alike, so single pixels would flatter a rough field.
const heldBlock = 6

// chooseLength chooses the smoothness by cross-validation. It holds out a quarter of the image, and loosens
// the regulariser, from a little stiffer than the last level's, until that quarter matches clearly worse. It
// leaves x at the best field.
func (o *objective) chooseLength(x []float32, last float64) (best float64) {
	a, whole, v := o.arena, o.weight, o.terms[0].view
	defer a.Release(a.Mark())
	held, kept := a.Plane(whole.W, whole.H), a.Floats(len(x))
	o.weight = a.Copy(whole)
	defer func() { o.weight = whole }()
	for i, w := range whole.Pix {
		if (i%whole.W/heldBlock+i/whole.W/heldBlock*2)%4 == 0 {
			held.Pix[i], o.weight.Pix[i] = w, 0
		}
	}
	// A level cannot tell detail that is finer than its pixels.
	least := max(shortest, float64(int(1)<<v.level)/float64(o.result.Grid.Spacing))
	lowest := math.Inf(1)
	best = min(last*lengthRatio, longest)
	for length := best; length >= least; length /= lengthRatio {
		o.descend("trial", x, o.alpha(length), 0.01)
		if d := o.compare(held); d < lowest {
			best, lowest = length, d
			copy(kept, x)
		} else if d > lowest+o.tolerance(0.05) { // the stiffest lengths differ by less than this
			break
		}
	}
	if !math.IsInf(lowest, 1) {
		o.basis.Set(o.regulariser(o.alpha(best)), o.stiffness, x)
		copy(x, kept)
	}
	return best
}
