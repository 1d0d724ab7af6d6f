package calib

import (
	"hash/crc32"
	"math"

	"github.com/hsregd/hsregd/calib/internal/slit"
)

// PassOf returns the [Carry.Pass] of a pass with a name. It is never zero.
func PassOf(name string) uint32 { return max(crc32.ChecksumIEEE([]byte(name)), 1) }

// passes returns the record with its methods.
func (c *Calibration) passes() *slit.Passes { return (*slit.Passes)(&c.Passes) }

// agreesInShape reports whether a tile could be of the calibration's instrument, whatever its lag.
func (c *Calibration) agreesInShape(e *Evidence) bool {
	level := e.Slit.numbers().WithoutLag()
	level.Terms[1][0] = c.Slit.Terms[1][0]
	return e.Mirrored == c.Mirrored && c.Slit.numbers().Agrees(&level)
}

// complete returns a tile's slit, with the calibration's shape for its prior if the two agree. A tile that saw only one
// side of the slit then does not guess at the other.
func (c *Calibration) complete(e *Evidence) Slit {
	if !c.Known() || !c.agreesInShape(e) {
		return e.Slit.smoothed()
	}
	return Slit(e.Slit.numbers().WithShapeOf(c.Slit.numbers()))
}

// LagScatter returns the standard deviation of the lag from pass to pass, in fixed lines.
func (c *Calibration) LagScatter() float64 {
	walk, own := c.passes().Variances(1)
	return math.Sqrt(walk + own)
}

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
func (c *Calibration) forPass(pass uint32, offset [2]float64) (expected Slit, variance float64) {
	expected = c.Slit
	for axis := 0; axis < 2 && pass != c.Passes.Latest; axis++ {
		expected.Covariance[axis][0] += c.passes().Wandered(axis)
	}
	_, variance = c.passes().Variances(1)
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
