package calib

import (
	"hash/crc32"
	"math"
	"slices"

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

// note counts a tile whose shape agrees with a slit, and its lag. When a pass begins, it widens the slit's errors by
// how far the instrument may have wandered since the last.
func (p *Passes) note(e *Evidence, known *Slit) {
	if p.Count == 0 {
		p.Offset = e.Offset
	}
	if p.Count == 0 || e.Pass != p.Latest {
		for axis := 0; axis < 2 && p.Count > 0; axis++ {
			known.Covariance[axis][0] += p.wandered(axis)
		}
		p.Recent, p.Kept = p.withLatest()
		p.Count++
		p.Latest, p.Blind = e.Pass, 0
		p.From, p.FromVariance = known.Terms[1][0], known.Covariance[1][0]
		p.Shift, p.Lag, p.Weight = known.Terms[0][0], p.From, 0
	}
	p.add(&e.Slit, e.Offset)
}

// add takes a slit into the means of the latest pass.
func (p *Passes) add(measured *Slit, offset [2]float64) {
	if offset != p.Offset { // a pass that was told to expect another lag says nothing of how lags scatter
		return
	}
	weight := 1 / (measured.Covariance[1][0] + 1e-12)
	p.Weight += weight
	p.Shift += (measured.Terms[0][0] - p.Shift) * weight / p.Weight
	p.Lag += (measured.Terms[1][0] - p.Lag) * weight / p.Weight
}

// noteBlind counts a pass that has measured nothing so far.
func (p *Passes) noteBlind(pass uint32) {
	if pass != 0 && pass != p.Latest && pass != p.Unseen {
		p.Blind, p.Unseen = p.Blind+1, pass
	}
}

// withLatest returns Recent and Kept as they will be once the latest pass is over.
func (p *Passes) withLatest() (recent [recentPasses][2]float64, kept int) {
	const leastWeight = 16 // a lag that is not known to a quarter of a line tells nothing of how lags scatter
	if p.Weight < leastWeight {
		return p.Recent, p.Kept
	}
	recent[0] = [2]float64{p.Shift, p.Lag}
	copy(recent[1:], p.Recent[:])
	return recent, min(p.Kept+1, recentPasses)
}

// variances splits how an axis changes from pass to pass into a random walk, with the variance q for each pass, and
// what each pass has of its own, with the variance r. Passes that are k apart then differ by the variance V_k = kq + 2r
// (Durbin and Koopman 2012, chapter 2). Each V is taken from the upper quartile of the differences, so that a few bad
// passes do not count, and is rid of what the errors of measurement explain.
func (p *Passes) variances(axis int) (walk, own float64) {
	const upperQuartile = 1.15 // of the absolute value of a standard normal variable
	recent, kept := p.withLatest()
	if kept < 2 {
		return 0, p.Variance * float64(axis)
	}
	var v [3]float64
	for k := 1; k <= 2 && k < kept; k++ {
		var differences [recentPasses]float64
		for i := range kept - k {
			differences[i] = math.Abs(recent[i][axis] - recent[i+k][axis])
		}
		slices.Sort(differences[:kept-k])
		sigma := differences[(kept-k)*3/4] / upperQuartile
		v[k] = sigma * sigma
	}
	walk = min(max(v[2]-v[1], 0), v[1])
	return walk, max((v[1]-walk)/2-1/max(p.Weight, 1), 0)
}

// wandered returns the variance that the walk along an axis has added since the latest pass.
func (p *Passes) wandered(axis int) float64 {
	const least = 0.01 // pixels for each pass, which a few passes could not show
	walk, _ := p.variances(axis)
	return max(walk, least*least) * float64(p.Blind+1)
}

// LagScatter returns the standard deviation of the lag from pass to pass, in fixed lines.
func (c *Calibration) LagScatter() float64 {
	walk, own := c.Passes.variances(1)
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
		expected.Covariance[axis][0] += c.Passes.wandered(axis)
	}
	_, variance = c.Passes.variances(1)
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
