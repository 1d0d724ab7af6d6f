package calib

import (
	"github.com/hsregd/hsregd/calib/internal/gauge"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/calib/internal/solve"
	"github.com/hsregd/hsregd/calib/internal/start"
	"github.com/hsregd/hsregd/calib/internal/verify"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/kernel/vec"
)

// estimator takes one tile after another through the stages. It holds each of them, and knows nothing of their insides.
type estimator struct {
	plan    record.Plan
	options *Options
	// arena has the memory that a stage needs only while it runs.
	arena *raster.Arena

	scene    *scene.Scene
	starts   *start.Finder
	solver   solve.Solver
	verifier *verify.Verifier
	gauge    *gauge.Gauge

	// trial is the solution from the latest start, and best the best so far.
	trial, best *verify.Report
	// anchor is a solution from the instrument's history that holds in a part of the tile, and that another has beaten
	// elsewhere. Its cover is zero if there is none.
	anchor  *verify.Report
	views   [2]scene.View
	learner learner
	// history is the field that earlier tiles expect, as a solution.
	history *record.Solution
}

// job is the tile in hand, and what the pass knows before it.
type job struct {
	record.Span
	plan     *record.Plan
	carry    *Carry
	expected prediction
	// iterations counts the solver's, over all starts.
	iterations int
}

func (j *job) history() start.History {
	c := &j.carry.Calibration
	return start.History{Tiles: c.Tiles, Failures: j.carry.Failures, Vouches: c.Known() && c.Passes.First != j.carry.Pass}
}

// outcome is what measure leaves beside its result.
type outcome struct {
	// reason and fault are those of a tile that could not be measured. One that could has a slit, and ends at exit.
	reason string
	fault  Fault
	slit   Slit
	exit   Exit
}

func newEstimator(g *Geometry, o *Options, team *kernel.Team) *estimator {
	e := &estimator{plan: o.plan(g), options: o}
	p := &e.plan
	// Most tiles need neither the arena's end, nor the finest edges or a fine field. Allocated one after another, these
	// fill whole huge pages, which the system then never has to provide.
	_, borrowed := values(p, o, team.Workers())
	e.arena = raster.NewArena(int(borrowed), 1, 1)
	edges := scene.NewEdges(p)
	if o.Method.Default() {
		e.solver = solve.NewDefault(p, e.arena, team)
	}
	settings := start.Settings{Method: &o.Method, Placement: o.Placement.found(), Near: o.Near}
	if o.usesPapers() {
		published := solve.NewPublished(p, &o.Method, o.Reduce.Canonical(), e.arena, team)
		published.Observer, settings.Shearlets = o.Observer, published
		if !o.Method.Default() {
			e.solver = published
		}
	}
	e.starts = start.New(p, settings, e.arena, team)
	e.scene = scene.New(p, o.Reduce, edges, e.arena, team)
	e.verifier = verify.New(p, e.arena)
	e.gauge = gauge.New(p, e.scene.Images, e.arena, team)
	largest := p.LargestTile()
	e.trial, e.best = verify.NewReport(record.NewSolution(largest), largest), verify.NewReport(record.NewSolution(largest), largest)
	e.anchor = verify.NewReport(record.NewSolution(largest), largest)
	e.history = new(record.Solution)
	e.history.Shape(largest, lddmm.Spacing)
	e.learner = newLearner(g, o, e.gauge)
	return e
}

// begin turns to a tile's lines. The moving detector's are [from, to).
func (e *estimator) begin(j *job, fixed, moving Lines, from, to int) {
	e.views = [2]scene.View{{Lines: fixed, From: j.First, To: j.First + j.Lines, Mask: e.options.Mask}, {Lines: moving, From: from, To: to}}
	var sources [2]record.Source
	for i := range e.views {
		sources[i] = record.Source{Lines: &e.views[i], From: e.views[i].From, To: e.views[i].To}
	}
	e.scene.Begin(j.Span, e.learner.bands.gather(sources, &j.carry.Calibration))
}

// measure takes a tile through the stages and writes it to dst, or says why it cannot.
func (e *estimator) measure(dst *Result, j *job) outcome {
	defer e.scene.Release()
	e.best.Score, e.anchor.Score = record.Score{}, record.Score{}
	e.starts.Begin(e.scene, j.expected.Start, j.history())
	if reason := e.load(j); reason != "" {
		return outcome{reason: reason}
	}
	match := e.search(j, j.expected.Start)
	history := e.expectGround(j)
	if e.best.MayBeClouded(history, e.scene) {
		masked := j.expected.Start
		masked.Masked = true
		e.scene.Release()
		e.scene.Mask(true)
		match = e.search(j, masked)
	}
	if e.best.Overcast(history, e.scene) {
		return outcome{reason: cloudReason}
	}
	if e.best.Cover == 0 {
		return explainFailure(j, e.scene)
	}
	teacher := e.best
	if e.anchor.Anchors(e.best) {
		teacher = e.anchor
	}
	if e.gaugeBlur(&dst.Evidence.Blur, &j.carry.Calibration) {
		match = scene.Match{}
	}
	if !e.finish(j, match, teacher) {
		return explainFailure(j, e.scene)
	}
	return e.learner.conclude(dst, e.best, teacher, history.Solution, e.scene, j)
}

