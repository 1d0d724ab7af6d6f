package calib

import (
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/transform"
)

// viaShearlets returns a finder that improves another's start by the shearlet method (Murphy 2014). That runs on
// each detector's first component, since a canonical pair can be found only once the images are aligned.
func viaShearlets(find finder) finder {
	return func(e *estimator) (start, bool) {
		s, found := find(e)
		if !found {
			return s, false
		}
		p := e.published
		defer p.arena.Release(p.arena.Mark())
		problem, ok := p.pose(&s, e.wholeWindow(s.mirrored), 1)
		if !ok {
			return s, false
		}
		r := method.ShearletStart(p.arena, p.team, &problem.Problem, &p.options.Method)
		return e.affineStart(problem.origin.After(r.Affine), s.mirrored), r.Matched
	}
}

// halves returns the middle of the tile, which is also the length that a trend's slopes are counted over.
func (e *estimator) halves() (across, down float64) {
	return max(float64(e.geometry.Fixed.Samples-1), 1) / 2, max(float64(e.lines-1), 1) / 2
}

// affine returns the affine part of a start, with the tile's first line as line 0.
func (e *estimator) affine(s *start) (a transform.Affine) {
	across, down := e.halves()
	for axis, terms := range s.trend {
		a[3*axis] = terms[0] - terms[1] - terms[alongTerm]
		a[3*axis+1], a[3*axis+2] = terms[1]/across, terms[alongTerm]/down
	}
	return a
}

// affineStart undoes affine.
func (e *estimator) affineStart(a transform.Affine, mirrored bool) start {
	s := start{mirrored: mirrored, slack: 2}
	across, down := e.halves()
	s.trend[0][0], s.trend[1][0] = a.At(across, down)
	for axis := range s.trend {
		s.trend[axis][1], s.trend[axis][alongTerm] = a[3*axis+1]*across, a[3*axis+2]*down
	}
	return s
}
