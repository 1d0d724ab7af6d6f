package calib

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/vec"
)

// edgeSolver is the default method, lddmm-edge.
type edgeSolver struct {
	*estimator
	lddmm *lddmm.Solver
	// nominal is the field that was expected, and values a sample of both images.
	nominal *lddmm.Field
	values  [2][]float32
}

func newEdgeSolver(e *estimator, g lddmm.Grid) *edgeSolver {
	pixels := max(pairPixels/2, vec.Pad(g.Samples))
	return &edgeSolver{
		estimator: e, lddmm: lddmm.NewSolver(g), nominal: lddmm.NewField(g),
		values: [2][]float32{make([]float32, pixels), make([]float32, pixels)},
	}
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
	}
	for axis := range p.Sigma {
		for k, own := range spread {
			p.Sigma[axis][k] = math.Hypot(own, s.doubt[axis][k])
		}
	}
	if h := &s.habit; h.Noise > 0 && e.options.Without&Adaptation == 0 {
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
		s.Iterations, s.Tolerance, s.Refits, s.FitNoise = 1, 0.006*float32(int(1)<<level), 3, true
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
	if !s.warm {
		return e.coarsest()
	}
	return min(max(int(math.Ceil(math.Log2(s.slack))), e.finest), e.coarsest())
}

// fineRounds is the most steps that the finest level takes.
const fineRounds = 6

func (e *edgeSolver) solve(dst *solution, from *start) bool {
	e.loadMoving(e.movingFrame(from), maxComponents)
	prior := e.prior(from)
	e.lddmm.Begin(e.lines, &prior)
	var stop lddmm.Stop
	for level := e.topLevel(from); level >= e.finest; level-- {
		stop = e.descend(level, &prior)
	}
	e.iterations += e.lddmm.Iterations
	if stop == lddmm.NoEvidence {
		return false
	}
	e.export(dst, from, stop)
	return true
}

// descend solves at one level. The channels improve with the alignment, so they are found again in each round.
func (e *edgeSolver) descend(level int, prior *lddmm.Prior) (stop lddmm.Stop) {
	fine := level == e.finest
	ridge, rounds := coarseRidge, 2
	if fine {
		ridge, rounds = fineRidge, fineRounds
	}
	e.bandPass(level, fine)
	stage := e.stage(level, prior)
	for round := range rounds {
		if !e.channels.fit(e.lddmm.Field(), level, ridge, e.options.Without) {
			return lddmm.NoEvidence
		}
		stop = e.lddmm.Descend(e.channels.match, &stage)
		if stop != lddmm.Exhausted && (round > 0 || !fine) {
			break
		}
	}
	return stop
}

// export writes the solver's state to a solution.
func (e *edgeSolver) export(dst *solution, from *start, stop lddmm.Stop) {
	field, tile := e.lddmm.Field(), &dst.tile
	dst.shape(e.first, e.lines, field.Samples, lddmm.Spacing)
	for axis := range 2 {
		copyPlane(tile.grid(tile.Nodes[axis]), field.Nodes(axis))
		copy(tile.Jitter[axis], field.Jitter(axis))
	}
	e.lddmm.Uncertainty(dst.variance, dst.information)
	relief, jitter, noise := e.lddmm.Learned()
	dst.hyperparameters = Habit{Relief: relief.Sigma, ReliefLength: relief.Length, Jitter: jitter.Sigma, JitterLength: jitter.Length, Noise: noise}
	dst.mixes, dst.cover = e.channels.mixes, e.cover(from)
	e.nominal.Shift(field.Grid, float32(e.geometry.OffsetX), float32(e.geometry.OffsetY))
	tile.Mirrored = from.mirrored
	tile.Quality = Quality{
		Stop: string(stop), TimeSteps: e.lddmm.Steps(), MinJacobian: field.MinJacobian(),
		Correlation: float32(dst.mixes.pairs[0].Correlation),
		MIBefore:    e.mutualInformation(e.nominal), MIAfter: e.mutualInformation(field),
	}
}

func copyPlane(dst, src kernel.Plane) {
	for y := range dst.H {
		copy(dst.Row(y), src.Row(y))
	}
}

// cover returns the share of the images' overlap where they agree, or zero if chance could give as much. The
// solver fits noise too, so the bar is high, unless the search, which has few unknowns, was sure.
func (e *edgeSolver) cover(s *start) float32 {
	const clearly, faintly, closely = 0.45, 0.2, 0.85
	// In a blurred image many pixels say the same, so it takes more of them to rule out chance.
	least := int(12 * e.channels.grain())
	agree, all := e.channels.match.Above(clearly)
	faint, _ := e.channels.match.Above(faintly)
	tight, _ := e.channels.match.Above(closely)
	if agree >= max(all/20, least) || s.sure && faint >= max(all/5, 4*least) || tight >= max(all/2, least/4) {
		return float32(agree+1) / float32(all+1)
	}
	return 0
}

// mutualInformation returns the mutual information of the first channel's two images, as a field aligns them.
func (e *edgeSolver) mutualInformation(field *lddmm.Field) float32 {
	match := e.channels.match
	fixed := match.Fixed
	w := vec.Pad(fixed.W)
	rows := min(len(e.values[0])/w, fixed.H)
	match.Warp.Set(field, e.finest)
	for k := range rows {
		y := (2*k + 1) * fixed.H / (2 * rows)
		vec.Fill(e.values[0][k*w:][:w], nan)
		copy(e.values[0][k*w:], fixed.Plane(0).Row(y))
		match.Warp.Row(e.values[1][k*w:], w, 1, match.Moving, y, e.channels.scratch)
	}
	return float32(kernel.MutualInformation(e.values[0][:rows*w], e.values[1][:rows*w]))
}
