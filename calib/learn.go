package calib

import (
	"bytes"
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib/internal/gauge"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/calib/internal/slit"
	"github.com/hsregd/hsregd/calib/internal/start"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/calib/internal/verify"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
)

// learner turns the best solution of a tile into its result, and into what that tells of the instrument.
type learner struct {
	geometry *Geometry
	options  *Options
	bands    bands
	// slitVariance is scratch, for each column of nodes.
	slitVariance []float64
}

func newLearner(g *Geometry, o *Options, meter *gauge.Gauge) learner {
	return learner{geometry: g, options: o, bands: newBands(g, o, meter), slitVariance: make([]float64, kernel.SplineNodes(g.Fixed.Samples, 1))}
}

// conclude writes a verified solution to dst, corrected for keystone, or says why it cannot be used.
func (l *learner) conclude(dst *Result, best, teacher *verify.Report, history *record.Solution, s *scene.Scene, j *job) outcome {
	if best.Rival > 0 {
		return outcome{fault: Ambiguity, reason: "the match is ambiguous: the images agree as well at another displacement, as on a repeating pattern"}
	}
	tile, evidence := &dst.Tile, &dst.Evidence
	solution, c := best.Solution, &j.carry.Calibration
	s.Slips().AddTo(&solution.Field)
	if teacher != best {
		s.Slips().AddTo(&teacher.Solution.Field)
	}
	field := tile.field()
	field.CopyFrom(&solution.Field)
	tile.setField(&field)

	fitted, ok := slit.Fit(teacher.Solution, teacher, (*slit.Columns)(&evidence.Columns))
	evidence.Slit, evidence.Scatter = Slit(fitted.Slit), fitted.Scatter
	evidence.Mirrored, evidence.Habit = field.Mirrored, Habit(teacher.Solution.Habit)
	evidence.Pass, evidence.Offset = j.carry.Pass, [2]float64{l.geometry.OffsetX, l.geometry.OffsetY}
	evidence.Habit.Sweep = float32(math.Hypot(teacher.Solution.Drift[0], teacher.Solution.Drift[1]) / math.Sqrt(2*3))
	s.NoteGround((*record.Habit)(&evidence.Habit), &field)
	if l.options.beyondBounds(l.geometry, &evidence.Slit) {
		return outcome{fault: OutOfReach, reason: "the match lies beyond the largest lag or shift that was given"}
	}
	l.bands.correct(&field, evidence, solution, c)

	l.label(tile, evidence, verify.Doubt{Area: fitted.Area, History: history}, best, s)
	if history != nil && c.Passes.First != j.carry.Pass {
		history.Attract(&field, tile.Sigma)
	}
	tile.summarise()
	q := &tile.Quality
	q.Iterations, q.Residual = j.iterations, evidence.residual(c)
	q.Fault = findFault(q, evidence, c)
	if s.MovingStaggered() {
		q.Fault = Staggered
	}
	evidence.Valid = ok && q.Fault == "" && q.Stop != string(lddmm.WouldFold) && s.Textured()
	dst.Certain = evidence.Valid && best.Settled(&solution.From, s.Finest) && isCertain(best, q, &evidence.Slit)
	own := c.complete(evidence)
	return outcome{slit: own, exit: findExit(teacher.Solution, own)}
}

// label gives a tile what verification found: each node's standard error, source and flags, and its quality.
func (l *learner) label(tile *Tile, evidence *Evidence, doubt verify.Doubt, best *verify.Report, s *scene.Scene) {
	field, own := tile.field(), evidence.Slit.smoothed()
	doubt.Slit = l.slitVariance[:field.Plane(0).W]
	doubt.Bias = float32(math.Hypot(float64(evidence.Skew.Sigma), float64(s.BlurBias())))
	for col := range doubt.Slit {
		_, variance := own.At(field.NodeAcross(col))
		doubt.Slit[col] = variance[0]
	}
	tile.Flags = stat.Zeroed(tile.Flags, len(tile.Sources))
	textureSigma := best.Label(verify.Labels{Sigma: tile.Sigma, Sources: tile.Sources, Flags: tile.Flags}, &field, s, doubt)
	checked := best.Summarise(func(w verify.Window) { tile.Windows = append(tile.Windows, Window(w)) })

	solved := best.Solution
	tile.Quality = Quality{
		Verdict: Measured, Stop: solved.Stop, TimeSteps: solved.TimeSteps, MinJacobian: solved.MinJacobian, TextureSigma: textureSigma,
		Correlation: solved.Correlation, MIBefore: best.MIBefore, MIAfter: best.MIAfter,
		Agreement: checked.Agreement, Mismatch: checked.Mismatch, Misfit: checked.Misfit, Predicted: checked.Predicted,
		Cloud: float32(bytes.Count(tile.Flags, []byte{byte(Clouded)})) / float32(len(tile.Flags)),
	}
	if slices.Max(tile.Flags) == 0 {
		tile.Flags = tile.Flags[:0]
	}
}

// isCertain reports whether a settled solution leaves nothing for a search of the whole pair to find.
func isCertain(best *verify.Report, q *Quality, found *Slit) bool {
	const leastAgreement, strongCover = 0.5, 0.8
	across, down := best.Solution.Field.Halves()
	// A search could not tell a scale that moves the ends of a narrow slit by less than its slack.
	stretch := max((math.Abs(found.smoothed().Terms[0][1])-start.SlackPixels/2)/across, math.Abs(best.Solution.Drift[1])/down)
	covered := best.Cover >= record.CertainCover || best.Cover >= strongCover && best.Correlation >= record.CertainCorrelation
	return best.Solution.From.Sure && covered && q.Agreement >= leastAgreement && 1+stretch <= start.NominalScale
}

// findExit returns where a measured tile ends. own is its slit.
func findExit(s *record.Solution, own Slit) Exit {
	// leastDrift is the change over half a tile, in pixels, from which it is taken to go on.
	const leastDrift = 0.5
	_, down := s.Field.Halves()
	exit := Exit{Line: s.Field.First + int(down), Variance: (own.Covariance[0][0] + own.Covariance[1][0]) / 2}
	for axis := range 2 {
		exit.D[axis] = own.Terms[axis][0]
		if drift := s.Drift[axis]; math.Abs(drift) > leastDrift {
			exit.Rate[axis] = drift / down
		}
		if lines := s.From.Lines[axis]; len(lines) > 0 {
			exit.D[axis] += float64(stat.Mean(lines[max(len(lines)-tileOverlap, 0):]) - stat.Mean(lines))
		}
	}
	return exit
}

// learn takes in a measured tile, and leaves the state after it in the result.
func (c *Carry) learn(r *Result, out *outcome) {
	c.Last, c.Exit = out.slit.Terms, out.exit
	c.Mirrored, c.Following = r.Tile.Mirrored, true
	c.Failures = 0
	c.Calibration.Fuse(&r.Evidence)
	r.Carry.CopyFrom(c)
}

// residual returns the RMS distance between a tile's field and a calibration, or its own slit if that cannot serve.
func (e *Evidence) residual(c *Calibration) float32 {
	var apart float64
	if own := e.Slit.smoothed(); c.Known() && c.Mirrored == e.Mirrored {
		apart = slit.Distance(&own.Terms, &c.Slit.Terms)
	}
	return float32(math.Hypot(e.Scatter*math.Sqrt2, apart))
}
