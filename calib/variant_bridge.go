package calib

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/kernel/transform"
)

// This file holds all that a variant knows of the estimator's workings.

// begin starts a tile, and returns the start that earlier tiles, or else the geometry, suggest.
func (v *variant) begin(carry *Carry) guess {
	v.sides[0].given, v.sides[1].given = false, false
	known, _ := v.knownStart(carry)
	return v.toGuess(&known)
}

// halves returns the middle of the tile, which is also the length that a trend's slopes are counted over.
func (v *variant) halves() (across, down float64) {
	return max(float64(v.geometry.Fixed.Samples-1), 1) / 2, max(float64(v.lines-1), 1) / 2
}

func (v *variant) toGuess(s *start) guess {
	g := guess{mirrored: s.mirrored, near: !s.warm}
	across, _ := v.halves()
	for axis, terms := range s.trend {
		g.Affine[3*axis], g.Affine[3*axis+1] = terms[0]-terms[1], terms[1]/across
	}
	return g
}

func (v *variant) toStart(g guess) *start {
	s := &start{mirrored: g.mirrored, slack: 2}
	across, down := v.halves()
	s.trend[0][0], s.trend[1][0] = v.centre(g)
	for axis := range s.trend {
		s.trend[axis][1], s.trend[axis][lddmm.SlitTerms] = g.Affine[3*axis+1]*across, g.Affine[3*axis+2]*down
	}
	return s
}

// give makes a reduction's mixes each detector's only component.
func (v *variant) give(mixes [2]reduce.Mix) {
	for side, mix := range mixes {
		r := v.sides[side].reducer
		r.Used, r.Weights = append(r.Used[:0], mix.Used...), append(r.Weights[:0], mix.Weights...)
		r.Count, r.given = 1, true
	}
}

// load finds the components, unless they were given, and loads the fixed tile.
func (v *variant) load(fixed, moving Lines, g guess) (reason string) {
	_, lag := v.centre(g)
	return v.reduce(fixed, moving, lag)
}

// searches yields what the coarse search finds, level by level.
func (v *variant) searches(yield func(guess) bool) {
	for _, level := range v.searchLevels() {
		if s, found := v.search(level); found && !yield(v.toGuess(&s)) {
			return
		}
	}
}

// defaultFrom runs the default method, first from a guess if there is one.
func (v *variant) defaultFrom(g *guess, dst *Result, carry *Carry, fixed, moving Lines) (reason string) {
	if v.hint = nil; g != nil {
		v.hint = v.toStart(*g)
	}
	return v.attempt(dst, carry, fixed, moving)
}

// components returns both detectors' components: the moving one's around a guess, or in all its window, less
// the lines at either end that are not there. origin is where its first pixel lies on the tile.
func (v *variant) components(g guess, wide bool) (stacks [2]kernel.Stack, origin transform.Affine, ok bool) {
	s, count := v.toStart(g), maxComponents
	if wide {
		s.trend[1][1], count = float64(v.window.h), 1
	}
	f := v.movingFrame(s)
	v.loadMoving(f, count)
	stacks = [2]kernel.Stack{v.sides[0].levels[0], v.sides[1].levels[0]}
	m := &stacks[1]
	for m.H > 0 && !hasPixels(m, 0) {
		m.Pix, m.H, f.top = m.Pix[m.Stride():], m.H-1, f.top+1
	}
	for m.H > 0 && !hasPixels(m, m.H-1) {
		m.H--
	}
	return stacks, transform.Affine{0: float64(f.left), 3: float64(f.top - v.first)}, m.H >= method.LeastSide<<v.finest
}

// publish writes a method's result to dst, with its quality and its evidence.
func (v *variant) publish(dst *Result, r *method.Result, mirrored bool, c *Calibration) {
	tile, evidence := &dst.Tile, &dst.Evidence
	tile.shape(v.first, v.lines, r.Grid.W, r.Grid.Spacing)
	tile.Mirrored = mirrored
	copy(tile.Nodes[0], r.Grid.Axis(r.Nodes, 0).Pix)
	copy(tile.Nodes[1], r.Grid.Axis(r.Nodes, 1).Pix)
	copy(tile.Sigma, r.Sigma.Pix)
	told := v.arena.Plane(r.Sigma.W, r.Sigma.H)
	for i, sigma := range tile.Sigma {
		// An error is shared by the pixels of about three blocks each way.
		told.Pix[i] = r.Seen.Pix[i] * float32(tile.Spacing*tile.Spacing) / (48 * 48 * sigma * sigma)
		tile.Sources[i] = byte(Measured) * byte(r.Seen.Pix[i]) // or else Unknown
	}
	clear(v.channels.weights[:])
	v.channels.pairs[0], v.channels.weights[0] = v.pairing.first[0], 1
	// These methods do not learn what relief and jitter are like, and a Noise of zero says so.
	v.testify(dst, Habit{Relief: reliefBounds.Usual.Sigma, ReliefLength: reliefBounds.Usual.Length}, told, c)
	tile.Quality = Quality{
		Verdict: Measured, Stop: string(r.Stop), Iterations: r.Iterations, TimeSteps: r.TimeSteps, MinJacobian: r.MinJacobian,
		Correlation: float32(r.Correlation), MIBefore: float32(r.MIBefore), MIAfter: float32(r.MIAfter),
		Residual: evidence.residual(c),
	}
	tile.summarise()
}
