package transform

import (
	"math"

	"github.com/hsregd/hsregd/kernel/internal/flow"
	"github.com/hsregd/hsregd/kernel/internal/spectral"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/regular"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Path is a velocity for each time step, in pixels for the whole time, and the map that they make.
type Path struct {
	basis *regular.Basis
	steps int
	flow  flow.Flow
}

func newPath(a *raster.Arena, g Grid, b *regular.Basis, steps int) Path {
	return Path{b, steps, flow.Flow{
		Cols: g.Cols, Rows: g.Rows, Spacing: g.Spacing, Stride: g.Cols, VelocityStride: b.W,
		Dt:         -1 / float32(steps),
		Velocities: a.Floats(steps * b.Size()), VelocitySize: b.Size(),
		Path: a.Floats(steps * g.Size()),
	}}
}

// at returns the field of one time step.
func (p *Path) at(fields []float32, t int) []float32 {
	return fields[t*p.basis.Size():][:p.basis.Size()]
}

// Steps returns the number of time steps.
func (p *Path) Steps() int { return p.steps }

// Trace sets nodes to the displacement that the first steps of the last Apply make. Each node is followed
// back in time through the velocities, which are interpolated bilinearly.
func (p *Path) Trace(nodes []float32, steps int) {
	clear(nodes)
	for t := steps - 1; t >= 0; t-- {
		p.flow.Step(nodes, t)
	}
}

// traceAdjoint is the adjoint of a whole Trace: it sets dst to the force on each step's velocity.
func (p *Path) traceAdjoint(dst, force []float32) {
	for t := range p.steps {
		p.flow.Adjoint(force, t, p.at(dst, t))
	}
}

// Displacement is the small-deformation model: its unknowns are those of the displacement itself.
type Displacement struct {
	grid  Grid
	basis *regular.Basis
	field []float32
}

// NewDisplacement returns the model for a basis that covers the grid.
func NewDisplacement(a *raster.Arena, g Grid, b *regular.Basis) *Displacement {
	return &Displacement{g, b, a.Floats(b.Size())}
}

// Size implements Transformation.
func (d *Displacement) Size() int { return d.basis.Size() }

// Apply implements Transformation.
func (d *Displacement) Apply(nodes, x []float32) {
	d.basis.Synthesise(d.field, x)
	spectral.CopyNodes(nodes, d.grid.Cols, d.field, d.basis.W, d.grid.Cols, d.grid.Rows)
}

// Adjoint implements Transformation.
func (d *Displacement) Adjoint(gradient, force []float32) {
	clear(gradient)
	spectral.CopyNodes(gradient, d.basis.W, force, d.grid.Cols, d.grid.Cols, d.grid.Rows)
	d.basis.Analyse(gradient)
}

// Flow is the transformation of LDDMM: the moving image is carried by a velocity that is free in each time
// step. The unknowns are scaled so that the basis's energy of them all is the mean over time.
type Flow struct{ Path }

// NewFlow returns a flow of so many time steps.
func NewFlow(a *raster.Arena, g Grid, b *regular.Basis, steps int) *Flow {
	return &Flow{newPath(a, g, b, steps)}
}

// Size implements Transformation.
func (f *Flow) Size() int { return len(f.flow.Velocities) }

// Apply implements Transformation.
func (f *Flow) Apply(nodes, x []float32) {
	for t := range f.steps {
		v := f.flow.Velocity(t)
		f.basis.Synthesise(v, f.at(x, t))
		vec.Affine(v, float32(math.Sqrt(float64(f.steps))), v, 0)
	}
	f.Trace(nodes, f.steps)
}

// Adjoint implements Transformation. It is the exact derivative of the discrete flow, and tends to Liao's
// equation 3.30: spreading each node's force where it passes is what the Jacobian there accounts for.
func (f *Flow) Adjoint(gradient, force []float32) {
	f.traceAdjoint(gradient, force)
	for t := range f.steps {
		g := f.at(gradient, t)
		f.basis.Analyse(g)
		vec.Affine(g, float32(math.Sqrt(float64(f.steps))), g, 0)
	}
}
