package calib

import "github.com/hsregd/hsregd/kernel/method"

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
		return start{trend: e.trend(problem.origin.After(r.Affine)), mirrored: s.mirrored, sure: true, slack: 2}, r.Matched
	}
}
