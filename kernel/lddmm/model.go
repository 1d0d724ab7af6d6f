package lddmm

import (
	"math"

	"github.com/hsregd/hsregd/kernel/vec"
)

// model maps the unknowns to a field, less its trend. The unknowns are those of the jitter, and then those
// of the velocity in each time step. The velocity's norm is its mean over time, so that the size of a
// displacement that the operator expects does not depend on the number of steps.
type model struct {
	grid           Grid
	relief, jitter *spectrum
	flow           *flow
	step           []float32 // one time step's velocity
}

// Padding of the transforms, in nodes and in lines.
const (
	reliefPadding = 6
	jitterPadding = 24
)

func newModel(g Grid) model {
	return model{
		grid: g, flow: newFlow(g), step: make([]float32, 2*g.nodes()),
		relief: newSpectrum(g.Cols, g.Rows, Spacing, reliefPadding), jitter: newSpectrum(g.Lines, 1, 1, jitterPadding),
	}
}

func (m *model) reset(g Grid, relief, jitter Operator) {
	m.grid, m.flow.Grid, m.flow.steps, m.step = g, g, 1, m.step[:2*g.nodes()]
	m.relief.reset(g.Cols, g.Rows, g.Stride, relief)
	m.jitter.reset(g.Lines, 1, 0, jitter)
	for t := range m.flow.velocity {
		m.flow.velocity[t] = m.flow.velocity[t][:len(m.step)]
		clear(m.flow.velocity[t])
	}
}

// unknowns returns how many there are with the given number of time steps.
func (m *model) unknowns(steps int) int { return 2 * (m.jitter.modes() + steps*m.relief.modes()) }

func (m *model) ofJitter(x []float32) []float32      { return x[:m.unknowns(0)] }
func (m *model) ofStep(x []float32, t int) []float32 { return x[m.unknowns(t):m.unknowns(t+1)] }
func (m *model) gain() float32                       { return 1 / sqrt(float32(m.flow.steps)) }

// field sets dst to the field of the unknowns, and makes that the point of derive and adjoint.
func (m *model) field(dst *Field, x []float32) {
	m.jitter.synthesise(dst.data[len(m.step):], m.ofJitter(x), 1)
	for t := range m.flow.steps {
		m.relief.synthesise(m.flow.velocity[t], m.ofStep(x, t), m.gain())
	}
	m.flow.integrate(dst.flow())
}

// derive sets dst to the change of field that a small change of the unknowns makes.
func (m *model) derive(dst *Field, change []float32) {
	m.jitter.synthesise(dst.data[len(m.step):], m.ofJitter(change), 1)
	clear(m.step)
	for t := range m.flow.steps {
		m.relief.synthesise(m.step, m.ofStep(change, t), m.gain())
		m.flow.advance(dst.flow(), t, m.step)
	}
}

// adjoint sets dst to the force on the unknowns, given the force on the field, which it destroys.
func (m *model) adjoint(dst []float32, force *Field) {
	m.jitter.analyse(m.ofJitter(dst), force.data[len(m.step):], 1)
	for t := m.flow.steps - 1; t >= 0; t-- {
		m.flow.retreat(force.flow(), t, m.step)
		m.relief.analyse(m.ofStep(dst, t), m.step, m.gain())
	}
}

// split doubles the time steps, and returns the unknowns that give each half its parent's velocity.
func (m *model) split(x []float32) []float32 {
	m.flow.steps *= 2
	x = x[:m.unknowns(m.flow.steps)]
	for t := m.flow.steps - 1; t >= 0; t-- {
		vec.Affine(m.ofStep(x, t), math.Sqrt2/2, m.ofStep(x, t/2), 0)
	}
	return x
}
