package calib

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/calib/internal/stat"
)

const (
	// A measured tile has a fault if more than mostMismatch of its texture, cloud included, disagrees.
	mostMismatch = 0.35
	// doubledCorrelation is more than two detectors with noise of their own can have.
	// If the field is under stillPixels, so is stillCorrelation.
	doubledCorrelation, stillCorrelation, stillPixels = 0.99999, 0.999, 0.01
	// reachShare of the largest lag is where a pass that follows a growing lag is about to lose it.
	reachShare = 0.9
)

const cloudReason = "clouds hide the ground"

// explainFailure tells a tile with nothing to see from one whose detectors both have texture and disagree, which is a fault.
func explainFailure(j *job, s *scene.Scene) outcome {
	if !s.Textured() || j.carry.Following && !s.Overlaps() && !isNearReach(j) {
		return outcome{reason: "the two detectors show no common texture"}
	}
	if s.MovingStaggered() {
		return outcome{fault: Staggered, reason: "the moving detector's odd and even elements or lines are staggered: make it the fixed one"}
	}
	if isNearReach(j) {
		return outcome{fault: OutOfReach, reason: "the lag has grown beyond the lines that are held: give the scale along track, or a larger lag"}
	}
	return outcome{fault: Disagreement, reason: "both detectors see texture, and it does not agree: the match may lie beyond the largest lag or shift"}
}

// isNearReach reports whether a pass that follows a growing lag is about to lose it.
func isNearReach(j *job) bool {
	nominal := j.OfPass(j.plan.Expected)
	return j.carry.Following && math.Abs(j.expected.Trend[1][0]-nominal[1][0]) > reachShare*float64(j.plan.MaxLag)
}

// beyondBounds reports whether a slit lies outside the bounds that the user gave.
func (o *Options) beyondBounds(g *Geometry, found *Slit) bool {
	terms := found.smoothed().Terms
	return o.bounded[0] && math.Abs(terms[0][0]-g.OffsetX) > float64(o.MaxShift) ||
		o.bounded[1] && math.Abs(terms[1][0]-g.OffsetY) > float64(o.MaxLag)
}

// findFault returns what is wrong with a measured tile, if anything.
func findFault(q *Quality, evidence *Evidence, c *Calibration) Fault {
	switch {
	case q.Correlation > doubledCorrelation,
		q.Correlation > stillCorrelation && max(stat.Abs(q.MeanDX), stat.Abs(q.MeanDY), float32(evidence.Scatter)) < stillPixels:
		return Doubled
	case c.Known() && !c.agreesInShape(evidence) && c.agrees(evidence.negated()):
		return Swapped
	case q.Mismatch > mostMismatch*(q.Mismatch+q.Agreement+q.Cloud):
		return Disagreement
	}
	return ""
}

// negated returns about what the tile would have told with its detectors exchanged.
func (e Evidence) negated() *Evidence {
	for axis := range 2 {
		for k := range SlitTerms {
			e.Slit.Terms[axis][k] *= -1
		}
	}
	return &e
}
