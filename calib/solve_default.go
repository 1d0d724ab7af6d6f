package calib

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/detail"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
)

// edgeSolver is the default method, lddmm-edge.
type edgeSolver struct {
	*estimator
	lddmm *lddmm.Solver
	match *lddmm.Match
	// The rest serves refine: the field and its trend on fine nodes, the cells without that field, and nodes halfway
	// between the two spacings.
	refiner         detail.Refiner
	steps           *detail.Steps
	fine, fineTrend Tile
	before          compare.Cells
	halfway         kernel.Plane
	products        kernel.Stack // of each pixel
}

func newEdgeSolver(e *estimator) *edgeSolver {
	grid := lddmm.NewGrid(e.geometry.Fixed.Samples, e.options.TileLines)
	s := &edgeSolver{estimator: e}
	s.fine.shape(0, grid.Lines, grid.Samples, detail.Spacing)
	s.fineTrend.shape(0, grid.Lines, grid.Samples, detail.Spacing)
	s.halfway = kernel.NewPlane(2*grid.Cols, 2*grid.Rows)
	s.steps = detail.NewSteps(grid.Samples, grid.Lines, e.team)
	s.lddmm, s.match = lddmm.NewSolver(grid), lddmm.NewMatch(grid, e.team)
	s.before = compare.NewCells(grid.Samples, grid.Lines)
	s.match.Uniform = e.options.Without&Robust != 0
	return s
}

// What relief and jitter may be, in pixels. A tile's own data decide within these bounds.
var (
	reliefBounds = lddmm.Bounds{
		Least: lddmm.Operator{Sigma: 0.005, Length: 8},
		Usual: lddmm.Operator{Sigma: 0.4, Length: 24},
		Most:  lddmm.Operator{Sigma: 12, Length: 48},
	}
	jitterBounds = lddmm.Bounds{
		Least: lddmm.Operator{Sigma: 0.002, Length: 0.7},
		Usual: lddmm.Operator{Sigma: 0.15, Length: 6},
		Most:  lddmm.Operator{Sigma: 3, Length: 40},
	}
)

// coarseNoise is how many times the pixels are taken to overstate their evidence, until that is measured.
const coarseNoise = 3

// prior returns what the solver should expect.
func (e *edgeSolver) prior(s *start) lddmm.Prior {
	p := lddmm.Prior{Mean: s.trend, Relief: reliefBounds.Usual, Jitter: jitterBounds.Usual, Noise: coarseNoise}
	// How far each term of the trend may be from the start, in pixels, beyond the start's own doubt.
	spread := [lddmm.TrendTerms]float64{10, 3, 1, 0.03, 0.03, 0.03}
	if s.warm {
		spread = [lddmm.TrendTerms]float64{0.3, 0.05, 0.02, 0.01, 0.01, 0.03}
	} else if s.placed {
		spread = [lddmm.TrendTerms]float64{3, 2, 1, 0.03, 0.03, 1}
	}
	for axis := range p.Sigma {
		for k, own := range spread {
			p.Sigma[axis][k] = math.Hypot(own, s.sigma[axis][k])
		}
	}
	if h := &s.hyperparameters; h.Noise > 0 && e.options.Without&Adaptation == 0 {
		// Start a little loose: an operator tightens within a step, but loosens only slowly.
		p.Relief = reliefBounds.Clamp(lddmm.Operator{Sigma: max(h.Relief, 0.05), Length: h.ReliefLength})
		p.Jitter = jitterBounds.Clamp(lddmm.Operator{Sigma: max(h.Jitter, 0.03), Length: h.JitterLength})
		p.Noise = max(h.Noise, lddmm.LeastNoise)
	}
	if e.options.Without&Jitter != 0 {
		p.Jitter.Sigma = jitterBounds.Least.Sigma
	}
	return p
}

// stage returns the settings of one level. Coarse levels cannot see small displacements, so they may only
// loosen the operators.
func (e *edgeSolver) stage(level int, p *lddmm.Prior) lddmm.Stage {
	s := lddmm.Stage{
		Level: level, Iterations: 4, Tolerance: 0.2 * float32(int(1)<<level), Refits: 2,
		Relief: reliefBounds, Jitter: jitterBounds, OneStep: e.options.Without&TimeSteps != 0,
	}
	if level == e.finest {
		s.Iterations, s.Tolerance = fineIterations, 0.006*float32(int(1)<<level)
		s.Refits, s.FitNoise = 3, true
	} else {
		s.Relief.Least, s.Jitter.Least.Sigma, s.Jitter.Least.Length = p.Relief, p.Jitter.Sigma, p.Jitter.Length
	}
	if e.options.Without&Adaptation != 0 {
		s.Refits = 0
	}
	if e.options.Without&Jitter != 0 {
		s.Jitter.Most = p.Jitter
	}
	return s
}

