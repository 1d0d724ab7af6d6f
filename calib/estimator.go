package calib

import (
	"math"
	"time"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/linepath"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/kernel/search"
)

// measure takes a tile through the stages and writes it to dst, or says why it cannot.
//
// Every method shares all stages but solve. The canonical channels can only be found from aligned images, so
// their last step, channels.fit, is repeated as a solver improves the alignment.
func (e *estimator) measure(dst *Result) (reason string) {
	reason = e.prepare() // clean and mask, and make channels
	if reason != "" {
		return reason
	}
	for _, find := range e.finders { // find starts
		s, found := find(e)
		if !found || e.wasTried(&s) {
			continue
		}
		e.tried = append(e.tried, s)
		e.trial.from = s
		if e.solver.solve(e.trial) { // solve
			e.verify() // verify
		}
	}
	if e.best.cover == 0 {
		return e.explainFailure()
	}
	return e.conclude(dst) // learn
}

// side is all that the estimator keeps of one detector.
type side struct {
	*loader
	*pyramid
	texture texture
	gauge   *gauge
	usable  bool
	// nominal is the run of lines that the components are fitted to.
	nominal [2]int
}

// newSide is given the edges of its largest frame, and takes that size from them.
func newSide(d Detector, scaleX, scaleY float64, edges kernel.Stack, components int, team *kernel.Team) side {
	return side{
		loader:  newLoader(d, scaleX, scaleY, edges.W, edges.H, team.Workers()),
		pyramid: newPyramid(edges, min(d.Bands, components), team),
		texture: newTexture(edges.W, edges.H),
	}
}

// show loads a frame with so many components.
func (s *side) show(f frame, components int, team *kernel.Team) {
	s.load(&s.levels[0], f, components, team)
	s.restart(s.pattern.Active())
	s.texture.current = false
}

// estimator measures one tile after another.
type estimator struct {
	geometry *Geometry
	options  Options
	team     *kernel.Team
	// arena has the memory that a stage needs only while it runs, after that of the channels in hand.
	arena *raster.Arena
	// finest is the finest level at which both detectors have detail.
	finest int
	// window is the size of the largest part of the moving detector's view that a tile may match.
	window frame

	sides     [2]side // fixed and moving
	pair      pair
	fitting   fitting
	clipping  clipping
	views     [2]view
	reduction *reduce.Reducer // nil for the canonical one
	channels  *channels

	finders []finder
	aligner *search.Aligner
	paths   *linepath.Finder
	offsets [2][]float32 // of each line, as paths found them

	solver    solver
	published *published // nil unless the method or the start is one of the papers'
	// trial is the solution from the latest start, and best the best so far.
	trial, best *solution

	comparison *compare.Comparison
	cells      compare.Cells
	afresh     *afresh
	nominal    Tile
	// ground is the tile as it is measured without what may be cloud.
	ground Result
	// withKeystone is the calibration, were the tile's keystone fused into it.
	withKeystone Calibration
	blurGauge    *blurGauge // nil for a slit that is too short

	// The rest describes the tile in hand.
	span
	carry         *Carry
	tried, rivals []start
	pathsFrom     int // how many starts had been tried once the last path was
	outcome
	iterations int
	underCloud bool // whether it is being measured without what may be cloud
	stepless   bool // whether what stands above the ground is taken for cloud
	gauged     bool // whether its keystone has been measured
	reducing   time.Duration
}

// outcome is what measure leaves beside its result.
type outcome struct {
	// fault is that of a tile that could not be measured, and exit where one that could has ended.
	fault Fault
	exit  Exit
}

// finestLevel returns the finest level at which both detectors have detail.
func finestLevel(g *Geometry) int {
	return min(max(int(math.Round(-math.Log2(g.ScaleX*g.ScaleY)/2)), 0), lddmm.Levels-1)
}

func newEstimator(g *Geometry, o Options, team *kernel.Team) *estimator {
	w, h := g.Fixed.Samples, o.TileLines
	e := &estimator{geometry: g, options: o, team: team, window: largestWindow(g, &o), finest: finestLevel(g), finders: findersFor(&o.Method)}

	// Most tiles need neither the arena's end, nor a path, the finest edges or a fine field. Allocated one after another,
	// these fill whole huge pages, which the system then never has to provide.
	e.arena = raster.NewArena(int(borrowedValues(g, &o, team.Workers())), 1, 1)
	e.paths = linepath.New(h)
	fixedEdges, movingEdges := kernel.NewStack(w, h, 2), kernel.NewStack(e.window.w, e.window.h, 2)
	if o.Method.Default() {
		e.solver = newEdgeSolver(e)
	}

	e.offsets = [2][]float32{make([]float32, h), make([]float32, h)}
	e.trial, e.best = newSolution(w, h), newSolution(w, h)
	e.comparison, e.cells = compare.New(w, team), compare.NewCells(w, h)
	e.afresh, e.blurGauge = newAfresh(), newBlurGauge(g, team.Workers())
	e.nominal.shape(0, h, w, lddmm.Spacing)
	e.tried, e.rivals = make([]start, 0, len(e.finders)), make([]start, 0, len(e.finders))
	e.sides = [2]side{newSide(g.Fixed, 1, 1, fixedEdges, maxComponents, team), newSide(g.Moving, g.ScaleX, g.ScaleY, movingEdges, maxComponents, team)}
	for i := range e.sides {
		e.sides[i].gauge = newGauge(e.sides[i].reducer, team.Workers())
		e.sides[i].screened = o.Without&Screening == 0
	}
	e.pair = pair{pyramids: [2]*pyramid{e.sides[0].pyramid, e.sides[1].pyramid}, team: team, arena: e.arena}
	e.channels = newChannels(w, &e.pair, o.Without)
	fixed, moving := alignerSizes(g, &o)
	e.aligner = search.NewAligner(fixed, moving, lddmm.Levels, e.arena, team)
	if !o.Reduce.Canonical() {
		e.reduction = reduce.New(o.Reduce, g.Fixed.toReduce(), g.Moving.toReduce())
	}
	if o.usesPapers() {
		e.published = newPublished(e)
	}
	if !o.Method.Default() {
		e.solver = e.published
	}
	return e
}

// begin turns to the fixed lines [first, first+lines).
func (e *estimator) begin(carry *Carry, fixed, moving Lines, first, lines int) {
	e.carry, e.span = carry, span{e.geometry.Fixed.Samples, first, lines}
	e.iterations, e.reducing = 0, 0
	from, to := NewTiling(e.geometry, e.options).Moving(first, lines)
	e.views = [2]view{{fixed, first, first + lines, e.options.Mask}, {moving, from, to, nil}}
	for i := range e.sides {
		s, v := &e.sides[i], &e.views[i]
		s.lines = v
		s.from, s.to = v.from, v.to
	}
	e.gather()
}
