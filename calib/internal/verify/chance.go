package verify

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
)

// A solver can bend two unrelated images into a fair likeness, and a free mix of bands can be made to correlate too.
// This file checks a match on what could not be bent, and weighs it against its rivals.

const (
	// From a warm start, no bending reaches record.CertainCorrelation over record.GoodCover of certainWindows.
	certainWindows = 50
	// Nor does it reach record.StrongCorrelation over record.CertainCover of manyWindows.
	manyWindows = 500
	// Under fewWindows, two things of like outline can be bent into each other, so a cold start needs record.CertainCorrelation.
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
func (v *Verifier) beyondChance(r *Report, s *scene.Scene, channels *compare.Channels) bool {
	if r.Agreeing == 0 || !r.Solution.From.Warm && r.Agreeing < fewWindows && r.Correlation < record.CertainCorrelation {
		return false
	}
	if r.Solution.From.Warm && r.Correlation >= record.CertainCorrelation && r.Cover >= record.GoodCover && r.Agreeing >= certainWindows {
		return true
	}
	if r.Solution.From.Warm && r.Correlation >= record.StrongCorrelation && r.Cover >= record.CertainCover && r.Agreeing >= manyWindows {
		return true
	}
	if v.confirmAfresh(r, channels) {
		return true
	}
	return r.Solution.From.Sure && r.Cover >= faintCover && r.Agreeing >= len(r.windows)/20 && v.agreesUnbent(r, s)
}

// confirmAfresh searches for a sample of the agreeing windows, each as one rigid piece.
func (v *Verifier) confirmAfresh(r *Report, channels *compare.Channels) bool {
	a := v.afresh
	clear(a.votes[:])
	a.windows = 0
	var seen, tested, confirmed, pinned int
	for i, w := range r.windows {
		if w.finding != agrees {
			continue
		}
		seen++
		if seen*testedWindows/r.Agreeing == tested {
			continue
		}
		tested = seen * testedWindows / r.Agreeing
		distance, found, unique := a.findWindow(r, channels, i%r.cols, i/r.cols)
		a.vote()
		if found && distance < 2 {
			confirmed++
		}
		if unique && distance < 2 {
			pinned++
		}
	}
	if !r.Solution.From.Warm && pinned < leastConfirmed {
		r.Rival = a.rival(2*v.plan.MaxShift>>r.Level, 2*v.plan.MaxLag>>r.Level) * float64(int(1)<<r.Level)
	}
	return r.Rival > 0 && r.Correlation >= record.CertainCorrelation ||
		float64(confirmed) >= max(confirmedShare*float64(min(r.Agreeing, testedWindows)), leastConfirmed)
}

// agreesUnbent reports whether the edges correlate at some level as a solution's start aligns them.
func (v *Verifier) agreesUnbent(r *Report, s *scene.Scene) bool {
	v.rigid.SetTrend(s.Span, &r.Solution.From.Trend)
	for level := r.Level; level <= s.Coarsest; level++ {
		correlation, pixels := s.EdgeCorrelation(&v.rigid, level)
		z := correlation * math.Sqrt(2*float64(pixels)/edgeGrain)
		if z >= unbentZ {
			return true
		}
	}
	return false
}

// NoteRival keeps how far from the best solution another lies that is nearly as good where both agree.
func (r *Report) NoteRival(other *Report) {
	if other.Cover == 0 || other.Level != r.Level {
		return
	}
	var shared, apart, distance float64
	var unexplained [2]float64
	for i, w := range r.windows {
		if w.finding != agrees || other.windows[i].finding == outside {
			continue
		}
		x, y := r.corner(i%r.cols, i/r.cols)
		p, q := r.Solution.Field.Near(x, y), other.Solution.Field.Near(x, y)
		d := math.Hypot(float64(p[0]-q[0]), float64(p[1]-q[1]))
		if r.Solution.Field.Mirrored != other.Solution.Field.Mirrored {
			d = max(d, compare.CellSide)
		}
		shared++
		if d >= rivalPixels*float64(int(1)<<r.Level) {
			apart++
			distance += d
			unexplained[0] += 1 - float64(w.correlation)
			unexplained[1] += 1 - float64(other.windows[i].correlation)
		}
	}
	if 2*apart > shared && asGood(1-unexplained[1]/apart, 1-unexplained[0]/apart) {
		r.Rival = max(r.Rival, distance/apart)
	}
}

// asGood reports whether a rival's correlation is nearly the best one's, however high or low that is.
func asGood(rival, best float64) bool {
	const rounding = 0.03 // what a shift by whole pixels may lose
	return 1-rival <= rivalMisfit*(1-best)+rounding && rival >= best/rivalMisfit
}
