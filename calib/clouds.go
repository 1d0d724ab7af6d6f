package calib

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/detail"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/calib/internal/slit"
	"github.com/hsregd/hsregd/calib/internal/stat"
)

// Clouds stand above the ground, so two detectors that look at different angles see them displaced from it. The field
// is the ground's. Brightness only makes a region a suspect (see package scene): it is cloud if it is not dark in the
// short-wave infrared, as snow is, and if it lies apart from the rest.

const (
	cloudReason = "clouds hide the ground"
	// Snow is darker near 1600 nm than snowRatio times the ground. Cloud is not.
	snowRatio = 0.7
	// A field has followed cloud if apartShare of it is further from the ground's than apartPixels, and than
	// apartSigmas of its standard errors, and alongShare of that distance is along track.
	apartShare, apartPixels, apartSigmas, alongShare = 0.05, 1.5, 2, 0.9
	// A suspect is where the ground is expected if it is within expectedPixels of that.
	expectedPixels = 1.0
	// A tile is all cloud if it is overcastRatio times as bright as the ground of earlier tiles.
	overcastRatio = 3
)

// measureGround is measure, with the clouds left out.
func (e *estimator) measureGround(dst *Result, j *job) outcome {
	all := e.measure(dst, j)
	measured, c := all.reason == "", &j.carry.Calibration
	if measured && overcast(&dst.Evidence, j) {
		return outcome{reason: cloudReason}
	}
	if !e.scene.Sky().Suspects || measured && (asExpected(&dst.Tile, &e.best.Solution.From, e.scene) || suspectsAreSnow(&dst.Tile, e.scene)) {
		return all
	}
	j.underCloud = true
	ground := e.measure(&e.ground, j)
	cloudy := ground.reason == "" && (!measured || liesApart(&dst.Tile, &e.ground.Tile))
	if cloudy && e.ground.Tile.Spacing == detail.Spacing { // its steps are those of small clouds
		j.stepless = true
		ground = e.measure(&e.ground, j)
		cloudy = ground.reason == ""
	}
	switch {
	case cloudy:
		dst.Tile, e.ground.Tile = e.ground.Tile, dst.Tile
		dst.Evidence, e.ground.Evidence = e.ground.Evidence, dst.Evidence
		dst.Certain = e.ground.Certain
		return ground
	case !measured && c.Known() && e.scene.Sky().Covered > 0.5:
		return outcome{reason: cloudReason}
	}
	return all
}

func suspectsAreSnow(t *Tile, s *scene.Scene) bool {
	field := t.field()
	suspects, rest := s.Infrared(&field)
	return suspects < snowRatio*rest
}

// asExpected reports whether a tile lies along track where earlier ones say that the ground does, and agrees there.
func asExpected(t *Tile, from *record.Start, s *scene.Scene) bool {
	if !from.Warm || t.Quality.Mismatch > apartShare {
		return false
	}
	field := t.field()
	var spots, apart float32
	field.EachSpot(func(x, y int) {
		spots++
		if math.Abs(float64(field.Nodes[1][field.NodeNear(x, y)]-field.TrendNear(&from.Trend, 1, x, y))) > expectedPixels && s.SuspectAt(&field, x, y) {
			apart++
		}
	})
	return apart < scene.LeastSuspects*spots
}

// liesApart reports whether the field of a whole tile has followed something else than the ground.
func liesApart(wholeTile, groundTile *Tile) bool {
	whole, ground := wholeTile.field(), groundTile.field()
	var spots, apart float32
	ground.EachSpot(func(x, y int) {
		p, q := whole.Near(x, y), ground.Near(x, y)
		across, along := stat.Abs(p[0]-q[0]), stat.Abs(p[1]-q[1])
		distance := stat.Sqrt(across*across + along*along)
		spots++
		if distance > max(apartPixels, apartSigmas*groundTile.Sigma[ground.NodeNear(x, y)]) && along > alongShare*distance {
			apart++
		}
	})
	return apart > apartShare*spots
}

// overcast reports whether a measured tile shows only cloud. With no ground in it to compare with, it is told by
// being far brighter in the blue than the ground of earlier tiles, no darker in the infrared, and displaced from
// where the ground is expected along track alone.
func overcast(evidence *Evidence, j *job) bool {
	c, now := &j.carry.Calibration, &evidence.Habit
	if !c.Known() || c.Habit.Ground == 0 || now.Ground < overcastRatio*c.Habit.Ground || now.Infrared < snowRatio*c.Habit.Infrared {
		return false
	}
	found := evidence.Slit.smoothed()
	across, along := found.Terms[0][0]-j.expected.Trend[0][0], found.Terms[1][0]-j.expected.Trend[1][0]
	return math.Abs(along) > max(slit.StepPixels, 3*math.Abs(across))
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