// search is the one loop over hypotheses: it solves from each, verifies the field, and keeps the best. It returns that
// one's match, if it was the last.
func (e *estimator) search(j *job, expected record.Start) (match scene.Match) {
	leader := start.Best{Solution: e.best.Solution}
	e.starts.Begin(e.scene, expected, j.history())
	for !e.starts.Done(leader) {
		e.scene.Release()
		from, found := e.starts.Next(leader)
		if !found {
			return scene.Match{}
		}
		match = e.try(j, from)
		leader.Settled = leader.Settled || e.trial.Rival == 0 && e.trial.Settled(&from, e.scene.Finest)
		if e.trial.Beats(e.best) {
			e.best, e.trial = e.trial, e.best
		} else {
			match = scene.Match{}
		}
		leader.Solution, leader.Score, leader.Rest = e.best.Solution, e.best.Score, (*verify.Rest)(e.best)
		e.best.NoteRival(e.trial)
		if e.trial.Anchors(e.best) {
			e.anchor, e.trial = e.trial, e.anchor
		}
	}
	return match
}

// expectGround returns the ground as the instrument's history has it. It is empty if there is none.
func (e *estimator) expectGround(j *job) verify.Ground {
	p, ground := &j.expected, e.history
	if !p.Warm {
		return verify.Ground{}
	}
	ground.Shape(j.Span, lddmm.Spacing)
	ground.Field.SetTrend(j.Span, &p.Trend)
	ground.Field.AddColumns(p.Columns)
	vec.Fill(ground.Variance.Pix, float32(p.variance+(p.slit.Covariance[0][0]+p.slit.Covariance[1][0])/2))
	return verify.Ground{Solution: ground, Blue: p.Habit.Ground, Infrared: p.Habit.Infrared}
}

// load cleans and masks the tile, or says why it cannot.
func (e *estimator) load(j *job) (reason string) {
	if !e.scene.LargeEnough() {
		return "the tile is too small to register"
	}
	e.scene.MatchBlur(j.carry.Calibration.Blur.mean())
	aim := j.expected.Start
	// Only this reduction compares the detectors, and so needs them aligned.
	if e.options.Reduce.Kind == reduce.MIPair && e.scene.Load(&aim) == "" {
		if rough, found := e.starts.Rough(nil); found {
			aim = rough
		}
	}
	if !e.options.Reduce.Canonical() && !e.scene.Reduce(&aim) {
		return "a detector has no bands that the reduction can use"
	}
	return e.scene.Load(&aim)
}

// try solves from a start, and verifies the field. It returns its match.
func (e *estimator) try(j *job, from record.Start) scene.Match {
	e.trial.Solution.From, e.trial.Solution.Iterations = from, 0
	e.trial.Score = record.Score{}
	match, found := e.solver.Solve(e.trial.Solution, e.scene)
	j.iterations += e.trial.Solution.Iterations
	if !found {
		return scene.Match{}
	}
	return e.verifier.Check(e.trial, e.scene, match)
}

// gaugeBlur measures the detectors' footprints under the best solution, if that is due. It reports whether the scene
// has changed, which it does if they differ and were not known.
func (e *estimator) gaugeBlur(dst *Blur, c *Calibration) (changed bool) {
	*dst = Blur{}
	if !c.Blur.due(c) {
		return false
	}
	field := &e.trial.Solution.Field // no longer needed
	field.CopyFrom(&e.best.Solution.Field)
	e.scene.Slips().AddTo(field)
	*dst = Blur(e.gauge.Blur(field))
	return c.Blur.Tiles == 0 && e.options.Method.Default() && e.scene.MatchBlur(dst.mean())
}

// finish refines the best solution, and assesses its errors. match is that solution's, or empty. It reports whether the
// images still agree.
func (e *estimator) finish(j *job, match scene.Match, teacher *verify.Report) bool {
	best, s, checked := e.best, e.scene, match
	solution := best.Solution
	if best.Level == s.Finest {
		var anchor *record.Solution
		if teacher != best {
			anchor = teacher.Solution
		}
		solution.Iterations = 0
		match = e.solver.Refine(solution, s, match, anchor)
		j.iterations += solution.Iterations
	}
	if match.Fixed == nil {
		s.Release()
		s.Mask(solution.From.Masked)
		s.LoadMoving(e.plan.WindowFor(s.Span, &solution.From), scene.MaxComponents)
		match.Channels, _ = s.Filter(best.Level, best.Level == s.Finest).Channels(&solution.Field)
	}
	if match.Fixed == nil {
		return false
	}
	if match != checked {
		e.verifier.Recheck(best, s, match)
	}
	e.verifier.Assess(best, &match.Channels)
	return best.Agreeing > 0
}
