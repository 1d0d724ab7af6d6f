package transform

import (
	"github.com/hsregd/hsregd/kernel/internal/flow"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/regular"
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
