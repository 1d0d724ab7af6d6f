package method

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/distance"
	"github.com/hsregd/hsregd/kernel/feature"
	"github.com/hsregd/hsregd/kernel/regular"
	"github.com/hsregd/hsregd/kernel/transform"
	"github.com/hsregd/hsregd/kernel/vec"
)

// term is one comparison of a fixed image with a moving one.
type term struct {
	*view
	distance distance.Distance
	gain     float64
}

// leastJacobian is where the penalty against folding begins.
const leastJacobian = 0.15

// objective is the energy of a transformation at one level of the pyramid: the terms, and the regulariser if
// there is a basis. It is the papers' sum over pixels, divided by the pixels that a node stands for.
type objective struct {
	*run
	transformation transform.Transformation
	basis          *regular.Basis
	// start follows the transformation.
	start transform.Affine
	terms []term
	// weight is that of each pixel. It stays as it is during a descent, so that the energy is smooth.
	weight, push kernel.Plane
	force        [2]kernel.Plane
	// own is the transformation's nodes, and nodes the same with the start.
	own, nodes, nodeForce []float32
	// stiffness is how much the terms rise, for each node, when the images are one pixel further apart.
	stiffness float64
	// distance is the terms' part of the last energy.
	distance float64
}

// newObjective sets up the energy of a transformation that is now at x. The edge term is for dense ones only.
func (r *run) newObjective(level int, t transform.Transformation, basis *regular.Basis, x []float32) *objective {
	a, g, images := r.arena, r.result.Grid, r.pyramid[level]
	v := r.newView(level, images)
	w, h := v.fixed.W, v.fixed.H
	o := &objective{
		run: r, transformation: t, basis: basis, start: r.result.Affine,
		weight: a.Plane(w, h), push: a.Plane(w, h), force: [2]kernel.Plane{a.Plane(w, h), a.Plane(w, h)},
		own: a.Floats(g.Size()), nodes: a.Floats(g.Size()), nodeForce: a.Floats(g.Size()),
	}
	gain := math.Pow(float64(int(1)<<level)/float64(g.Spacing), 2)
	o.terms = []term{{v, r.newDistance(v), gain}}
	if r.Sigma > 0 && r.Distance == "ssd" {
		o.terms[0].gain /= r.Sigma * r.Sigma
	}
	if r.EdgeSigma > 0 && basis != nil {
		edges := v.with(feature.Canny(a, images[0], r.CannyBlur), feature.Canny(a, images[1], r.CannyBlur))
		o.terms = append(o.terms, term{edges, distance.NewSSD(a, edges.fixed), gain / (r.EdgeSigma * r.EdgeSigma)})
	}
	t.Apply(o.own, x)
	o.place()
	v.overlap(o.weight)
	o.measureStiffness()
	return o
}

func (r *run) newDistance(v *view) distance.Distance {
	switch r.Distance {
	case "ncc":
		return distance.NewNCC(r.arena, v.fixed)
	case "mi":
		return distance.NewMI(v.fixed)
	case "ngf":
		eta := [2]float32{float32(r.Eta), float32(r.Eta)}
		if r.Eta == 0 {
			eta = [2]float32{distance.Eta(r.arena, v.images[0]), distance.Eta(r.arena, v.images[1])}
		}
		r.result.Eta = float64(eta[0])
		return distance.NewNGF(r.arena, v.fixed, eta[0], eta[1])
	}
	return distance.NewSSD(r.arena, v.fixed)
}

// place sets the nodes and the pixels' field from the transformation's own nodes.
func (o *objective) place() {
	copy(o.nodes, o.own)
	o.result.Grid.Compose(o.nodes, o.start)
	o.terms[0].place(o.nodes)
}

// compare returns the terms for the field as it is placed, and sets the force on that field.
func (o *objective) compare(weight kernel.Plane) (sum float64) {
	clear(o.force[0].Pix)
	clear(o.force[1].Pix)
	for _, t := range o.terms {
		t.pull()
		sum += t.gain * t.distance.Measure(o.push, t.warped.Plane, weight)
		vec.Affine(o.push.Pix, float32(t.gain), o.push.Pix, 0)
		for axis, f := range o.force {
			vec.AddProduct(f.Pix, o.push.Pix, t.warped.Slope[axis].Pix)
		}
	}
	return sum
}

// evaluate is an optimise.Objective.
func (o *objective) evaluate(gradient, x []float32) float64 {
	g := o.result.Grid
	o.transformation.Apply(o.own, x)
	o.place()
	o.distance = o.compare(o.weight)
	g.Gather(o.arena, o.nodeForce, &o.force, o.terms[0].level)
	g.Decompose(o.nodeForce, o.start)
	if o.basis == nil {
		o.transformation.Adjoint(gradient, o.nodeForce)
		return o.distance
	}
	squeeze := g.Squeeze(o.nodeForce, o.own, leastJacobian, float32(8*o.stiffness)*float32(g.Spacing*g.Spacing))
	o.transformation.Adjoint(gradient, o.nodeForce)
	return o.distance + squeeze + o.basis.Energy(gradient, x)
}

// measureStiffness takes the second difference of the terms under a small diagonal shift. It puts every
// distance on one scale, for steps, tolerances and alpha.
func (o *objective) measureStiffness() {
	const shift = 0.4 // of the level's pixels
	v, sum := o.terms[0].view, -2*o.compare(o.weight)
	for _, move := range [...]float32{shift, -2 * shift} {
		for _, f := range v.field {
			vec.Affine(f.Pix, 1, f.Pix, move)
		}
		sum += o.compare(o.weight)
	}
	size := shift * float64(int(1)<<v.level)
	o.stiffness = max(math.Abs(sum)/(4*size*size*o.area()), 1e-9)
}

// area returns the image's size, in nodes.
func (o *objective) area() float64 {
	g := o.result.Grid
	return float64(g.W*g.H) / float64(g.Spacing*g.Spacing)
}

// tolerance returns the energy of moving every pixel by a share of one of the level's pixels.
func (o *objective) tolerance(share float64) float64 {
	return o.stiffness * o.area() * math.Pow(share*float64(int(1)<<o.terms[0].level), 2)
}
