package verify

import (
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel/vec"
)

// The field is the ground's, although cloud can give more information. Brightness only makes a region a suspect (see package
// scene). It is cloud if it is not dark in the short-wave infrared, as snow is, and if it lies along track from the ground:
// it stands high, and the two detectors look at different angles.

const (
	// A window lies apart from the ground if it is further than apartPixels from it, and than two standard errors, and
	// alongShare of that distance is along track.
	apartPixels, alongShare = 1.5, 0.9
	// cloudShare of the textured windows is where a solution has followed cloud. Less is left to the robust weights.
	cloudShare = 0.05
	// Snow is darker near 1600 nm than snowRatio times the ground. Cloud is not.
	snowRatio = 0.7
	// A tile is given up if cloud is overcastShare of what is found, or of the tile if nothing is. Under a mask maskedShare
	// is enough, since the thickest cloud is not counted.
	overcastShare, maskedShare = 0.5, 0.25
)

// Ground is where the ground is taken to lie, and how bright it is.
type Ground struct {
	// Solution has its field, and that field's variance.
	*record.Solution
	// Blue and Infrared are its brightness, or zero if that is not known.
	Blue, Infrared float32
}

// ground takes a solution for the ground.
func (r *Report) ground() Ground {
	blue := r.spread[:0]
	for _, w := range r.windows {
		if w.finding == agrees {
			blue = append(blue, w.blue)
		}
	}
	ground := Ground{Solution: r.Solution, Blue: stat.Median(blue)}
	if from := &r.Solution.From; from.Warm && from.Habit.Ground > 0 { // it may be seen only through thin cloud
		ground.Blue = min(ground.Blue, from.Habit.Ground)
	}
	return ground
}

// clouded returns, as shares of the windows that have texture, those where a solution has followed something bright
// that lies along track from the ground, and those where it does not match something bright.
func (r *Report) clouded(ground Ground) (followed, unmatched float64) {
	if ground.Blue <= 0 {
		return 0, 0
	}
	var textured float64
	for i, w := range r.windows {
		if w.finding < disagrees {
			continue
		}
		textured++
		bright := w.blue >= scene.CloudRatio*ground.Blue
		x, y := r.corner(i%r.cols, i/r.cols)
		distance, along := r.apart(&ground.Field, i)
		apart := distance > max(apartPixels, 2*stat.Sqrt(ground.Variance.Pix[ground.NodeAt(x, y)])) && along > alongShare*distance
		switch {
		case bright && w.finding == disagrees:
			unmatched++
		case bright && apart:
			followed++
		}
	}
	return followed / max(textured, 1), unmatched / max(textured, 1)
}

// holdsTheDark reports whether a solution is clearly the better of two in the windows that are too dark for cloud, where
// both see texture and lie apart. Height is then not the cause of their difference: the other is just wrong.
func (r *Report) holdsTheDark(other *Report, blue float32) bool {
	const odds = 5 // thin cloud is not bright, and can win two windows in three
	var wins, losses int
	for i := 0; i < len(r.windows) && r.Level == other.Level; i++ {
		own, others := &r.windows[i], &other.windows[i]
		dark := min(own.finding, others.finding) >= disagrees && max(own.blue, others.blue) <= scene.CloudRatio*blue
		if distance, _ := r.apart(&other.Solution.Field, i); distance <= apartPixels || !dark {
			continue
		}
		if own.correlation > others.correlation {
			wins++
		} else if others.correlation > own.correlation {
			losses++
		}
	}
	return wins > odds*(losses+1)
}

// cloudBeside returns the share of a solution that is cloud, were another the ground. What it merely fails to match
// counts only if the other has left that out, and so does the cloud that its rivals followed.
func (r *Report) cloudBeside(other *Report) float64 {
	ground := other.ground()
	if r.Level < other.Level || r.holdsTheDark(other, ground.Blue) {
		return 0
	}
	followed, unmatched := r.clouded(ground)
	if other.Solution.From.Masked && !r.Solution.From.Masked {
		return max(followed+unmatched, r.cloudSeen)
	}
	return followed
}

// MayBeClouded reports whether the best solution of a tile leaves it worth solving without its suspects too.
func (r *Report) MayBeClouded(history Ground, s *scene.Scene) bool {
	if !s.Sky().Suspects || r.Cover == 0 {
		return s.Sky().Suspects
	}
	followed, unmatched := r.clouded(history)
	if r.Solution.From.Warm && history.Blue > 0 && max(followed+unmatched, r.cloudSeen) < scene.LeastSuspects {
		return false
	}
	return !r.isSnow(history, s)
}

// isSnow reports whether a solution's suspects are darker in the infrared than the rest, or than earlier ground.
func (r *Report) isSnow(history Ground, s *scene.Scene) bool {
	suspects, rest := s.Infrared(&r.Solution.Field)
	return suspects < snowRatio*rest || vec.IsNaN(rest) && suspects < snowRatio*history.Infrared
}

// Overcast reports whether the best solution of a known instrument's tile, if there is any, is not the ground.
func (r *Report) Overcast(history Ground, s *scene.Scene) bool {
	if r.Cover == 0 {
		return history.Blue > 0 && s.Sky().Covered > overcastShare
	}
	followed, _ := r.clouded(history)
	cloudy := followed > maskedShare*r.Cover
	if !r.Solution.From.Masked {
		// The cloud that its rivals followed is still in its images, and finer nodes would follow that too.
		cloudy = followed > overcastShare*r.Cover || history.Blue > 0 && r.cloudSeen > overcastShare
	}
	return cloudy && !r.isSnow(history, s)
}
