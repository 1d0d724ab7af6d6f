package solve

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/detail"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/raster"
)

// Default is the default method, lddmm-edge.
type Default struct {
	plan  *record.Plan
	arena *raster.Arena
	lddmm *lddmm.Solver
	match *lddmm.Match
	terms terms
	fine  *refinement
	// cells and products are the sums under the last field.
	cells    compare.Cells
	products kernel.Stack
}

// NewDefault prepares for a pass. Solve borrows from the arena.
func NewDefault(p *record.Plan, arena *raster.Arena, team *kernel.Team) *Default {
	grid := lddmm.NewGrid(p.Fixed.Samples, p.TileLines)
	d := &Default{plan: p, arena: arena, fine: newRefinement(p.LargestTile(), arena, team)}
	d.terms, d.cells = newTerms(p.LargestTile()), compare.NewCells(p.Fixed.Samples, p.TileLines)
	d.lddmm, d.match = lddmm.NewSolver(grid), lddmm.NewMatch(grid, team)
	d.match.Uniform = p.Without.Robust
	return d
}

// DefaultValues returns about how many float32 values NewDefault takes, and at most how many Solve borrows beside
// the channels.
func DefaultValues(p *record.Plan, workers int) (own, borrowed int64) {
	w, h := p.Fixed.Samples, p.TileLines
	fine, borrowed := refinementValues(p, workers)
	return lddmm.Values(lddmm.NewGrid(w, h), workers) + termsValues(p.LargestTile()) + fine, borrowed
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
func (d *Default) prior(s *record.Start) lddmm.Prior {
	p := lddmm.Prior{Mean: s.Trend, Relief: reliefBounds.Usual, Jitter: jitterBounds.Usual, Noise: coarseNoise}
	// How far each term of the trend may be from the start, in pixels, beyond the start's own doubt.
	spread := [lddmm.TrendTerms]float64{10, 3, 1, 0.03, 0.03, 0.03}
	if s.Warm {
		spread = [lddmm.TrendTerms]float64{0.3, 0.05, 0.02, 0.01, 0.01, 0.03}
	} else if s.Placed {
		spread = [lddmm.TrendTerms]float64{3, 2, 1, 0.03, 0.03, 1}
	}
	for axis := range p.Sigma {
		for k, own := range spread {
			p.Sigma[axis][k] = math.Hypot(own, s.Sigma[axis][k])
		}
	}
	if h := &s.Habit; h.Noise > 0 && !d.plan.Without.Adaptation {
		// Start a little loose: an operator tightens within a step, but loosens only slowly.
		p.Relief = reliefBounds.Clamp(lddmm.Operator{Sigma: max(h.Relief, 0.05), Length: h.ReliefLength})
		p.Jitter = jitterBounds.Clamp(lddmm.Operator{Sigma: max(h.Jitter, 0.03), Length: h.JitterLength})
		p.Noise = max(h.Noise, lddmm.LeastNoise)
	}
	if d.plan.Without.Jitter {
		p.Jitter.Sigma = jitterBounds.Least.Sigma
	}
	return p
}

// keepsHabit reports whether a start's relief, jitter and columns stay as they are. What is left of cloud under a mask
// looks like relief, and a known instrument needs no new terms for it.
func keepsHabit(from *record.Start) bool { return from.Masked && from.Warm }

// stage returns the settings of one level. Coarse levels cannot see small displacements, so they may only
// loosen the operators.
func (d *Default) stage(level int, fine bool, from *record.Start, p *lddmm.Prior) lddmm.Stage {
	s := lddmm.Stage{
		Level: level, Iterations: 4, Tolerance: 0.2 * float32(int(1)<<level), Refits: 2,
		Relief: reliefBounds, Jitter: jitterBounds, OneStep: d.plan.Without.TimeSteps,
	}
	if fine {
		s.Iterations, s.Tolerance = fineIterations, 0.006*float32(int(1)<<level)
		s.Refits, s.FitNoise = 3, true
	} else {
		s.Relief.Least, s.Jitter.Least.Sigma, s.Jitter.Least.Length = p.Relief, p.Jitter.Sigma, p.Jitter.Length
	}
	if d.plan.Without.Adaptation || keepsHabit(from) {
		s.Refits = 0
	}
	if d.plan.Without.Jitter {
		s.Jitter.Most = p.Jitter
	}
	return s
}

// topLevel returns the level that sees as far as a start may be off.
func topLevel(s *scene.Scene, from *record.Start) int {
	if !from.Warm && !from.Traced && !from.Masked {
		return s.Coarsest
	}
	slack := from.Slack
	if !from.Warm {
		slack /= 2
	}
	return min(max(int(math.Ceil(math.Log2(slack))), s.Finest), s.Coarsest)
}

// The channels are found at most so often at the finest level, and at each other.
const fineRounds, coarseRounds = 6, 2

// At the finest level the first quickRounds take one Gauss-Newton step each, since the channels are still changing.
// Later ones take up to fineIterations, with the line search between them.
const quickRounds, fineIterations = 3, 2

// Solve implements Solver.
func (d *Default) Solve(dst *record.Solution, s *scene.Scene) (scene.Match, bool) {
	s.Release()
	s.Mask(dst.From.Masked)
	s.LoadMoving(d.plan.WindowFor(s.Span, &dst.From), scene.MaxComponents)
	origin := s.Origin()
	d.match.Warp.OriginX, d.match.Warp.OriginY = origin[0], origin[1]
	d.terms.begin(&dst.From, s)
	return d.flow(dst, s, true)
}

// flow descends to the finest level, afresh or from the solver's last field, and reports whether the images had
// anything in common at any. It returns the match of the finest, if they had there.
func (d *Default) flow(dst *record.Solution, s *scene.Scene, afresh bool) (match scene.Match, found bool) {
	prior, top := d.prior(&dst.From), s.Finest
	if afresh {
		d.lddmm.Begin(s.Lines, &prior)
		top = topLevel(s, &dst.From)
	}
	d.lddmm.OffsetLines(d.terms.lines.taken())
	d.match.Warp.Columns = d.terms.columns.taken()
	dst.Shape(s.Span, lddmm.Spacing)
	dst.Field.Mirrored = dst.From.Mirrored
	dst.Field.AddColumns(d.match.Warp.Columns)
	dst.Iterations -= d.lddmm.Iterations
	var channels compare.Channels
	for level := top; level >= s.Finest; level-- {
		fine := level == s.Finest
		if fine {
			d.exportField(&dst.Field)
			s.MatchClipping(&dst.Field)
		}
		s.Release()
		var stop lddmm.Stop
		channels, stop = d.descend(&dst.Field, s.Filter(level, fine), d.stage(level, fine, &dst.From, &prior))
		if stop == lddmm.NoEvidence {
			channels.Fixed = nil
			s.Release()
		} else {
			dst.Stop, found = string(stop), true
		}
	}
	dst.Iterations += d.lddmm.Iterations
	if found {
		d.export(dst, &channels.Mixes)
	}
	if channels.Fixed != nil {
		d.products = d.arena.Stack(channels.Fixed.W, channels.Fixed.H, detail.Products)
		s.Comparison().Sum(&d.cells, &d.products, channels.Under(&dst.Field))
		match = scene.Match{Channels: channels, Cells: &d.cells, Products: &d.products}
	}
	return match, found
}

// descend solves at one level. The channels improve with the alignment, so they are found again in each round.
func (d *Default) descend(field *record.Field, images scene.Filtered, level lddmm.Stage) (channels compare.Channels, stop lddmm.Stop) {
	fine, rounds := level.FitNoise, coarseRounds
	if fine {
		rounds = fineRounds
	}
	for round := range rounds {
		stage := level
		if fine && round < quickRounds {
			stage.Iterations = 1
		}
		d.exportField(field)
		var alike bool
		channels, alike = images.Channels(field)
		if !alike {
			return channels, lddmm.NoEvidence
		}
		d.match.Fixed, d.match.Moving = channels.Fixed, channels.Moving
		d.match.Gains, d.match.Correlation = channels.Gains, float32(channels.Best)
		stop = d.lddmm.Descend(d.match, &stage)
		if stop != lddmm.Exhausted && (round > 0 || !fine) {
			break
		}
	}
	return channels, stop
}

func (d *Default) exportField(dst *record.Field) {
	field := d.lddmm.Field()
	for axis := range 2 {
		copyPlane(dst.Plane(axis), field.Nodes(axis))
		copy(dst.Jitter[axis], field.Jitter(axis))
	}
}

// export writes the solver's state to a solution.
func (d *Default) export(dst *record.Solution, mixes *record.Mixes) {
	d.exportField(&dst.Field)
	d.lddmm.Uncertainty(dst.Variance, dst.Information)
	relief, jitter, noise := d.lddmm.Learned()
	dst.Habit = record.Habit{Relief: relief.Sigma, ReliefLength: relief.Length, Jitter: jitter.Sigma, JitterLength: jitter.Length, Noise: noise}
	dst.Mixes = *mixes
	trend := d.lddmm.Trend()
	dst.Trend = trend
	dst.Drift = [2]float64{trend[0][record.AlongTerm], trend[1][record.AlongTerm]}
	dst.TimeSteps = d.lddmm.Steps()
	dst.MinJacobian, dst.Correlation = d.lddmm.MinJacobian(), float32(mixes.Pairs[0].Correlation)
}

func copyPlane(dst, src kernel.Plane) {
	for y := range dst.H {
		copy(dst.Row(y), src.Row(y))
	}
}
