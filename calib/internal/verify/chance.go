package verify

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
)

// A solver can bend two unrelated images into a fair likeness, and a free mix of bands can be made to correlate too.
// This file checks a match on what could not be bent: small windows as rigid pieces, or the whole tile as one.

const (
	// Up to testedWindows are searched for afresh, and confirmedShare of them must be found where the field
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
	if r.Agreeing == 0 {
		return false
	}
	return v.confirmAfresh(r, channels) || r.Solution.From.Sure && r.Cover >= faintCover && r.Agreeing >= len(r.windows)/20 && v.agreesUnbent(r, s)
}

// confirmAfresh searches for a sample of the agreeing windows, each as one rigid piece.
func (v *Verifier) confirmAfresh(r *Report, channels *compare.Channels) bool {
	a := v.afresh
	clear(a.votes[:])
	a.windows = 0
	var tested, confirmed, pinned int
	needed := max(confirmedShare*float64(min(r.Agreeing, testedWindows)), leastConfirmed)
	// A stride near the golden section spreads any number of windows evenly, so the test can stop when it has enough.
	stride := coprimeStride(len(r.windows))
	for k := 0; k < 2*len(r.windows) && tested < testedWindows && float64(pinned) < needed; k++ {
		i := k * stride % len(r.windows)
		// Those that tell both directions, without the help of their surroundings, come first.
		if w := &r.windows[i]; w.finding != agrees || (w.reach == 1 && w.pinned) != (k < len(r.windows)) {
			continue
		}
		tested++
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
	return r.Rival > 0 && r.Correlation >= record.CertainCorrelation || float64(confirmed) >= needed
}

// coprimeStride returns a step that visits each of n things once.
func coprimeStride(n int) int {
	for stride := int(float64(n) / math.Phi); ; stride++ {
		a, b := n, stride
		for b != 0 {
			a, b = b, a%b
		}
		if a == 1 {
			return stride
		}
	}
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
