package calib

import (
	"math"
	"time"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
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
	e.best.cover = 0
	for _, find := range e.finders { // find starts
		s, found := find(e)
		if !found || e.wasTried(&s) {
			continue
		}
		e.tried = append(e.tried, s)
		solved := e.solver.solve(e.trial, &e.tried[len(e.tried)-1]) // solve
		if solved && e.verify() {                                   // verify
			break
		}
	}
	if e.best.cover == 0 {
		return "the two detectors show no common texture"
	}
	e.conclude(dst) // learn
	return ""
}

// side is all that the estimator keeps of one detector.
type side struct {
	*loader
	*pyramid
	gauge  *gauge
	usable bool
	// nominal is the run of lines that the components are fitted to.
	nominal [2]int
}

// estimator measures one tile after another.
type estimator struct {
	geometry *Geometry
	options  Options
	team     *kernel.Team
	// finest is the finest level at which both detectors have detail.
	finest int
	// window is the part of the moving detector's view that the first tile of a pass may match.
	window frame

	sides     [2]side         // fixed and moving
	reduction *reduce.Reducer // nil for the canonical one
	channels  *channels
	finders   []finder
	searcher  *search.Searcher
	published *published // nil unless the method or the start is one of the papers'
	solver    solver
	// trial is the solution from the latest start, and best the best so far.
	trial, best *solution
	// withKeystone is the calibration, were the tile's keystone fused into it.
	withKeystone Calibration
	blurGauge    *blurGauge // nil for a slit that is too short

	// The rest describes the tile in hand.
	carry        *Carry
	first, lines int
	tried        []start
	iterations   int
	gauged       bool // whether its keystone has been measured
	reducing     time.Duration
}

// movingWindow returns the part of the moving detector's view that a tile at line 0 may match.
func movingWindow(g *Geometry, o Options) frame {
	extent := max(int(math.Round(float64(g.Moving.Samples)/g.ScaleX)), 1)
	// A multiple of the coarsest pixel keeps the levels of the two pyramids in step.
	const coarsest = 1 << (lddmm.Levels - 1)
	reachX := o.MaxShift + reachMargin + int(search.MaxSlope*float64(g.Fixed.Samples)/2)
	left := min(max(int(g.OffsetX)-reachX, 0), extent-1) / coarsest * coarsest
	right := max(min(int(g.OffsetX)+g.Fixed.Samples+reachX, extent), left+1)
	reachY := o.MaxLag + reachMargin
	return frame{left: left, top: int(math.Round(g.OffsetY)) - reachY, w: right - left, h: o.TileLines + 2*reachY}
}

// finestLevel returns the finest level at which both detectors have detail.
func finestLevel(g *Geometry) int {
	return min(max(int(math.Round(-math.Log2(g.ScaleX*g.ScaleY)/2)), 0), lddmm.Levels-1)
}

func newEstimator(g *Geometry, o Options, team *kernel.Team) *estimator {
	w, h := g.Fixed.Samples, o.TileLines
	window := movingWindow(g, o)
	grid := lddmm.NewGrid(w, h)
	rows := newRowRunner(max(w, window.w), team)
	e := &estimator{
		geometry: g, options: o, team: team, window: window, finest: finestLevel(g),
		finders:  findersFor(&o.Method),
		searcher: search.New(kernel.Half(w), kernel.Half(h), kernel.Half(o.MaxShift), kernel.Half(o.MaxLag), team),
		trial:    newSolution(g, o),
		best:     newSolution(g, o),
		sides: [2]side{
			{loader: newLoader(g.Fixed, 1, 1, w, h, team.Workers()), pyramid: newPyramid(w, h, g.Fixed.Bands, rows)},
			{loader: newLoader(g.Moving, g.ScaleX, g.ScaleY, window.w, window.h, team.Workers()), pyramid: newPyramid(window.w, window.h, g.Moving.Bands, rows)},
		},
	}
	e.blurGauge = newBlurGauge(g)
	e.tried = make([]start, 0, len(e.finders))
	for i := range e.sides {
		e.sides[i].gauge = newGauge(e.sides[i].reducer, team.Workers())
		e.sides[i].screened = o.Without&Screening == 0
	}
	e.channels = newChannels(w, e.sides[0].pyramid, e.sides[1].pyramid, lddmm.NewMatch(grid, team))
	e.channels.match.Uniform = o.Without&Robust != 0
	if !o.Reduce.Canonical() {
		e.reduction = reduce.New(o.Reduce, g.Fixed.toReduce(), g.Moving.toReduce())
	}
	if o.usesPapers() {
		e.published = newPublished(e)
		e.solver = e.published
	}
	if o.Method.Default() {
		e.solver = newEdgeSolver(e, grid)
	}
	return e
}

// begin turns to the fixed lines [first, first+lines).
func (e *estimator) begin(carry *Carry, fixed, moving Lines, first, lines int) {
	e.carry = carry
	e.first, e.lines = first, lines
	e.iterations, e.reducing = 0, 0
	f, m := &e.sides[0], &e.sides[1]
	f.lines, m.lines = fixed, moving
	f.from, f.to = first, first+lines
	m.from, m.to = NewTiling(e.geometry, e.options).Moving(first, lines)
	f.sky.covered, m.sky.covered = 0, 0
	e.gather()
}
