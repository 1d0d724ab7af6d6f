package calib

import (
	"github.com/hsregd/hsregd/calib/internal/gauge"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/slit"
	"github.com/hsregd/hsregd/calib/internal/stat"
)

// It takes stepTiles tiles in a row that disagree with the calibration, and agree with each other, to begin a new version.
const stepTiles = 3

// Fuse updates the calibration with one tile's evidence. It is deterministic, so a stored calibration
// and a Tracker's own copy stay equal when both get the same tiles.
func (c *Calibration) Fuse(e *Evidence) Outcome {
	teaches := e.Valid && !c.strays(e)
	if !teaches && c.Known() {
		c.passes().NoteBlind(e.Pass)
	}
	if !teaches || c.Pinned {
		return Ignored
	}
	// Tiles are averaged as if all their keystone were applied, so that the first do not spoil the slit once it is.
	tiles, skew := c.Tiles, e.Skew
	if c.Known() {
		skew = Skew(gauge.FollowBias(record.Keystone(c.Skew), record.Keystone(e.Skew), c.Slit.numbers().Gain(e.Slit.numbers())))
	}
	c.setSkew(e.Skew)
	outcome := c.fuseSlit(e)
	c.setSkew(skew)
	if outcome != Rejected || c.Candidate.LagOnly {
		(*record.Habit)(&c.Habit).Follow((*record.Habit)(&e.Habit), c.Tiles)
		(*slit.Columns)(&c.Columns).Fuse((*slit.Columns)(&e.Columns))
		c.fuseKeystones(e, tiles)
		(*gauge.Blur)(&c.Blur).Fuse((*gauge.Blur)(&e.Blur))
	}
	return outcome
}

// setSkew moves the slit to that of bands with another skew.
func (c *Calibration) setSkew(to Skew) {
	change := record.Keystone{DX: c.Skew.DX - to.DX, Slope: c.Skew.Slope - to.Slope, DY: c.Skew.DY - to.DY}
	c.Slit.numbers().Shift(change)
	c.Candidate.Slit.numbers().Shift(change)
	c.Skew = to
}

// strays reports whether a tile is off along track by no more than its own field scatters, far beyond this instrument's habit.
// Such a field has followed something else too, such as waves.
func (c *Calibration) strays(e *Evidence) bool {
	usual, widened := stat.OutlierRatio*c.Scatter, e.Slit
	for k := range SlitTerms {
		widened.Covariance[1][k*SlitTerms+k] += max(e.Scatter*e.Scatter-usual*usual, 0)
	}
	return c.Known() && e.Pass != c.Passes.First && !c.Slit.agrees(&e.Slit) && c.Slit.agrees(&widened)
}

func (c *Calibration) fuseSlit(e *Evidence) Outcome {
	proposed := Candidate{Tiles: 1, Mirrored: e.Mirrored, Slit: e.Slit.smoothed(), Pass: e.Pass, Offset: e.Offset}
	if !c.Known() {
		c.begin(max(c.Version, 1), proposed)
		c.Scatter = e.Scatter
		return Fused
	}
	known, measured := c.Slit.numbers(), e.Slit.numbers()
	proposed.LagOnly = c.agreesInShape(e)
	if c.agrees(e) {
		c.passes().Note(e.Pass, e.Offset, measured, known)
		known.Follow(measured, &c.Drift)
		c.refine(e, e.Offset[1] == c.Passes.Offset[1]) // a pass that was told another lag has its own
		c.Candidate = Candidate{}
		return Fused
	}
	held := &c.Candidate
	if held.Tiles > 0 && held.Mirrored == e.Mirrored && held.agrees(e) {
		held.Slit.numbers().Fuse(measured)
		held.Tiles++
	} else {
		*held = proposed
	}
	// A pass may correct what it began itself. Any other change needs two passes.
	if held.Tiles >= stepTiles && (e.Pass != held.Pass || e.Pass == c.Passes.First) {
		c.begin(c.Version+1, *held)
		c.Scatter = e.Scatter
		return Stepped
	}
	if proposed.LagOnly { // only the lag is held back
		c.passes().Note(e.Pass, e.Offset, measured, known)
		c.refine(e, false)
	}
	return Rejected
}

