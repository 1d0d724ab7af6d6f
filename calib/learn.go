package calib

import (
	"math"

	"github.com/hsregd/hsregd/kernel/lddmm"
)

// conclude writes the best solution to dst, corrected for keystone, with what it tells of the instrument. It gives a
// reason if the solution cannot be used.
func (e *estimator) conclude(dst *Result) (reason string) {
	best, c := e.best, &e.carry.Calibration
	tile, evidence := &dst.Tile, &dst.Evidence
	if best.rival > 0 {
		e.fault = Ambiguity
		return "the match is ambiguous: the images agree as well at another displacement, as on a repeating pattern"
	}
	tile.copyField(&best.tile)
	evidence.Mirrored, evidence.Habit = tile.Mirrored, best.hyperparameters
	evidence.Pass, evidence.Offset = e.carry.Pass, [2]float64{e.geometry.OffsetX, e.geometry.OffsetY}
	e.noteGround(tile, &evidence.Habit)
	best.keepVerified()
	slit := newSlitFit(tile, best)
	fitted := slit.fit(evidence)
	if e.beyondBounds(&evidence.Slit) {
		e.fault = OutOfReach
		return "the match lies beyond the largest lag or shift that was given"
	}
	e.correctKeystone(tile, evidence, c)

	q := &tile.Quality
	*q = best.tile.Quality
	e.label(tile, evidence.Slit.smoothed(), slit.area, evidence.Skew.Sigma)
	q.Verdict, q.Iterations = Measured, e.iterations
	q.Residual = evidence.residual(c)
	best.record(tile)
	tile.summarise()
	q.Fault = e.findFault(q, evidence)
	evidence.Valid = fitted && q.Fault == "" && q.Stop != string(lddmm.WouldFold) && e.bothTextured()
	e.measureBlur(dst, c)
	e.exit = e.findExit(tile, evidence)
	dst.Certain = evidence.Valid && e.isCertain(q, &evidence.Slit)
	return ""
}

// isCertain reports whether the best solution leaves nothing for a search of the whole pair to find.
func (e *estimator) isCertain(q *Quality, slit *Slit) bool {
	const leastAgreement, strongCover = 0.5, 0.8
	across, down := e.halves()
	// A search could not tell a scale that moves the ends of a narrow slit by less than its slack.
	stretch := max((math.Abs(slit.smoothed().Terms[0][1])-slackPixels/2)/across, math.Abs(e.best.drift[1])/down)
	covered := e.best.cover >= certainCover || e.best.cover >= strongCover && e.best.correlation >= certainCorrelation
	return e.best.from.sure && e.settled() && covered && q.Agreement >= leastAgreement && 1+stretch <= nominalScale
}

// keepVerified zeroes the information of the nodes where the images were not found to agree.
func (s *solution) keepVerified() {
	for row := range s.information.H {
		for col := range s.information.W {
			x, y := max(col-1, 0)*s.spacing, max(row-1, 0)*s.spacing
			if s.windows[s.nearestCorner(x, y)].finding != agrees {
				s.information.Set(col, row, 0)
			}
		}
	}
}

// findExit returns where a measured tile ends.
func (e *estimator) findExit(tile *Tile, evidence *Evidence) Exit {
	// leastDrift is the change over half a tile, in pixels, from which it is taken to go on.
	const leastDrift = 0.5
	from, slit := &e.best.from, evidence.Slit.smoothed()
	_, down := e.halves()
	exit := Exit{Line: e.first + int(down), Variance: (slit.Covariance[0][0] + slit.Covariance[1][0]) / 2}
	for axis := range 2 {
		exit.D[axis] = slit.Terms[axis][0]
		if drift := e.best.drift[axis]; math.Abs(drift) > leastDrift {
			exit.Rate[axis] = drift / down
		}
		if lines := from.lines[axis]; len(lines) > 0 {
			exit.D[axis] += float64(mean(lines[max(len(lines)-tileOverlap, 0):]) - mean(lines))
		}
	}
	return exit
}

// learn takes in a measured tile, and leaves the state after it in the result.
func (c *Carry) learn(r *Result, exit Exit) {
	c.Last, c.Exit = r.Evidence.Slit.smoothed().Terms, exit
	c.Mirrored, c.Following = r.Tile.Mirrored, true
	c.Failures = 0
	c.Calibration.Fuse(&r.Evidence)
	r.Carry.CopyFrom(c)
}

// residual returns the RMS distance between a tile's field and a calibration, or its own slit if that cannot serve.
func (e *Evidence) residual(c *Calibration) float32 {
	var apart float64
	if own := e.Slit.smoothed(); c.Known() && c.Mirrored == e.Mirrored {
		apart = slitDistance(&own.Terms, &c.Slit.Terms)
	}
	return float32(math.Hypot(e.Scatter*math.Sqrt2, apart))
}
