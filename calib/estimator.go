package calib

import (
	"github.com/hsregd/hsregd/calib/internal/gauge"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/calib/internal/solve"
	"github.com/hsregd/hsregd/calib/internal/start"
	"github.com/hsregd/hsregd/calib/internal/verify"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/reduce"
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
	views       [2]view
	learner     learner
	// ground is the tile as it is measured without what may be cloud.
	ground Result
}

// job is the tile in hand, and what the pass knows before it.
type job struct {
	record.Span
	carry    *Carry
	expected prediction
	// underCloud leaves out what may be cloud, and stepless takes whatever stands above the ground for cloud.
	underCloud, stepless bool
	// iterations counts the solver's, over all starts.
	iterations int
}

// outcome is what measure leaves beside its result.
type outcome struct {
	// reason and fault are those of a tile that could not be measured, and exit is where one that could has ended.
	reason string
	fault  Fault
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
	e.learner = newLearner(g, o, e.gauge)
	return e
}

// begin turns to a tile's lines. The moving detector's are [from, to).
func (e *estimator) begin(j *job, fixed, moving Lines, from, to int) {
	e.views = [2]view{{fixed, j.First, j.First + j.Lines, e.options.Mask}, {moving, from, to, nil}}
	var sources [2]record.Source
	for i := range e.views {
		sources[i] = record.Source{Lines: &e.views[i], From: e.views[i].from, To: e.views[i].to}
	}
	e.scene.Begin(j.Span, e.learner.bands.gather(sources, &j.carry.Calibration))
}

// measure takes a tile through the stages and writes it to dst, or says why it cannot.
func (e *estimator) measure(dst *Result, j *job) outcome {
	e.best.Cover = 0
	e.starts.Begin(e.scene, j.expected.Start, j.carry.Failures)
	if reason := e.load(j); reason != "" {
		return outcome{reason: reason}
	}
	for {
		from, found := e.starts.Next(start.Best{Solution: e.best.Solution, Score: e.best.Score})
		if !found {
			break
		}
		from.Stepless = j.stepless
		e.try(j, from)
	}
	if e.best.Cover == 0 {
		return explainFailure(&e.plan, j, e.scene.Textured())
	}
	return e.learner.conclude(dst, e.best, e.scene, j)
}

// load cleans and masks the tile, or says why it cannot.
func (e *estimator) load(j *job) (reason string) {
	if !e.scene.Reset() {
		return "the tile is too small to register"
	}
	aim := j.expected.Start
	// Only this reduction compares the detectors, and so needs them aligned.
	if e.options.Reduce.Kind == reduce.MIPair && e.scene.Load(&aim, j.underCloud) == "" {
		if rough, found := e.starts.Rough(); found {
			aim = rough
		}
	}
	if !e.options.Reduce.Canonical() && !e.scene.Reduce(&aim) {
		return "a detector has no bands that the reduction can use"
	}
	return e.scene.Load(&aim, j.underCloud)
}

// try solves from a start, verifies the field, and keeps it if it is the best so far.
func (e *estimator) try(j *job, from record.Start) {
	defer e.arena.Release(e.arena.Mark())
	e.trial.Solution.From = from
	match, found := e.solver.Solve(e.trial.Solution, e.scene)
	j.iterations += e.trial.Solution.Iterations
	if !found {
		return
	}
	channels := e.verifier.Check(e.trial, e.scene, match)
	if e.trial.Cover == 0 {
		return
	}
	if e.trial.Beats(e.best) {
		e.verifier.Assess(e.trial, &channels)
		e.best, e.trial = e.trial, e.best
	}
	e.best.NoteRival(e.trial)
}
