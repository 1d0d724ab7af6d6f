package calib

import (
	"cmp"
	"math"

	"github.com/hsregd/hsregd/calib/internal/gauge"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/slit"
	"github.com/hsregd/hsregd/calib/internal/stat"
)

const (
	// It takes stepTiles tiles in a row that disagree with the calibration, and agree with each other, to begin a new version.
	stepTiles = 3
	// wander is how far each term is expected to move from one tile to the next, in pixels.
	wander = 0.0003
	// driftShare is the weight of the newest tile in a running mean, and outlierRatio bounds how far it may lie from that.
	driftShare, outlierRatio = 0.1, 2
)

// Fuse updates the calibration with one tile's evidence. It is deterministic, so a stored calibration
// and a Tracker's own copy stay equal when both get the same tiles.
func (c *Calibration) Fuse(e *Evidence) Outcome {
	teaches := e.Valid && !c.strays(e)
	if !teaches && c.Known() {
		c.Passes.noteBlind(e.Pass)
	}
	if !teaches || c.Pinned {
		return Ignored
	}
	// Tiles are averaged as if all their keystone were applied, so that the first do not spoil the slit once it is.
	change := Skew{DX: c.Skew.DX - e.Skew.DX, Slope: c.Skew.Slope - e.Skew.Slope, DY: c.Skew.DY - e.Skew.DY}
	c.Slit.shift(change)
	c.Candidate.Slit.shift(change)
	c.Skew = e.Skew
	tiles := c.Tiles
	outcome := c.fuseSlit(e)
	if outcome != Rejected || c.Candidate.LagOnly {
		c.Habit.follow(&e.Habit, c.Tiles)
		(*slit.Columns)(&c.Columns).Fuse((*slit.Columns)(&e.Columns))
		c.fuseKeystones(e, tiles)
		c.Blur.fuse(&e.Blur)
	}
	return outcome
}

// strays reports whether a tile's lag is off by no more than its own field scatters, far beyond this instrument's habit.
// Such a field has followed something else too, such as waves.
func (c *Calibration) strays(e *Evidence) bool {
	usual, widened := outlierRatio*c.Scatter, e.Slit
	widened.Covariance[1][0] += max(e.Scatter*e.Scatter-usual*usual, 0)
	return c.Known() && e.Pass != c.Passes.First && !c.Slit.agrees(&e.Slit) && c.Slit.agrees(&widened)
}

func (c *Calibration) fuseSlit(e *Evidence) Outcome {
	proposed := Candidate{Tiles: 1, Mirrored: e.Mirrored, Slit: e.Slit.smoothed(), Pass: e.Pass, Offset: e.Offset}
	if !c.Known() {
		c.begin(max(c.Version, 1), proposed)
		c.Scatter = e.Scatter
		return Fused
	}
	proposed.LagOnly = c.agreesInShape(e)
	if c.agrees(e) {
		c.Passes.note(e, &c.Slit)
		c.follow(&e.Slit)
		measured := &e.Slit
		if e.Offset[1] != c.Passes.Offset[1] { // the lag is that pass's own
			measured = measured.withoutLag()
		}
		c.refine(measured, e.Scatter)
		c.Candidate = Candidate{}
		return Fused
	}
	held := &c.Candidate
	if held.Tiles > 0 && held.Mirrored == e.Mirrored && held.agrees(e) {
		held.Slit.fuse(&e.Slit)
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
		c.Passes.note(e, &c.Slit)
		c.refine(e.Slit.withoutLag(), e.Scatter)
	}
	return Rejected
}

// agrees reports whether a tile confirms the candidate. A change of shape is confirmed whatever the tile's lag, to
// which the candidate then moves.
func (held *Candidate) agrees(e *Evidence) bool {
	if !held.LagOnly && e.Pass != held.Pass {
		held.Slit = *held.Slit.withoutLag()
		held.Slit.Terms[1][0], held.Offset = e.Slit.Terms[1][0], e.Offset
	}
	return held.Slit.agrees(&e.Slit)
}

// refine fuses a tile into this version.
func (c *Calibration) refine(measured *Slit, scatter float64) {
	c.Slit.fuse(measured)
	c.Tiles++
	c.Scatter = float64(towards(float32(c.Scatter), float32(scatter), c.Tiles))
}

// towards returns a running mean of sizes, after the nth. It forgets, and one size counts as at most outlierRatio times
// the mean or as little (Huber 1964). Zero is a size that is not known.
func towards(mean, size float32, n int) float32 {
	if mean == 0 || size == 0 {
		return mean + size
	}
	size = min(max(size, mean/outlierRatio), mean*outlierRatio)
	return mean + (size-mean)*max(1/float32(n), driftShare)
}

// follow takes in the habit of the nth tile.
func (h *Habit) follow(tile *Habit, n int) {
	h.Relief, h.ReliefLength = towards(h.Relief, tile.Relief, n), towards(h.ReliefLength, tile.ReliefLength, n)
	h.Jitter, h.JitterLength = towards(h.Jitter, tile.Jitter, n), towards(h.JitterLength, tile.JitterLength, n)
	h.Ground, h.Infrared = towards(h.Ground, tile.Ground, n), towards(h.Infrared, tile.Infrared, n)
	h.Noise, h.Sweep = towards(h.Noise, tile.Noise, n), towards(h.Sweep, tile.Sweep, n)
}

