package lddmm

import "github.com/hsregd/hsregd/kernel/vec"

// advanceWithoutFolding takes as much of the step as keeps the map invertible, and returns that share.
func (s *Solver) advanceWithoutFolding() float32 {
	s.advance(1)
	for share := float32(1); share >= leastShare; share /= 2 {
		if s.minJacobian >= leastJacobian {
			return share
		}
		s.advance(-share / 2)
	}
	s.advance(-leastShare / 2)
	return 0
}

// backtrack is the line search, and reports whether it moved. If the share a of the step went well past the
// minimum, it goes back to where the secant of the energy's slope E' is zero (Nocedal and Wright 2006, section 3.5):
//
//	a* = a - a·E'(a) / (E'(a) - E'(0))
//
// Slopes serve better than energies, because the robust weights change with the field.
func (s *Solver) backtrack(share, slopeBefore float32) bool {
	slope := s.slope()
	overshot := slopeBefore < 0 && slope > -overshoot*slopeBefore
	if overshot {
		s.advance(-share * slope / (slope - slopeBefore))
	}
	return overshot
}

// slope returns the derivative of the energy along the step, at the present unknowns.
func (s *Solver) slope() float32 {
	slope := vec.Dot(s.gradient.data, s.change.data) + vec.Dot(s.x, s.step)
	for k, gradient := range s.trend.priorGradient(&s.coefficients) {
		slope += float32(gradient * s.trendStep[k])
	}
	return slope
}

// advance moves the unknowns by a share of the step, and makes their field.
func (s *Solver) advance(share float32) {
	vec.AddScaled(s.x, share, s.step)
	for k, v := range s.trendStep {
		s.coefficients[k] += float64(share) * v
	}
	s.updateField()
}

func (s *Solver) updateField() {
	s.field(s.current, s.x)
	s.trend.add(s.current, &s.coefficients)
	s.minJacobian = s.current.MinJacobian()
	for axis, offsets := range s.offsets {
		vec.AddScaled(s.current.Jitter(axis)[:len(offsets)], 1, offsets)
	}
}

// stepLength returns the RMS length of the step, in pixels, weighted by the information.
func (s *Solver) stepLength() float32 {
	n := s.normal
	n.multiplyCells(s.change)
	squares := vec.Dot(n.products[0], n.cells[0]) + vec.Dot(n.products[1], n.cells[1])
	return sqrt(squares / (s.information.jitter.mean()*float32(s.grid.Lines) + 1e-20))
}
