package calib

import (
	"cmp"
	"math"

	"github.com/hsregd/hsregd/kernel/lddmm"
)

// conclude writes the best solution to dst, corrected for keystone, with what it tells of the instrument.
func (e *estimator) conclude(dst *Result) {
	best, c := e.best, &e.carry.Calibration
	tile, evidence := &dst.Tile, &dst.Evidence
	tile.copyField(&best.tile)
	evidence.Mirrored, evidence.Habit = tile.Mirrored, best.hyperparameters
	evidence.Habit.Ground = max(cmp.Or(e.sides[1].sky.ground, e.sides[0].sky.ground), 0)
	slit := newSlitFit(tile, best.information, &evidence.Habit)
	evidence.Valid = slit.fit(evidence) && best.tile.Quality.Stop != string(lddmm.WouldFold)
	e.correctKeystone(tile, evidence, c)
	e.measureBlur(dst, c)
	best.label(tile, evidence.Slit.smoothed(), slit.area, evidence.Skew.Sigma)

	tile.Quality = best.tile.Quality
	tile.Quality.Verdict = Measured
	tile.Quality.Iterations = e.iterations
	tile.Quality.Residual = evidence.residual(c)
	tile.summarise()
}

// learn takes in a measured tile, and leaves the state after it in the result.
func (c *Carry) learn(r *Result) {
	c.Last = r.Evidence.Slit.smoothed().Terms
	c.Mirrored, c.Following = r.Tile.Mirrored, true
	c.Calibration.Fuse(&r.Evidence)
	r.Carry.CopyFrom(c)
}

// residual returns the RMS distance between a tile's field and a calibration, or its own slit if that cannot serve.
func (e *Evidence) residual(c *Calibration) float32 {
	var apart float64
	if own := e.Slit.smoothed(); c.Known() && c.Mirrored == e.Mirrored {
		apart = slitDistance(&own.Terms, &c.Slit.Terms)
	}
	return float32(math.Hypot(e.Scatter*math.Sqrt2, apart))
}
