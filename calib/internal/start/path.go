package start

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/linepath"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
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
func (f *Finder) pathStart() (s record.Start, found bool) {
	best := &f.best
	suspect := best.Cover < record.GoodCover || best.BrokenRows > 0 || steepest(best.Field.Jitter[1]) > steepJitter
	if !suspect || f.plan.Without.Jitter || f.pathsFrom == len(f.tried) || !f.scene.Textured() {
		return s, false
	}
	s = f.expected
	if best.Cover > 0 {
		s = best.From
	}
	s.Lines = [2][]float32{}
	s.Trend[0][record.AlongTerm] = 0 // a roll does not keep its rate
	f.scene.LoadMoving(f.plan.Window(f.scene.Span, s.Mirrored), scene.MaxComponents)
	defer f.arena.Release(f.arena.Mark())
	images := f.scene.Filter(f.scene.Finest, false)
	f.rigid.SetTrend(f.scene.Span, &s.Trend)
	var channels compare.Channels
	if best.Cover >= record.FairCover && best.Level == f.scene.Finest {
		channels, found = images.Channels(&best.Field)
	} else {
		channels, found = images.EdgeChannels(&f.rigid)
	}
	f.pathsFrom = len(f.tried) + 1
	if !found {
		return s, false
	}
	lines := [2][]float32{f.offsets[0][:f.scene.Lines], f.offsets[1][:f.scene.Lines]}
	pixel := float32(int(1) << f.scene.Finest)
	span := f.findPath(&s, &channels, lines) * pixel
	for _, offsets := range lines {
		for y := f.scene.Lines - 1; y >= 0; y-- {
			offsets[y] = pixel * offsets[y>>f.scene.Finest]
		}
	}
	s.Lines, s.Slack = lines, 2*float64(pixel)
	s.Warm, s.Placed = false, false
	s.Sure = s.Sure && best.Cover > 0
	return s, span >= leastPathSpan
}

// findPath sets each line's shift from a start, and returns how far they differ, in the finest level's pixels. A path
// that runs to the end of its reach is looked for again, from a start that is moved to its middle.
func (f *Finder) findPath(s *record.Start, channels *compare.Channels, lines [2][]float32) (span float32) {
	const attempts, nearEnd = 3, linepath.Reach - 4
	defer f.arena.Release(f.arena.Mark())
	f.paths.Borrow(f.arena, f.scene.Samples, f.scene.Lines, channels.Fixed.N)
	for attempt := 1; ; attempt++ {
		f.loadStrip(s, channels)
		span = f.paths.Find(lines, float32(channels.Best))
		moved := false
		for axis, shifts := range lines {
			shifts = shifts[:f.paths.Fixed.H]
			low, high := slices.Min(shifts), slices.Max(shifts)
			if attempt < attempts && (-low > nearEnd) != (high > nearEnd) {
				s.Trend[axis][0] += math.Ldexp(float64(low+high)/2, f.scene.Finest)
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
func (f *Finder) loadStrip(s *record.Start, channels *compare.Channels) {
	fixed, moving := channels.Fixed, channels.Moving
	toFixed, toMoving := &f.paths.Fixed, &f.paths.Moving
	pixel := float64(int(1) << f.scene.Finest)
	w := min(fixed.W, linepath.MaxWidth)
	frame := f.scene.Images[1].Frame()
	middle := (max(-s.Trend[0][0], 0) + min(float64(frame.Left+frame.W)-s.Trend[0][0], float64(f.scene.Samples))) / 2
	left := min(max(int(middle/pixel)-w/2, 0), fixed.W-w)
	toFixed.Shape(w, fixed.H, fixed.N)
	toMoving.Shape(w+linepath.Side, fixed.H+linepath.Side, fixed.N)
	scratch, n := f.scratch, vec.Pad(toMoving.W)
	clear(toFixed.Pix)
	for y := range toFixed.H {
		fixed.Smooth(scratch[:fixed.Stride()], scratch[fixed.Stride():], y, kernel.SplineTaps)
		for c := range fixed.N {
			copy(toFixed.Channel(toFixed.Row(y), c), fixed.Channel(scratch, c)[left:])
		}
		channels.Squash(toFixed, y, scratch)
	}
	at, origin := f.scene.Affine(&s.Trend), f.scene.Origin()
	xs, ys := scratch[:n], scratch[n:2*n]
	for y := range toMoving.H {
		for i := range xs {
			u, v := float64(left+i-linepath.Reach)*pixel, float64(y-linepath.Reach)*pixel
			dx, dy := at.At(u, v)
			xs[i] = float32((u+dx)/pixel) - origin[0]/float32(pixel)
			ys[i] = float32((v+dy)/pixel) - origin[1]/float32(pixel) - 1
		}
		clear(toMoving.Row(y))
		moving.Sample(toMoving.Row(y)[kernel.Margin:], toMoving.Pitch, moving.N, xs, ys)
		channels.Squash(toMoving, y, scratch)
	}
}
