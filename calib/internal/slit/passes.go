package slit

import (
	"errors"
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/stat"
)

// This file tells what belongs to a pass, its lag, from what belongs to the instrument.

// RecentPasses is how many passes tell how the instrument wanders. A bad day is forgotten after so many.
const RecentPasses = 16

// Passes is what a calibration knows of the passes that have taught it. It is calib.Passes.
type Passes struct {
	Count                                            int
	First, Latest                                    uint32
	Offset                                           [2]float64
	Variance, From, FromVariance, Lag, Weight, Shift float64
	Recent                                           [RecentPasses][2]float64
	Kept, Blind                                      int
	Unseen                                           uint32
}

// Restart begins a version with a pass and its slit. How the instrument wanders is still known, and a step is no part of that.
func (p *Passes) Restart(pass uint32, offset [2]float64, measured *Slit, step [2]float64) {
	recent, kept := p.withLatest()
	for i := range recent[:kept] {
		recent[i] = [2]float64{recent[i][0] + step[0], recent[i][1] + step[1]}
	}
	*p = Passes{Count: 1, First: pass, Latest: pass, Offset: offset, Variance: p.Variance, Recent: recent, Kept: kept}
	p.add(measured, offset)
}

// Note counts a tile of a pass that was told to expect an offset. Its shape agrees with the known slit. When a pass begins,
// it widens the slit's errors by how far the instrument may have wandered since the last.
func (p *Passes) Note(pass uint32, offset [2]float64, measured, known *Slit) {
	if p.Count == 0 {
		p.Offset = offset
	}
	if p.Count == 0 || pass != p.Latest {
		for axis := 0; axis < 2 && p.Count > 0; axis++ {
			known.Covariance[axis][0] += p.Wandered(axis)
		}
		p.Recent, p.Kept = p.withLatest()
		p.Count++
		p.Latest, p.Blind = pass, 0
		p.Shift, p.Lag, p.Weight = known.Terms[0][0], known.Terms[1][0], 0
	}
	p.add(measured, offset)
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

// NoteBlind counts a pass that has measured nothing so far.
func (p *Passes) NoteBlind(pass uint32) {
	if pass != 0 && pass != p.Latest && pass != p.Unseen {
		p.Blind, p.Unseen = p.Blind+1, pass
	}
}

// withLatest returns Recent and Kept as they will be once the latest pass is over.
func (p *Passes) withLatest() (recent [RecentPasses][2]float64, kept int) {
	const leastWeight = 16 // a lag that is not known to a quarter of a line tells nothing of how lags scatter
	if p.Weight < leastWeight {
		return p.Recent, p.Kept
	}
	recent[0] = [2]float64{p.Shift, p.Lag}
	copy(recent[1:], p.Recent[:])
	return recent, min(p.Kept+1, RecentPasses)
}

// Variances splits how an axis changes from pass to pass into a random walk, with the variance q for each pass, and
// what each pass has of its own, with the variance r. Passes that are k apart then differ by the variance V_k = kq + 2r
// (Durbin and Koopman 2012, chapter 2). Each V is taken from the upper quartile of the differences, so that a few bad
// passes do not count, and is rid of what the errors of measurement explain.
func (p *Passes) Variances(axis int) (walk, own float64) {
	const upperQuartile = 1.15 // of the absolute value of a standard normal variable
	recent, kept := p.withLatest()
	if kept < 2 {
		return 0, p.Variance * float64(axis)
	}
	var v [3]float64
	for k := 1; k <= 2 && k < kept; k++ {
		var differences [RecentPasses]float64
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

// Wandered returns the variance that the walk along an axis has added since the latest pass.
func (p *Passes) Wandered(axis int) float64 {
	const least = 0.01 // pixels for each pass, which a few passes could not show
	walk, _ := p.Variances(axis)
	return max(walk, least*least) * float64(p.Blind+1)
}

// Check reports whether a record from outside is plausible.
func (p *Passes) Check() error {
	absurd := func(d [2]float64) bool {
		return !stat.Within(-record.MostDisplacement, record.MostDisplacement, d[:]...)
	}
	if min(p.Count, p.Kept, p.Blind) < 0 || p.Kept > RecentPasses || !stat.Within(0, math.MaxFloat64, p.Variance, p.FromVariance, p.Weight) ||
		slices.ContainsFunc(p.Recent[:], absurd) || absurd(p.Offset) || absurd([2]float64{p.Shift, p.Lag}) || absurd([2]float64{p.From}) {
		return errors.New("calibration's record of its passes has an absurd value")
	}
	return nil
}
