package lddmm

import "github.com/hsregd/hsregd/kernel/vec"

// This file finds one Gauss-Newton step: the minimum of the energy with the Term and the flow linearised.

const (
	// dataDiscount makes the preconditioner assume less information than the tile has on average. With all of
	// it, parts that have no data would converge slowly; with none, all the rest.
	dataDiscount  = 30
	maxConjugate  = 20
	conjugateDone = 0.05
)

// force sets s.scratch to the linearised Term's gradient after the step so far, with the trend settled.
func (s *Solver) force() {
	s.derive(s.change, s.move)
	s.normal.curve(s.scratch, s.change)
	vec.AddScaled(s.scratch.data, 1, s.gradient.data)
	pull := s.trend.pull(&s.terms)
	s.termsMove = s.trend.settle(s.scratch, &pull)
	s.trend.add(s.change, &s.termsMove)
}

// precondition sets s.damping to the inverse of an estimate of the equations' diagonal.
func (s *Solver) precondition() {
	diagonal := func(dst []float32, of *spectrum, information float32) {
		n := of.modes()
		vec.Mul(dst[:n], of.root, of.root)
		vec.Affine(dst[:n], information*float32(n)/dataDiscount, dst, 1)
		copy(dst[n:], dst[:n])
	}
	diagonal(s.ofJitter(s.damping), s.jitter, s.information.jitter.mean())
	for t := range s.flow.steps {
		diagonal(s.ofStep(s.damping, t), s.relief, s.information.flow.mean())
	}
}

// conjugate improves s.move by preconditioned conjugate gradients, and leaves its field in s.change.
func (s *Solver) conjugate() {
	n := len(s.x)
	residual, direction, image := s.residual[:n], s.direction[:n], s.image[:n]
	s.precondition()
	s.force()
	s.adjoint(residual, s.scratch)
	vec.Linear(residual, -1, residual, -1, s.x, 0)
	vec.AddScaled(residual, -1, s.move)
	vec.Div(direction, residual, s.damping)
	size := vec.Dot(residual, direction)
	// The energy counts in units of its own noise, so a small fall for each unknown found means nothing.
	enough, recent := conjugateDone*float32(s.grid.Rows*s.grid.Cols)/100, float32(0)
	for i := 0; i < maxConjugate && size > 0; i++ {
		s.derive(s.scratch, direction)
		s.normal.curve(s.scratch, s.scratch)
		s.trend.settle(s.scratch, &terms{})
		s.adjoint(image, s.scratch)
		vec.AddScaled(image, 1, direction)
		length := size / vec.Dot(direction, image)
		if !(length > 0) {
			break
		}
		vec.AddScaled(s.move, length, direction)
		if recent = recent/2 + length*size/2; recent < enough {
			break
		}
		vec.AddScaled(residual, -length, image)
		vec.Div(image, residual, s.damping)
		next := vec.Dot(residual, image)
		vec.Linear(direction, 1, image, next/size, direction, 0)
		size = next
	}
	s.force()
}

// refit moves both operators towards what the solution suggests, and returns the largest change as a
// logarithm. The unknowns are rescaled, so that the field stays as it is.
func (s *Solver) refit(stage *Stage) (change float32) {
	solution, mean := s.image[:len(s.x)], s.ofStep(s.residual, 0)
	vec.Linear(solution, 1, s.x, 1, s.move, 0)
	clear(mean)
	for t := range s.flow.steps {
		vec.AddScaled(mean, s.gain(), s.ofStep(solution, t))
	}
	set := func(of *spectrum, to Operator) {
		sigma, length := log(to.Sigma/of.Sigma), 2*log(to.Length/of.Length)
		change = max(change, sigma, -sigma, length, -length)
		of.set(to)
	}
	set(s.jitter, s.jitter.refit(s.ofJitter(solution), &s.information.jitter, &stage.Jitter))
	set(s.relief, s.relief.refit(mean, &s.information.flow, &stage.Relief))
	for _, x := range [...][]float32{s.x, s.move} {
		weigh(s.ofJitter(x), s.ofJitter(x), s.jitter.ratio)
		for t := range s.flow.steps {
			weigh(s.ofStep(x, t), s.ofStep(x, t), s.relief.ratio)
		}
	}
	return change
}

// slope returns the derivative of the energy along the step, at the present unknowns.
func (s *Solver) slope() float32 {
	slope := vec.Dot(s.gradient.data, s.change.data) + vec.Dot(s.x, s.move)
	for k, pull := range s.trend.pull(&s.terms) {
		slope += float32(pull * s.termsMove[k])
	}
	return slope
}

// walk moves the unknowns by a share of the step, and makes their field.
func (s *Solver) walk(share float32) {
	vec.AddScaled(s.x, share, s.move)
	for k, v := range s.termsMove {
		s.terms[k] += float64(share) * v
	}
	s.rebuild()
}

func (s *Solver) rebuild() {
	s.field(s.current, s.x)
	s.trend.add(s.current, &s.terms)
}

// stride returns the RMS length of the step, in pixels, where there are data.
func (s *Solver) stride() float32 {
	n := s.normal
	n.push(s.change)
	moved := vec.Dot(n.forces[0], n.cells[0]) + vec.Dot(n.forces[1], n.cells[1])
	return sqrt(moved / (s.information.jitter.mean()*float32(s.grid.Lines) + 1e-20))
}