// agrees reports whether a tile confirms the candidate. A change of shape is confirmed whatever the tile's lag, to
// which the candidate then moves.
func (held *Candidate) agrees(e *Evidence) bool {
	if !held.LagOnly && e.Pass != held.Pass {
		held.Slit = Slit(held.Slit.numbers().WithoutLag())
		held.Slit.Terms[1][0], held.Offset = e.Slit.Terms[1][0], e.Offset
	}
	return held.Slit.agrees(&e.Slit)
}

// refine fuses a tile into this version.
func (c *Calibration) refine(e *Evidence, withLag bool) {
	measured := slit.Slit(e.Slit)
	if !withLag {
		measured = measured.WithoutLag()
	}
	c.Slit.numbers().Fuse(&measured)
	c.Tiles++
	c.Scatter = float64(stat.Towards(float32(c.Scatter), float32(e.Scatter), c.Tiles))
}

func (c *Calibration) agrees(e *Evidence) bool {
	return e.Mirrored == c.Mirrored && c.Slit.agrees(&e.Slit)
}

// begin starts a version from a candidate. Nothing that was learned of another geometry outlives it.
func (c *Calibration) begin(version int, from Candidate) {
	var step [2]float64
	if !from.LagOnly && c.Known() {
		step = [2]float64{from.Slit.Terms[0][0] - c.Slit.Terms[0][0], from.Slit.Terms[1][0] - c.Slit.Terms[1][0]}
		(*slit.Columns)(&c.Columns).Resize(0)
		c.FixedKeystone, c.MovingKeystone = c.FixedKeystone[:0], c.MovingKeystone[:0]
		c.Blur = Blur{}
		c.Gauged = [2][]Keystone{c.Gauged[0][:0], c.Gauged[1][:0]}
	}
	c.Version, c.Tiles = version, from.Tiles
	c.Mirrored, c.Slit = from.Mirrored, from.Slit
	c.passes().Restart(from.Pass, from.Offset, from.Slit.numbers(), step)
	c.Candidate, c.Drift = Candidate{}, [2][SlitTerms]float64{}
}

// fuseKeystones takes the keystone of a tile that has the given number before it.
func (c *Calibration) fuseKeystones(e *Evidence, tiles int) {
	// One scene can be far more lopsided than its errors say, and many together cannot.
	gauged := min(tiles, keystoneFirst) + tiles/keystoneEvery
	doubtful := 1 + 4/float32(2+gauged)
	c.FixedKeystone, c.Gauged[0] = fuseKeystone(c.FixedKeystone, c.Gauged[0], e.FixedKeystone, doubtful)
	c.MovingKeystone, c.Gauged[1] = fuseKeystone(c.MovingKeystone, c.Gauged[1], e.MovingKeystone, doubtful)
}

// fuseKeystone adds a measurement, if there is one, to the mean of those before it. It returns that mean, and the
// part of it that is to be applied.
//
// A scene's lopsidedness looks like keystone, so nothing is applied while the bands' mean square, in standard
// errors, stays under doubtful, and all of it from twice that.
func fuseKeystone(applied, mean, measured []Keystone, doubtful float32) (newApplied, newMean []Keystone) {
	if len(measured) == 0 {
		return applied, mean
	}
	if len(mean) != len(measured) {
		mean = append(mean[:0], make([]Keystone, len(measured))...)
		copy(mean, applied)
	}
	var found float32
	for band := range mean {
		found += gauge.FuseKeystone((*record.Keystone)(&mean[band]), (*record.Keystone)(&measured[band]))
	}
	trust := min(max(found/float32(record.KeystoneTerms*len(mean))/doubtful-1, 0), 1)
	applied = applied[:0]
	for _, k := range mean {
		applied = append(applied, Keystone{trust * k.DX, trust * k.Slope, trust * k.DY, k.Sigma})
	}
	return applied, mean
}
