package transform

import "math"

// Affine is the displacement dx = a[0] + a[1]*x + a[2]*y, dy = a[3] + a[4]*x + a[5]*y. Its zero value moves
// nothing.
type Affine [6]float64

// RST returns the displacement that turns by an angle, in radians from x towards y, and scales, both about
// (cx, cy), and then shifts by (tx, ty).
func RST(angle, scale, tx, ty, cx, cy float64) Affine {
	sin, cos := math.Sincos(angle)
	a, b := scale*cos-1, scale*sin
	return Affine{tx - a*cx + b*cy, a, -b, ty - b*cx - a*cy, b, a}
}

// At returns the displacement of a point.
func (a Affine) At(x, y float64) (dx, dy float64) {
	return a[0] + a[1]*x + a[2]*y, a[3] + a[4]*x + a[5]*y
}

// After returns the displacement of first moving by b, and then by a.
func (a Affine) After(b Affine) (c Affine) {
	for i := range c {
		c[i] = a[i] + b[i] + a[i/3*3+1]*b[i%3] + a[i/3*3+2]*b[3+i%3]
	}
	return c
}

// Compose makes the nodes, in place, stand for their own displacement followed by an affine one.
func (g Grid) Compose(nodes []float32, a Affine) {
	n := g.Cols * g.Rows
	for i := range n {
		u, v := float64(nodes[i]), float64(nodes[n+i])
		dx, dy := a.At(g.Place(i%g.Cols)+u, g.Place(i/g.Cols)+v)
		nodes[i], nodes[n+i] = float32(u+dx), float32(v+dy)
	}
}

// Decompose is the adjoint of Compose: it turns a force, in place, into that on the nodes before it.
func (g Grid) Decompose(force []float32, a Affine) {
	n := g.Cols * g.Rows
	for i := range n {
		u, v := float64(force[i]), float64(force[n+i])
		force[i], force[n+i] = float32(u+a[1]*u+a[4]*v), float32(v+a[2]*u+a[5]*v)
	}
}

// Family is a kind of parametric transformation. Its value is its number of unknowns.
type Family int

// The families.
const (
	Translation Family = 2
	Rigid       Family = 3 // adds rotation
	Similarity  Family = 4 // adds scale
	Stretch     Family = 5 // scales x and y apart
	General     Family = 6 // any affine map
)

// Parametric is a family of transformations of a grid. Its unknowns are scaled so that each unit moves the
// pixels by about one, and it turns and scales about the middle of the image.
type Parametric struct {
	Grid   Grid
	Family Family
	at     [6]float32
}

// Size implements Transformation.
func (p *Parametric) Size() int { return int(p.Family) }

// Affine returns the displacement of the unknowns.
func (p *Parametric) Affine(x []float32) Affine {
	var u [6]float64
	for i, v := range x {
		u[i] = float64(v)
	}
	cx, cy := float64(p.Grid.W-1)/2, float64(p.Grid.H-1)/2
	rx, ry := float64(p.Grid.W)/math.Sqrt(12), float64(p.Grid.H)/math.Sqrt(12)
	if p.Family == General {
		xx, xy, yx, yy := u[2]/rx, u[3]/ry, u[4]/rx, u[5]/ry
		return Affine{u[0] - xx*cx - xy*cy, xx, xy, u[1] - yx*cx - yy*cy, yx, yy}
	}
	radius := math.Hypot(rx, ry)
	wider, taller := math.Expm1(u[4]/radius), math.Expm1(-u[4]/radius)
	return RST(u[2]/radius, math.Exp(u[3]/radius), u[0], u[1], cx, cy).After(Affine{-wider * cx, wider, 0, -taller * cy, 0, taller})
}

// Derivative returns that of Affine with respect to unknown k.
func (p *Parametric) Derivative(x []float32, k int) (d Affine) {
	// Affine is in float64, and is linear but for a rotation and scales, which this step moves very little.
	const step = 1. / 64
	var near [6]float32
	copy(near[:], x)
	near[k] = x[k] + step
	above, high := p.Affine(near[:len(x)]), near[k]
	near[k] = x[k] - step
	for i, below := range p.Affine(near[:len(x)]) {
		d[i] = (above[i] - below) / float64(high-near[k])
	}
	return d
}

// Apply implements Transformation.
func (p *Parametric) Apply(nodes, x []float32) {
	copy(p.at[:], x)
	clear(nodes)
	p.Grid.Compose(nodes, p.Affine(x))
}

// Adjoint implements Transformation.
func (p *Parametric) Adjoint(gradient, force []float32) {
	var moments Affine
	g, n := p.Grid, len(force)/2
	for i, f := range force {
		m := moments[i/n*3:]
		m[0], m[1], m[2] = m[0]+float64(f), m[1]+float64(f)*g.Place(i%g.Cols), m[2]+float64(f)*g.Place(i%n/g.Cols)
	}
	for k := range gradient {
		var sum float64
		for i, d := range p.Derivative(p.at[:len(gradient)], k) {
			sum += d * moments[i]
		}
		gradient[k] = float32(sum)
	}
}
