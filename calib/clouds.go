package calib

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/detail"
)

// Clouds stand above the ground, so two detectors that look at different angles see them displaced from it. The field
// is the ground's. Brightness only makes a region a suspect (see sky.go): it is cloud if it is not dark in the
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
func (e *estimator) measureGround(dst *Result) (reason string) {
	reason = e.measure(dst)
	c := &e.carry.Calibration
	if reason == "" && e.overcast(&dst.Evidence) {
		return cloudReason
	}
	watcher := e.skyWatcher()
	if watcher == nil || !watcher.sky.suspects || reason == "" && (e.asExpected(&dst.Tile) || e.suspectsAreSnow(&dst.Tile)) {
		return reason
	}
	all := e.outcome
	e.underCloud = true
	groundReason := e.measure(&e.ground)
	cloudy := groundReason == "" && (reason != "" || liesApart(&dst.Tile, &e.ground.Tile))
	if cloudy && e.ground.Tile.Spacing == detail.Spacing { // its steps are those of small clouds
		e.stepless = true
		cloudy = e.measure(&e.ground) == ""
	}
	e.underCloud, e.stepless = false, false
	switch {
	case cloudy:
		dst.Tile, e.ground.Tile = e.ground.Tile, dst.Tile
		dst.Evidence, e.ground.Evidence = e.ground.Evidence, dst.Evidence
		dst.Certain = e.ground.Certain
		return ""
	case reason != "" && c.Known() && watcher.sky.covered > 0.5:
		e.fault = ""
		return cloudReason
	}
	e.outcome = all
	return reason
}

// skyWatcher returns the detector that has a blue band, or nil.
func (e *estimator) skyWatcher() *side {
	for i := len(e.sides) - 1; i >= 0; i-- {
		if s := &e.sides[i]; s.screened && s.sky.blue >= 0 && s.frame.h > 0 && s.usable {
			return s
		}
	}
	return nil
}

// place returns where a detector's frame shows pixel (x, y) of a tile.
func (e *estimator) place(of *side, t *Tile, x, y int) (col, row int) {
	if of == &e.sides[0] {
		return x, y
	}
	d, origin := t.near(x, y), e.origin()
	col, row = x+int(math.Round(float64(d[0]-origin[0]))), y+int(math.Round(float64(d[1]-origin[1])))
	if t.Mirrored != of.frame.mirrored {
		col = int(float64(of.Samples)/of.scaleX) - 1 - col - 2*of.frame.left
	}
	return col, row
}

// suspectAt reports whether pixel (x, y) of a tile is bright enough to be under cloud.
func (e *estimator) suspectAt(t *Tile, x, y int) bool {
	watcher := e.skyWatcher()
	return watcher != nil && watcher.sky.suspectAt(e.place(watcher, t, x, y))
}

// eachSpot visits pixels that are spread over a tile.
func (t *Tile) eachSpot(visit func(x, y int)) {
	const step = 8
	for y := step / 2; y < t.Lines; y += step {
		for x := step / 2; x < t.Samples; x += step {
			visit(x, y)
		}
	}
}

// infrared returns the mean brightness near 1600 nm of a tile's suspects, and of the rest. It is NaN where there
// are none, or there is no such band.
func (e *estimator) infrared(t *Tile) (suspects, rest float32) {
	var sums, counts [2]float32
	for i := range e.sides {
		s, loaded := &e.sides[i], -1
		t.eachSpot(func(x, y int) {
			col, row := e.place(s, t, x, y)
			if s.sky.infrared < 0 || counts[0]+counts[1] > 0 && loaded < 0 || col < 0 || col >= s.frame.w {
				return
			}
			values := s.sky.row[:s.frame.w]
			if y != loaded {
				loaded = y
				s.nearest(values, s.sky.line, row, s.sky.infrared)
			}
			kind := 1
			if e.suspectAt(t, x, y) {
				kind = 0
			}
			if !math.IsNaN(float64(values[col])) {
				sums[kind] += values[col]
				counts[kind]++
			}
		})
	}
	return sums[0] / counts[0], sums[1] / counts[1]
}

func (e *estimator) suspectsAreSnow(t *Tile) bool {
	suspects, rest := e.infrared(t)
	return suspects < snowRatio*rest
}

// asExpected reports whether a tile lies along track where earlier ones say that the ground does, and agrees there.
func (e *estimator) asExpected(t *Tile) bool {
	from := &e.best.from
	if !from.warm || t.Quality.Mismatch > apartShare {
		return false
	}
	e.nominal.setTrend(e.span, &from.trend)
	var spots, apart float32
	t.eachSpot(func(x, y int) {
		spots++
		if math.Abs(float64(t.near(x, y)[1]-t.Jitter[1][y]-e.nominal.near(x, y)[1])) > expectedPixels && e.suspectAt(t, x, y) {
			apart++
		}
	})
	return apart < leastSuspects*spots
}

// liesApart reports whether the field of a whole tile has followed something else than the ground.
func liesApart(whole, ground *Tile) bool {
	var spots, apart float32
	ground.eachSpot(func(x, y int) {
		p, q := whole.near(x, y), ground.near(x, y)
		across, along := abs(p[0]-q[0]), abs(p[1]-q[1])
		distance := sqrt(across*across + along*along)
		spots++
		if distance > max(apartPixels, apartSigmas*ground.Sigma[ground.nodeNear(x, y)]) && along > alongShare*distance {
			apart++
		}
	})
	return apart > apartShare*spots
}

// overcast reports whether a measured tile shows only cloud. With no ground in it to compare with, it is told by
// being far brighter in the blue than the ground of earlier tiles, no darker in the infrared, and displaced from
// where the ground is expected along track alone.
func (e *estimator) overcast(evidence *Evidence) bool {
	c, now := &e.carry.Calibration, &evidence.Habit
	if !c.Known() || c.Habit.Ground == 0 || now.Ground < overcastRatio*c.Habit.Ground || now.Infrared < snowRatio*c.Habit.Infrared {
		return false
	}
	expected, slit := e.carry.predict(e.geometry, &e.options, e.span), evidence.Slit.smoothed()
	across, along := slit.Terms[0][0]-expected.trend[0][0], slit.Terms[1][0]-expected.trend[1][0]
	return math.Abs(along) > max(stepPixels, 3*math.Abs(across))
}

// noteGround records how bright a measured tile's ground is.
func (e *estimator) noteGround(t *Tile, h *Habit) {
	if watcher := e.skyWatcher(); watcher != nil {
		h.Ground = max(watcher.sky.ground, 0)
		_, infrared := e.infrared(t)
		if infrared > 0 {
			h.Infrared = infrared
		}
	}
}

// cloudFlag returns Clouded for a pixel that was left out as cloud.
func (e *estimator) cloudFlag(t *Tile, x, y int) Flags {
	if e.underCloud && e.suspectAt(t, x, y) {
		return Clouded
	}
	return 0
}
