package calib

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/linepath"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

const (
	// A field whose line offsets change by steepJitter from one line to the next, in pixels, may be missing a step.
	steepJitter = 0.45
	// leastPathSpan is how far the lines' shifts must differ, in pixels, to be worth a start of their own.
	leastPathSpan = 1.5
)

// pathStart finds an offset for each line, where the best solution leaves whole lines unmatched. That follows a roll,
// and lines that were dropped without a mark.
func (e *estimator) pathStart() (s start, found bool) {
	best := e.best
	suspect := best.cover < goodCover || best.brokenRows > 0 || steepest(best.tile.Jitter[1]) > steepJitter
	if !suspect || e.options.Without&Jitter != 0 || e.pathsFrom == len(e.tried) || !e.bothTextured() {
		return s, false
	}
	s, _ = e.expectedStart()
	if best.cover > 0 {
		s = best.from
	}
	s.lines = [2][]float32{}
	s.trend[0][alongTerm] = 0 // a roll does not keep its rate
	e.loadMoving(e.wholeWindow(s.mirrored), maxComponents)
	e.pair.bandPass(e.finest, false)
	base := &e.trial.tile // free until the next solve
	base.setTrend(e.span, &s.trend)
	if best.cover >= fairCover && best.level == e.finest {
		found = e.channels.fit(e.warp(&best.tile, e.finest), coarseRidge)
	} else {
		found = e.channels.useEdges(e.warp(base, e.finest))
	}
	e.pathsFrom = len(e.tried) + 1
	if !found {
		return s, false
	}
	lines := [2][]float32{e.offsets[0][:e.lines], e.offsets[1][:e.lines]}
	pixel := float32(int(1) << e.finest)
	span := e.findPath(&s, lines) * pixel
	for _, offsets := range lines {
		for y := e.lines - 1; y >= 0; y-- {
			offsets[y] = pixel * offsets[y>>e.finest]
		}
	}
	s.lines, s.slack = lines, 2*float64(pixel)
	s.warm, s.placed = false, false
	s.sure = s.sure && best.cover > 0
	return s, span >= leastPathSpan
}

// findPath sets each line's shift from a start, and returns how far they differ, in the finest level's pixels. A path
// that runs to the end of its reach is looked for again, from a start that is moved to its middle.
func (e *estimator) findPath(s *start, lines [2][]float32) (span float32) {
	const attempts, nearEnd = 3, linepath.Reach - 4
	defer e.arena.Release(e.arena.Mark())
	e.paths.Borrow(e.arena, e.samples, e.lines, e.channels.count)
	for attempt := 1; ; attempt++ {
		e.loadStrip(s)
		span = e.paths.Find(lines, float32(e.channels.best))
		moved := false
		for axis, shifts := range lines {
			shifts = shifts[:e.paths.Fixed.H]
			low, high := slices.Min(shifts), slices.Max(shifts)
			if attempt < attempts && (-low > nearEnd) != (high > nearEnd) {
				s.trend[axis][0] += math.Ldexp(float64(low+high)/2, e.finest)
				moved = true
			}
		}
		if !moved {
			return span
		}
	}
}

// steepest returns the largest change from one value to the next.
func steepest(values []float32) (change float32) {
	for i := 1; i < len(values); i++ {
		change = max(change, values[i]-values[i-1], values[i-1]-values[i])
	}
	return change
}

// loadStrip gives the path finder the middle of the overlap, as a start aligns it.
func (e *estimator) loadStrip(s *start) {
	fixed, moving := e.channels.images()
	toFixed, toMoving := &e.paths.Fixed, &e.paths.Moving
	pixel := float64(int(1) << e.finest)
	w := min(fixed.W, linepath.MaxWidth)
	middle := (max(-s.trend[0][0], 0) + min(float64(e.sides[1].frame.left+e.sides[1].frame.w)-s.trend[0][0], float64(e.samples))) / 2
	left := min(max(int(middle/pixel)-w/2, 0), fixed.W-w)
	toFixed.Shape(w, fixed.H, fixed.N)
	toMoving.Shape(w+linepath.Side, fixed.H+linepath.Side, fixed.N)
	scratch, n := e.channels.scratch, vec.Pad(toMoving.W)
	clear(toFixed.Pix)
	for y := range toFixed.H {
		fixed.Smooth(scratch[:fixed.Stride()], scratch[fixed.Stride():], y, kernel.SplineTaps)
		for c := range fixed.N {
			copy(toFixed.Channel(toFixed.Row(y), c), fixed.Channel(scratch, c)[left:])
		}
		e.squash(toFixed, y)
	}
	at, origin := e.affine(&s.trend), e.origin()
	xs, ys := e.channels.valid[:n], e.channels.valid[n:2*n]
	for y := range toMoving.H {
		for i := range xs {
			u, v := float64(left+i-linepath.Reach)*pixel, float64(y-linepath.Reach)*pixel
			dx, dy := at.At(u, v)
			xs[i] = float32((u+dx)/pixel) - origin[0]/float32(pixel)
			ys[i] = float32((v+dy)/pixel) - origin[1]/float32(pixel) - 1
		}
		clear(toMoving.Row(y))
		moving.Sample(toMoving.Row(y)[kernel.Margin:], toMoving.Pitch, moving.N, xs, ys)
		e.squash(toMoving, y)
	}
}

func (e *estimator) squash(s *kernel.Stack, y int) {
	compare.Squash(s, y, e.channels.correlations, e.channels.scratch)
}

// origin returns where the moving frame's first pixel lies on the tile.
func (e *estimator) origin() [2]float32 {
	f := &e.sides[1].frame
	return [2]float32{float32(f.left), float32(f.top - e.first)}
}

// warp returns the estimator's one warp, set to a tile's field and a level.
func (e *estimator) warp(t *Tile, level int) *compare.Warp {
	e.comparison.Warp = compare.Warp{Field: t.field(), Level: level, Origin: e.origin()}
	return &e.comparison.Warp
}
