package calib

import (
	"math"

	"github.com/hsregd/hsregd/kernel/lddmm"
)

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
func (e *estimator) prior(s *start) lddmm.Prior {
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
func (e *estimator) stage(level int, p *lddmm.Prior) lddmm.Stage {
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
func (e *estimator) topLevel(s *start) int {
	if !s.warm {
		return e.coarsest()
	}
	return min(max(int(math.Ceil(math.Log2(s.slack))), e.finest), e.coarsest())
}

// fineRounds is the most steps that the finest level takes.
const fineRounds = 6

// descend solves from a start, coarse to fine, and returns the share of the tile that then matches. It is
// zero if the match could be chance.
func (e *estimator) descend(s *start) (cover float32) {
	f := e.movingFrame(s)
	e.loadMoving(f, maxComponents)
	e.match.Warp.OriginX, e.match.Warp.OriginY = float32(f.left), float32(f.top-e.first)
	prior := e.prior(s)
	e.solver.Begin(e.lines, &prior)
	defer func() { e.iterations += e.solver.Iterations }()
	for level := e.topLevel(s); level >= e.finest; level-- {
		fine, ridge, rounds := level == e.finest, coarseRidge, 2
		if fine {
			ridge, rounds = fineRidge, fineRounds
		}
		e.sides[0].bandPass(level, fine)
		e.sides[1].bandPass(level, fine)
		stage := e.stage(level, &prior)
		// The channels improve with the alignment, so they are found again, at the finest level after each step.
		for round := range rounds {
			if !e.channels.fit(e.solver.Field(), level, ridge, e.options.Without) {
				e.assessor.stop = lddmm.NoEvidence
				break
			}
			e.assessor.stop = e.solver.Descend(e.match, &stage)
			if e.assessor.stop != lddmm.Exhausted && (round > 0 || !fine) {
				break
			}
		}
	}
	if e.assessor.stop == lddmm.NoEvidence {
		return 0
	}
	return e.cover(s)
}

// cover returns the share of the images' overlap where they agree, or zero if chance could give as much. The
// solver fits noise too, so the bar is high, unless the search, which has few unknowns, was sure.
func (e *estimator) cover(s *start) float32 {
	const clearly, faintly, closely = 0.45, 0.2, 0.85
	// In a blurred image many pixels say the same, so it takes more of them to rule out chance.
	least := int(12 * e.channels.grain())
	agree, all := e.match.Above(clearly)
	faint, _ := e.match.Above(faintly)
	tight, _ := e.match.Above(closely)
	if agree >= max(all/20, least) || s.sure && faint >= max(all/5, 4*least) || tight >= max(all/2, least/4) {
		return float32(agree+1) / float32(all+1)
	}
	return 0
}
