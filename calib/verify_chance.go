package calib

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/compare"
)

// A solver can bend two unrelated images into a fair likeness, and a free mix of bands can be made to correlate too.
// This file checks a match on what could not be bent, and weighs it against its rivals.

const (
	// From a warm start, no bending reaches certainCorrelation over goodCover of certainWindows.
	certainCorrelation, certainWindows = 0.85, 50
	// Nor does it reach strongCorrelation over certainCover of manyWindows.
	manyWindows = 500
	// Under fewWindows, two things of like outline can be bent into each other, so a cold start needs certainCorrelation.
	fewWindows = 16
	// Otherwise up to testedWindows are searched for afresh, and confirmedShare of them must be found where the field
	// says, and no fewer than leastConfirmed.
	testedWindows, confirmedShare, leastConfirmed = 24, 0.4, 3
	// A faint match from a sure start must cover faintCover, and the edges must correlate by unbentZ standard
	// deviations as the start itself aligns them. edgeGrain of their values make one that is independent.
	faintCover, unbentZ, edgeGrain = 0.1, 4.5, 6
	// A rival lies rivalPixels or more from the match, and leaves at most rivalMisfit times as much unexplained.
	rivalPixels, rivalMisfit = 3, 1.3
)

// beyondChance reports whether a verified solution is a match. It also notes a rival close by.
func (e *estimator) beyondChance(s *solution) bool {
	if s.agreeing == 0 || !s.from.warm && s.agreeing < fewWindows && s.correlation < certainCorrelation {
		return false
	}
	if s.from.warm && s.correlation >= certainCorrelation && s.cover >= goodCover && s.agreeing >= certainWindows {
		return true
	}
	if s.from.warm && s.correlation >= strongCorrelation && s.cover >= certainCover && s.agreeing >= manyWindows {
		return true
	}
	if e.confirmAfresh(s) {
		return true
	}
	return s.from.sure && s.cover >= faintCover && s.agreeing >= len(s.windows)/20 && e.agreesUnbent(s)
}

// confirmAfresh searches for a sample of the agreeing windows, each as one rigid piece.
func (e *estimator) confirmAfresh(s *solution) bool {
	a := e.afresh
	clear(a.votes[:])
	a.windows = 0
	var seen, tested, confirmed, pinned int
	for i, w := range s.windows {
		if w.finding != agrees {
			continue
		}
		seen++
		if seen*testedWindows/s.agreeing == tested {
			continue
		}
		tested = seen * testedWindows / s.agreeing
		distance, found, unique := e.findWindow(s, i%s.cols, i/s.cols)
		a.vote()
		if found && distance < 2 {
			confirmed++
		}
		if unique && distance < 2 {
			pinned++
		}
	}
	if !s.from.warm && pinned < leastConfirmed {
		s.rival = a.rival(2*e.options.MaxShift>>s.level, 2*e.options.MaxLag>>s.level) * float64(int(1)<<s.level)
	}
	return s.rival > 0 && s.correlation >= certainCorrelation ||
		float64(confirmed) >= max(confirmedShare*float64(min(s.agreeing, testedWindows)), leastConfirmed)
}

// agreesUnbent reports whether the edges correlate at some level as a solution's start aligns them.
func (e *estimator) agreesUnbent(s *solution) bool {
	e.nominal.setTrend(e.span, &s.from.trend)
	for level := s.level; level <= e.coarsest(); level++ {
		edges := e.channels.fitEdges(e.warp(&e.nominal, level))
		z := edges.correlation * math.Sqrt(2*float64(e.channels.pixels)/edgeGrain)
		if z >= unbentZ {
			return true
		}
	}
	return false
}

// noteRival keeps how far from the best solution another lies that is nearly as good where both agree.
func (e *estimator) noteRival(other *solution) {
	best := e.best
	if other.cover == 0 || other.level != best.level {
		return
	}
	var shared, apart, distance float64
	var unexplained [2]float64
	for i, w := range best.windows {
		if w.finding != agrees || other.windows[i].finding == outside {
			continue
		}
		x, y := best.corner(i%best.cols, i/best.cols)
		p, q := best.tile.near(x, y), other.tile.near(x, y)
		d := math.Hypot(float64(p[0]-q[0]), float64(p[1]-q[1]))
		if best.tile.Mirrored != other.tile.Mirrored {
			d = max(d, compare.CellSide)
		}
		shared++
		if d >= rivalPixels*float64(int(1)<<best.level) {
			apart++
			distance += d
			unexplained[0] += 1 - float64(w.correlation)
			unexplained[1] += 1 - float64(other.windows[i].correlation)
		}
	}
	if 2*apart > shared && asGood(1-unexplained[1]/apart, 1-unexplained[0]/apart) {
		best.rival = max(best.rival, distance/apart)
	}
}

// asGood reports whether a rival's correlation is nearly the best one's, however high or low that is.
func asGood(rival, best float64) bool {
	const rounding = 0.03 // what a shift by whole pixels may lose
	return 1-rival <= rivalMisfit*(1-best)+rounding && rival >= best/rivalMisfit
}
