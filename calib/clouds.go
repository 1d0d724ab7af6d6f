package calib

import (
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/calib/internal/verify"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/vec"
)

// The field is the ground's. Brightness only makes a region a suspect (see package scene): it is cloud if it is not dark
// in the short-wave infrared, as snow is, and if it lies along track from the ground (see package verify).

const (
	cloudReason = "clouds hide the ground"
	// Snow is darker near 1600 nm than snowRatio times the ground. Cloud is not.
	snowRatio = 0.7
	// A tile is given up if cloud is overcastShare of what is found, or of the tile if nothing is. Under a mask maskedShare
	// is enough, since the thickest cloud is not counted.
	overcastShare, maskedShare = 0.5, 0.25
)

// expectGround returns the ground as the instrument's history has it. It is empty if there is none.
func (e *estimator) expectGround(j *job) verify.Ground {
	p, ground := &j.expected, e.history
	if !p.Warm {
		return verify.Ground{}
	}
	ground.Shape(j.Span, lddmm.Spacing)
	ground.Field.SetTrend(j.Span, &p.Trend)
	ground.Field.AddColumns(p.Columns)
	vec.Fill(ground.Variance.Pix, float32(p.variance+(p.slit.Covariance[0][0]+p.slit.Covariance[1][0])/2))
	return verify.Ground{Solution: ground, Blue: p.Habit.Ground, Infrared: p.Habit.Infrared}
}

// mayBeClouded reports whether a tile is worth solving without its suspects too.
func mayBeClouded(best *verify.Report, history verify.Ground, s *scene.Scene) bool {
	if !s.Sky().Suspects || best.Cover == 0 {
		return s.Sky().Suspects
	}
	if followed, unmatched := best.Clouded(history); best.Solution.From.Warm && history.Blue > 0 && followed+unmatched < scene.LeastSuspects {
		return false
	}
	return !isSnow(best, history, s)
}

// isSnow reports whether a solution's suspects are darker in the infrared than the rest, or than earlier ground.
func isSnow(r *verify.Report, history verify.Ground, s *scene.Scene) bool {
	suspects, rest := s.Infrared(&r.Solution.Field)
	return suspects < snowRatio*rest || vec.IsNaN(rest) && suspects < snowRatio*history.Infrared
}

// followsCloud reports whether the best that was found of a known instrument's tile is not the ground.
func followsCloud(best *verify.Report, history verify.Ground, s *scene.Scene) bool {
	followed, _ := best.Clouded(history)
	cloudy := followed > overcastShare*best.Cover || best.Solution.From.Masked && followed > maskedShare*best.Cover
	return cloudy && !isSnow(best, history, s)
}

// noteGround records how bright a measured tile's ground is.
func noteGround(h *Habit, s *scene.Scene, field *record.Field) {
	if sky := s.Sky(); sky.Watched {
		h.Ground = max(sky.Ground, 0)
		if _, infrared := s.Infrared(field); infrared > 0 {
			h.Infrared = infrared
		}
	}
}
