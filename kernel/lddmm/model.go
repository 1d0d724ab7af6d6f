package lddmm

import (
	"math"

	"github.com/hsregd/hsregd/kernel/internal/flow"
	"github.com/hsregd/hsregd/kernel/vec"
)

// model maps the unknowns to a field, less its trend. The unknowns are those of the jitter, and then those
// of the velocity in each time step. The velocity's norm is its mean over time, so that the size of a
// displacement that the operator expects does not depend on the number of steps.
type model struct {
	grid           Grid
	relief, jitter *spectrum
	// flow has velocities in pixels for each time step. The first step starts on the nodes, so it moves them by
	// its velocity as it is, and needs no interpolation.
	flow      flow.Flow
	timeSteps int
	velocity  []float32 // scratch for one time step
}

func newModel(g Grid) model {
	n := 2 * g.nodes()
	return model{
		grid:     g,
		relief:   newSpectrum(g.Cols, g.Rows, Spacing, reliefPadding),
		jitter:   newSpectrum(g.Lines, 1, 1, jitterPadding),
		flow:     flow.Flow{Velocities: make([]float32, maxSteps*n), Path: make([]float32, maxSteps*n)},
		velocity: make([]float32, n),
	}
}

func (m *model) reset(g Grid, relief, jitter Operator) {
	m.grid, m.timeSteps = g, 1
	m.velocity = m.velocity[:2*g.nodes()]
	m.relief.reset(g.Cols, g.Rows, g.Stride, relief)
	m.jitter.reset(g.Lines, 1, 0, jitter)
	m.flow = flow.Flow{
		Cols: g.Cols, Rows: g.Rows, Spacing: Spacing, Stride: g.Stride, VelocityStride: g.Stride, Dt: 1,
		Velocities: m.flow.Velocities, VelocitySize: len(m.velocity), Path: m.flow.Path,
	}
	clear(m.flow.Velocities)
}

// unknowns returns how many there are with the given number of time steps.
func (m *model) unknowns(timeSteps int) int {
	return 2 * (m.jitter.modes() + timeSteps*m.relief.modes())
}

func (m *model) ofJitter(x []float32) []float32          { return x[:m.unknowns(0)] }
func (m *model) ofTimeStep(x []float32, t int) []float32 { return x[m.unknowns(t):m.unknowns(t+1)] }
func (m *model) gain() float32                           { return 1 / sqrt(float32(m.timeSteps)) }

// field sets dst to the field of the unknowns, and makes that the point of tangent and adjoint.
func (m *model) field(dst *Field, x []float32) {
	m.jitter.synthesise(dst.lineOffsets(), m.ofJitter(x), 1)
	for t := range m.timeSteps {
		m.relief.synthesise(m.flow.Velocity(t), m.ofTimeStep(x, t), m.gain())
	}
	copy(dst.flow(), m.flow.Velocity(0))
	for t := 1; t < m.timeSteps; t++ {
		m.flow.Step(dst.flow(), t)
	}
}

// tangent sets dst to J·change, where J is the derivative of the field with respect to the unknowns.
func (m *model) tangent(dst *Field, change []float32) {
	m.jitter.synthesise(dst.lineOffsets(), m.ofJitter(change), 1)
	clear(dst.flow())
	m.relief.synthesise(dst.flow(), m.ofTimeStep(change, 0), m.gain())
	for t := 1; t < m.timeSteps; t++ {
		m.relief.synthesise(m.velocity, m.ofTimeStep(change, t), m.gain())
		m.flow.Tangent(dst.flow(), t, m.velocity)
	}
}

// adjoint sets dst to Jᵀ·gradient, and destroys gradient.
func (m *model) adjoint(dst []float32, gradient *Field) {
	m.jitter.analyse(m.ofJitter(dst), gradient.lineOffsets(), 1)
	for t := m.timeSteps - 1; t > 0; t-- {
		m.flow.Adjoint(gradient.flow(), t, m.velocity)
		m.relief.analyse(m.ofTimeStep(dst, t), m.velocity, m.gain())
	}
	m.relief.analyse(m.ofTimeStep(dst, 0), gradient.flow(), m.gain())
}

// split doubles the time steps, and returns the unknowns that give each half its parent's velocity.
func (m *model) split(x []float32) []float32 {
	m.timeSteps *= 2
	x = x[:m.unknowns(m.timeSteps)]
	for t := m.timeSteps - 1; t >= 0; t-- {
		vec.Affine(m.ofTimeStep(x, t), math.Sqrt2/2, m.ofTimeStep(x, t/2), 0)
	}
	return x
}

// steepness returns the largest slope of any time step's velocity, in px/px.
func (m *model) steepness() float32 {
	var square float32
	g := m.grid
	for plane := range 2 * m.timeSteps {
		v := m.flow.Velocities[plane*g.nodes():]
		for row := range g.Rows - 1 {
			for i := row * g.Stride; i < row*g.Stride+g.Cols-1; i++ {
				across, down := v[i+1]-v[i], v[i+g.Stride]-v[i]
				square = max(square, across*across+down*down)
			}
		}
	}
	return sqrt(square) / Spacing
}
