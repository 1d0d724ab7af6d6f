package calib

import (
	"hash/crc32"
	"math"

	"github.com/hsregd/hsregd/calib/internal/slit"
)

// This file tells what belongs to a pass, its lag, from what belongs to the instrument.

// PassOf returns the [Carry.Pass] of a pass with a name. It is never zero.
func PassOf(name string) uint32 { return max(crc32.ChecksumIEEE([]byte(name)), 1) }

// unknownVariance, in px^2, is added to a term's variance to leave that term out of a comparison or a fusion.
const unknownVariance = 1e8

// withoutLag returns the slit with nothing known of its lag.
func (s Slit) withoutLag() *Slit {
	s.Covariance[1][0] += unknownVariance
	return &s
}

// agreesInShape reports whether a tile could be of the calibration's instrument, whatever its lag.
func (c *Calibration) agreesInShape(e *Evidence) bool {
	level := e.Slit.withoutLag()
	level.Terms[1][0] = c.Slit.Terms[1][0]
	return e.Mirrored == c.Mirrored && c.Slit.agrees(level)
}

// note counts a tile whose shape agrees with a slit, and its lag.
func (p *Passes) note(e *Evidence, known *Slit) {
	if p.Count == 0 {
		p.Offset = e.Offset
	}
	if p.Count == 0 || e.Pass != p.Latest {
		p.Variance = p.lagVariance()
		p.Count++
		p.Latest = e.Pass
		p.From, p.FromVariance = known.Terms[1][0], known.Covariance[1][0]
		p.Lag, p.Weight = p.From, 0
	}
	// A pass that was told to expect another lag says nothing of how lags scatter.
	if e.Offset == p.Offset {
		weight := 1 / (e.Slit.Covariance[1][0] + 1e-12)
		p.Weight += weight
		p.Lag += (e.Slit.Terms[1][0] - p.Lag) * weight / p.Weight
	}
}

// lagVariance returns the variance of the lag from pass to pass, beyond what the errors of measurement explain:
// the moment estimate of a random effect (DerSimonian and Laird 1986), as a running mean over the recent passes.
func (p *Passes) lagVariance() float64 {
	const recent = 16
	if p.Count < 2 || p.Weight == 0 {
		return p.Variance
	}
	excess := (p.Lag-p.From)*(p.Lag-p.From) - p.FromVariance - 1/p.Weight
	return p.Variance + (max(excess, 0)-p.Variance)/float64(min(p.Count-1, recent))
}

// LagScatter returns the standard deviation of the lag from pass to pass, in fixed lines.
func (c *Calibration) LagScatter() float64 { return math.Sqrt(c.Passes.lagVariance()) }

// Waiting reports whether a change of the instrument's geometry waits for another pass, or for [Calibration.Accept].
func (c *Calibration) Waiting() bool {
	return c.Candidate.Tiles > 0 && !c.Candidate.LagOnly && c.Candidate.Pass != c.Passes.First
}

// Accept begins a new version from the candidate, and reports whether there was one.
func (c *Calibration) Accept() bool {
	if c.Candidate.Tiles == 0 {
		return false
	}
	c.begin(c.Version+1, c.Candidate)
	return true
}

// forPass returns the slit that a pass should expect before it has measured any, given the offset that it was told
// to expect, and the variance of each axis that the slit's own covariance leaves out.
func (c *Calibration) forPass(offset [2]float64) (expected Slit, variance float64) {
	expected, variance = c.Slit, c.Passes.lagVariance()
	if p := &c.Passes; p.Count > 0 && offset[1] != p.Offset[1] {
		// The offset may be the whole lag, or only what a late start adds to the instrument's own.
		own := expected.Terms[1][0] - p.Offset[1]
		expected.Terms[1][0] = own + offset[1]
		change := offset[1] - p.Offset[1]
		variance += min(own*own+1, change*change)
	}
	if c.Waiting() {
		apart := slit.Distance(&c.Slit.Terms, &c.Candidate.Slit.Terms)
		variance += apart * apart / 4
	}
	return expected, variance
}
