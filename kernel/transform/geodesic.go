package transform

import (
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/regular"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Geodesic is the transformation of geodesic shooting (Liao 2019, Appendix B). Its unknowns are those of the
// initial velocity alone. Later velocities follow from the momentum m, the basis's operator applied to v:
//
//	dm/dt = -ad*(v, m),   ad*(v, m)_i = sum over j of m_j D_i v_j + D_j (m_i v_j)
//
// by Euler steps, with central differences D. Along a geodesic the energy stays that of the first velocity.
type Geodesic struct {
	Path
	momenta, forces []float32 // for each time step
	// adjoint is the force on the momentum, and next that of the step before.
	adjoint, next, product, slope []float32
}

// NewGeodesic returns a geodesic of so many time steps.
func NewGeodesic(a *raster.Arena, g Grid, b *regular.Basis, steps int) *Geodesic {
	n := b.Size()
	return &Geodesic{newPath(a, g, b, steps), a.Floats(steps * n), a.Floats(steps * n), a.Floats(n), a.Floats(n), a.Floats(n / 2), a.Floats(n / 2)}
}

// Size implements Transformation.
func (g *Geodesic) Size() int { return g.basis.Size() }

// part returns one axis of a field.
func part(field []float32, axis int) []float32 { return field[axis*len(field)/2:][:len(field)/2] }

// derive returns the derivative of one axis of a field along an axis, times sign and the time step. It lasts
// until the next call.
func (g *Geodesic) derive(sign float32, f []float32, axis int) []float32 {
	gain, d := sign/float32(2*g.flow.Spacing*g.steps), g.slope
	w, n := g.basis.W, len(f)
	if axis == 1 {
		vec.Linear(d[w:n-w], gain, f[2*w:], -gain, f, 0)
		vec.Linear(d[:w], gain, f[w:], -gain, f[n-w:], 0)
		vec.Linear(d[n-w:], gain, f, -gain, f[n-2*w:], 0)
		return d
	}
	vec.Linear(d[1:n-1], gain, f[2:], -gain, f, 0)
	for at := 0; at < n; at += w {
		d[at], d[at+w-1] = gain*(f[at+1]-f[at+w-1]), gain*(f[at]-f[at+w-2])
	}
	return d
}

// Apply implements Transformation.
func (g *Geodesic) Apply(nodes, x []float32) {
	g.basis.Synthesise(g.flow.Velocity(0), x)
	copy(g.momenta, g.flow.Velocity(0))
	g.basis.Momentum(g.at(g.momenta, 0))
	for t := range g.steps - 1 {
		v, m, next := g.flow.Velocity(t), g.at(g.momenta, t), g.at(g.momenta, t+1)
		copy(next, m)
		for i := range 2 {
			for j := range 2 {
				vec.AddProduct(part(next, i), part(m, j), g.derive(-1, part(v, j), i))
				vec.Mul(g.product, part(m, i), part(v, j))
				vec.AddScaled(part(next, i), 1, g.derive(-1, g.product, j))
			}
		}
		copy(g.flow.Velocity(t+1), next)
		g.basis.Velocity(g.flow.Velocity(t + 1))
	}
	g.Trace(nodes, g.steps)
}

// Adjoint implements Transformation. It gives the gradient with respect to the initial velocity, which the
// thesis leaves open, by running the transpose of each Euler step backwards. D is antisymmetric, so for a
// force a on ad*(v, m) the forces are
//
//	on m_j:  sum over i of a_i D_i v_j - v_i D_i a_j
//	on v_j:  sum over i of -D_i (a_i m_j) - m_i D_j a_i
func (g *Geodesic) Adjoint(gradient, force []float32) {
	g.traceAdjoint(g.forces, force)
	clear(g.adjoint)
	for t := g.steps - 1; t >= 0; t-- {
		v, m := g.flow.Velocity(t), g.at(g.momenta, t)
		a, onV := g.adjoint, g.at(g.forces, t)
		copy(g.next, a)
		for i := range 2 {
			for j := range 2 {
				vec.AddProduct(part(g.next, j), part(a, i), g.derive(-1, part(v, j), i))
				vec.AddProduct(part(g.next, j), part(v, i), g.derive(1, part(a, j), i))
				vec.Mul(g.product, part(a, i), part(m, j))
				vec.AddScaled(part(onV, j), 1, g.derive(1, g.product, i))
				vec.AddProduct(part(onV, j), part(m, i), g.derive(1, part(a, i), j))
			}
		}
		if t > 0 {
			g.basis.Velocity(onV)
			vec.Linear(g.adjoint, 1, g.next, 1, onV, 0)
		}
	}
	g.basis.Momentum(g.next)
	vec.Linear(gradient, 1, g.next, 1, g.at(g.forces, 0), 0)
	g.basis.Analyse(gradient)
}