func (c *Calibration) agrees(e *Evidence) bool {
	return e.Mirrored == c.Mirrored && c.Slit.agrees(&e.Slit)
}

// begin starts a version from a candidate. Nothing that was learned of another geometry outlives it.
func (c *Calibration) begin(version int, from Candidate) {
	passes := Passes{Count: 1, First: from.Pass, Latest: from.Pass, Offset: from.Offset}
	// How the instrument wanders is still known, and a change of its shape is no part of that.
	passes.Variance = c.Passes.Variance
	passes.Recent, passes.Kept = c.Passes.withLatest()
	passes.add(&from.Slit, from.Offset)
	if !from.LagOnly && c.Known() {
		for i := range 2 * passes.Kept {
			passes.Recent[i/2][i%2] += from.Slit.Terms[i%2][0] - c.Slit.Terms[i%2][0]
		}
		(*slit.Columns)(&c.Columns).Resize(0)
		c.FixedKeystone, c.MovingKeystone = c.FixedKeystone[:0], c.MovingKeystone[:0]
		c.Blur = Blur{}
		c.Gauged = [2][]Keystone{c.Gauged[0][:0], c.Gauged[1][:0]}
	}
	c.Version, c.Tiles = version, from.Tiles
	c.Mirrored, c.Slit = from.Mirrored, from.Slit
	c.Passes, c.Candidate = passes, Candidate{}
	c.Drift = [2][SlitTerms]float64{}
}

// follow widens the slit's errors for the next tile: always a little, and more where recent tiles have all
// been on one side of it. So a steady instrument is averaged for long, and a drifting one is still followed.
func (c *Calibration) follow(measured *Slit) {
	const sigmas = 2.5
	for axis := range 2 {
		for k := range SlitTerms {
			drift, variance := &c.Drift[axis][k], &c.Slit.Covariance[axis][k*SlitTerms+k]
			spread := *variance + measured.Covariance[axis][k*SlitTerms+k]
			*drift += driftShare * ((measured.Terms[axis][k]-c.Slit.Terms[axis][k])/math.Sqrt(spread) - *drift)
			excess := *drift**drift - sigmas*sigmas*driftShare/(2-driftShare)
			*variance += wander*wander + driftShare*max(excess, 0)*spread
		}
	}
}

// fuseKeystones takes the keystone of a tile that has the given number before it.
func (c *Calibration) fuseKeystones(e *Evidence, tiles int) {
	// One scene can be far more lopsided than its errors say, and many together cannot.
	doubtful := 1 + 4/float32(2+tiles)
	c.FixedKeystone, c.Gauged[0] = fuseKeystone(c.FixedKeystone, c.Gauged[0], e.FixedKeystone, doubtful)
	c.MovingKeystone, c.Gauged[1] = fuseKeystone(c.MovingKeystone, c.Gauged[1], e.MovingKeystone, doubtful)
}

// fuseKeystone adds a measurement, if there is one, to the mean of those before it, weighing them by their
// information. It returns that mean, and the part of it that is to be applied.
//
// A scene's lopsidedness looks like keystone, so nothing is applied while the bands' mean square, in standard
// errors, stays under doubtful, and all of it from twice that. Scenes under one sun err alike, so those errors have a floor.
func fuseKeystone(applied, mean, measured []Keystone, doubtful float32) (newApplied, newMean []Keystone) {
	const usual, least = 0.3, 0.005
	if len(measured) == 0 {
		return applied, mean
	}
	if len(mean) != len(measured) {
		mean = append(mean[:0], make([]Keystone, len(measured))...)
		copy(mean, applied)
	}
	var found float32
	for band := range mean {
		k, m := &mean[band], &measured[band]
		if m.Sigma >= gauge.UnlocatedSigma && (k.Sigma == 0 || k.Sigma >= usual) { // it has never been found, and that must show
			k.Sigma = m.Sigma
			continue
		}
		variance := cmp.Or(k.Sigma*k.Sigma, usual*usual)
		// A change of a pixel or more is no scatter: the band has its own lens, or is seen from another distance.
		if change := max(stat.Abs(m.DX-k.DX), stat.Abs(m.Slope-k.Slope), stat.Abs(m.DY-k.DY)); change >= gauge.FarApart && m.Sigma < gauge.UnlocatedSigma {
			variance = max(variance, change*change)
		}
		gain := variance / (variance + m.Sigma*m.Sigma)
		k.approach(m, gain)
		k.Sigma = max(stat.Sqrt((1-gain)*variance), least, min(m.Sigma/4, cmp.Or(k.Sigma, usual)))
		found += (k.DX*k.DX + k.Slope*k.Slope + k.DY*k.DY) / (k.Sigma*k.Sigma + least*least)
	}
	trust := min(max(found/float32(record.KeystoneTerms*len(mean))/doubtful-1, 0), 1)
	applied = applied[:0]
	for _, k := range mean {
		applied = append(applied, Keystone{trust * k.DX, trust * k.Slope, trust * k.DY, k.Sigma})
	}
	return applied, mean
}