// topLevel returns the level that sees as far as a start may be off.
func (e *edgeSolver) topLevel(s *start) int {
	if !s.warm && !s.close && len(s.lines[0]) == 0 && !e.underCloud {
		return e.coarsest()
	}
	slack := s.slack
	if !s.warm {
		slack /= 2
	}
	return min(max(int(math.Ceil(math.Log2(slack))), e.finest), e.coarsest())
}

// The channels are found at most so often at the finest level, and at each other.
const fineRounds, coarseRounds = 6, 2

// At the finest level the first quickRounds take one Gauss-Newton step each, since the channels are still changing.
// Later ones take up to fineIterations, with the line search between them.
const quickRounds, fineIterations = 3, 2

func (e *edgeSolver) solve(dst *solution) bool {
	from := &dst.from
	e.loadMoving(e.movingFrame(from), maxComponents)
	origin := e.origin()
	e.match.Warp.OriginX, e.match.Warp.OriginY = origin[0], origin[1]
	prior := e.prior(from)
	e.lddmm.Begin(e.lines, &prior)
	e.lddmm.OffsetLines(from.lines)
	dst.shape(e.span, lddmm.Spacing)
	dst.tile.Mirrored = from.mirrored
	stop := lddmm.NoEvidence
	for level := e.topLevel(from); level >= e.finest; level-- {
		if level == e.finest {
			e.exportField(&dst.tile)
			e.matchClipping(&dst.tile)
		}
		reason := e.descend(dst, level, &prior)
		dst.hasChannels = reason != lddmm.NoEvidence
		if dst.hasChannels {
			stop = reason
		}
	}
	e.iterations += e.lddmm.Iterations
	if stop == lddmm.NoEvidence {
		return false
	}
	e.export(dst, stop)
	e.refine(dst)
	return true
}

func ridgeAt(fine bool) float64 {
	if fine {
		return fineRidge
	}
	return coarseRidge
}

// descend solves at one level. The channels improve with the alignment, so they are found again in each round.
func (e *edgeSolver) descend(dst *solution, level int, prior *lddmm.Prior) (stop lddmm.Stop) {
	fine, rounds := level == e.finest, coarseRounds
	if fine {
		rounds = fineRounds
	}
	e.pair.bandPass(level, fine)
	for round := range rounds {
		stage := e.stage(level, prior)
		if fine && round < quickRounds {
			stage.Iterations = 1
		}
		e.exportField(&dst.tile)
		if !e.channels.fit(e.warp(&dst.tile, level), ridgeAt(fine)) {
			return lddmm.NoEvidence
		}
		e.match.Fixed, e.match.Moving = e.channels.images()
		e.match.Gains, e.match.Correlation = e.channels.gains, float32(e.channels.best)
		stop = e.lddmm.Descend(e.match, &stage)
		if stop != lddmm.Exhausted && (round > 0 || !fine) {
			break
		}
	}
	return stop
}

func (e *edgeSolver) exportField(dst *Tile) {
	field := e.lddmm.Field()
	for axis := range 2 {
		copyPlane(dst.grid(dst.Nodes[axis]), field.Nodes(axis))
		copy(dst.Jitter[axis], field.Jitter(axis))
	}
}

// export writes the solver's state to a solution.
func (e *edgeSolver) export(dst *solution, stop lddmm.Stop) {
	e.exportField(&dst.tile)
	e.lddmm.Uncertainty(dst.variance, dst.information)
	relief, jitter, noise := e.lddmm.Learned()
	dst.hyperparameters = Habit{Relief: relief.Sigma, ReliefLength: relief.Length, Jitter: jitter.Sigma, JitterLength: jitter.Length, Noise: noise}
	dst.mixes = e.channels.mixes
	trend := e.lddmm.Trend()
	dst.drift = [2]float64{trend[0][alongTerm], trend[1][alongTerm]}
	dst.tile.Quality = Quality{
		Stop: string(stop), TimeSteps: e.lddmm.Steps(), MinJacobian: e.lddmm.MinJacobian(),
		Correlation: float32(dst.mixes.pairs[0].Correlation),
	}
}

func copyPlane(dst, src kernel.Plane) {
	for y := range dst.H {
		copy(dst.Row(y), src.Row(y))
	}
}
