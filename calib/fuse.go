package calib

import (
	"cmp"
	"math"

	"github.com/hsregd/hsregd/kernel/linalg"
)

const (
	// A tile is held back if its slit is at least stepPixels (RMS) from the calibration's, and further than
	// their errors allow: the squares of its ten terms add up to stepChiSquare, or of its two means to shiftChiSquare.
	stepPixels     = 0.15
	stepChiSquare  = 50
	shiftChiSquare = 11
	// stepTiles such tiles in a row, which agree with each other, begin a new version.
	stepTiles = 3
	// wander is how far each term is expected to move from one tile to the next, in pixels.
	wander = 0.0003
	// driftShare is the weight of the newest tile in Calibration.Drift.
	driftShare = 0.1
)

// Fuse updates the calibration with one tile's evidence. It is deterministic, so a stored calibration
// and a Tracker's own copy stay equal when both get the same tiles.
func (c *Calibration) Fuse(e *Evidence) Outcome {
	if !e.Valid || c.Pinned {
		return Ignored
	}
	// Tiles are averaged as if all their keystone were applied, so that the first do not spoil the slit once it is.
	change := Skew{DX: c.Skew.DX - e.Skew.DX, Slope: c.Skew.Slope - e.Skew.Slope, DY: c.Skew.DY - e.Skew.DY}
	c.Slit.shift(change)
	c.Candidate.Slit.shift(change)
	c.Skew = e.Skew
	tiles := c.Tiles
	outcome := c.fuseSlit(e)
	c.Habit = e.Habit
	if outcome != Rejected {
		c.fuseKeystones(e, tiles)
		c.Blur.fuse(&e.Blur)
	}
	return outcome
}

func (c *Calibration) fuseSlit(e *Evidence) Outcome {
	switch {
	case !c.Known():
		c.begin(max(c.Version, 1), &Candidate{Tiles: 1, Mirrored: e.Mirrored, Slit: e.Slit.smoothed()}, e)
		return Fused
	case c.agrees(e):
		c.follow(&e.Slit)
		c.Slit.fuse(&e.Slit)
		c.Tiles, c.Candidate = c.Tiles+1, Candidate{}
		c.Scatter += (e.Scatter - c.Scatter) * max(1/float64(c.Tiles), driftShare)
		return Fused
	}
	if held := &c.Candidate; held.Tiles > 0 && held.Mirrored == e.Mirrored && held.Slit.agrees(&e.Slit) {
		held.Slit.fuse(&e.Slit)
		held.Tiles++
	} else {
		*held = Candidate{Tiles: 1, Mirrored: e.Mirrored, Slit: e.Slit.smoothed()}
	}
	if c.Candidate.Tiles < stepTiles {
		return Rejected
	}
	c.begin(c.Version+1, &c.Candidate, e)
	return Stepped
}

func (c *Calibration) agrees(e *Evidence) bool {
	return e.Mirrored == c.Mirrored && c.Slit.agrees(&e.Slit)
}

// begin starts a version. Keystone stays, since it belongs to the spectrometer and not to its mount.
func (c *Calibration) begin(version int, from *Candidate, e *Evidence) {
	c.Version, c.Tiles, c.Mirrored, c.Slit, c.Scatter = version, from.Tiles, from.Mirrored, from.Slit, e.Scatter
	c.Candidate, c.Drift = Candidate{}, [2][SlitTerms]float64{}
	c.Blur = Blur{} // a remounted camera may have been focused again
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

type slitMatrix = [SlitTerms * SlitTerms]float64

// innovation returns, for one axis, how a measured slit z differs from the estimate x, in standard errors:
// L⁻¹(z - x), where L Lᵀ = P + R is the covariance of the difference. It also returns L.
func (s *Slit) innovation(other *Slit, axis int) (difference [SlitTerms]float64, factor slitMatrix, ok bool) {
	for i := range factor {
		factor[i] = s.Covariance[axis][i] + other.Covariance[axis][i]
	}
	for k := range difference {
		difference[k] = other.Terms[axis][k] - s.Terms[axis][k]
	}
	if !linalg.Cholesky(factor[:], SlitTerms) {
		return difference, factor, false
	}
	linalg.Forward(factor[:], difference[:])
	return difference, factor, true
}

// agrees reports whether two slits could be the same.
func (s *Slit) agrees(other *Slit) bool {
	var chiSquare, ofMeans float64
	for axis := range 2 {
		difference, _, ok := s.innovation(other, axis)
		if !ok {
			return false
		}
		ofMeans += difference[0] * difference[0]
		for _, d := range difference {
			chiSquare += d * d
		}
	}
	return chiSquare < stepChiSquare && ofMeans < shiftChiSquare || slitDistance(&s.Terms, &other.Terms) < stepPixels
}

// fuse is the measurement update of a Kalman filter (Kalman 1960) whose state is the slit. For the estimate x
// with covariance P, and a measurement z with covariance R:
//
//	x += P (P + R)⁻¹ (z - x)        P -= P (P + R)⁻¹ P
//
// With G = P L⁻ᵀ these are x += G L⁻¹(z - x) and P -= G Gᵀ, which keeps P symmetric.
func (s *Slit) fuse(other *Slit) {
	const n = SlitTerms
	for axis := range 2 {
		difference, factor, ok := s.innovation(other, axis)
		if !ok {
			continue
		}
		gains := s.Covariance[axis]
		for i := range n {
			linalg.Forward(factor[:], gains[i*n:][:n])
		}
		for i := range n {
			for k := range n {
				s.Terms[axis][i] += gains[i*n+k] * difference[k]
				for j := range n {
					s.Covariance[axis][i*n+j] -= gains[i*n+k] * gains[j*n+k]
				}
			}
		}
	}
}

// slitDistance returns the RMS distance, across the slit, between two displacements.
func slitDistance(a, b *[2][SlitTerms]float64) float64 {
	var sum float64
	for axis := range 2 {
		for k := range SlitTerms {
			d := a[axis][k] - b[axis][k]
			sum += d * d / float64(2*k+1)
		}
	}
	return math.Sqrt(sum)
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
		variance := cmp.Or(k.Sigma*k.Sigma, usual*usual)
		// A change of a pixel or more is no scatter: the band has its own lens, or is seen from another distance.
		if change := max(abs(m.DX-k.DX), abs(m.Slope-k.Slope), abs(m.DY-k.DY)); change >= farApart && m.Sigma < unlocatedSigma {
			variance = max(variance, change*change)
		}
		gain := variance / (variance + m.Sigma*m.Sigma)
		k.approach(m, gain)
		k.Sigma = max(sqrt((1-gain)*variance), least, min(m.Sigma/4, cmp.Or(k.Sigma, usual)))
		found += (k.DX*k.DX + k.Slope*k.Slope + k.DY*k.DY) / (k.Sigma*k.Sigma + least*least)
	}
	trust := min(max(found/float32(keystoneTerms*len(mean))/doubtful-1, 0), 1)
	applied = applied[:0]
	for _, k := range mean {
		applied = append(applied, Keystone{trust * k.DX, trust * k.Slope, trust * k.DY, k.Sigma})
	}
	return applied, mean
}
