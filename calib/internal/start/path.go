package start

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/linepath"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/transform"
	"github.com/hsregd/hsregd/kernel/vec"
)

// leastPathSpan is how far the shifts of lines or of columns must differ, in pixels, to be worth a start of their own.
// A solver follows less.
const leastPathSpan = 1.5

// Modules stay where they are, so only one in modulesEvery of the tiles that teach a calibration looks for them.
const modulesEvery = 8

// paths finds a shift for each line, or for each column, where those lie further apart than a solver can see: in a
// roll, after lines were dropped without a mark, or between modules.
type paths struct {
	finder *linepath.Finder
	// offsets has the memory for the lines and the columns of each search of a tile, and used counts those searches.
	offsets [4][2][2][]float32
	used    int
	rigid   record.Field // a start's own field
	scratch []float32
}

func longestSide(p *record.Plan) int { return max(p.Fixed.Samples, p.TileLines) }

func newPaths(p *record.Plan, team *kernel.Team) paths {
	n := longestSide(p)
	s := paths{finder: linepath.New(n, team), scratch: make([]float32, 4*kernel.Pitch(linepath.MaxWidth+linepath.Side))}
	for i := range 4 * len(s.offsets) {
		s.offsets[i/4][i/2%2][i%2] = make([]float32, n)
	}
	s.rigid.Shape(p.LargestTile(), lddmm.Spacing)
	return s
}

func pathsValues(p *record.Plan) (own, borrowed int64) {
	own, borrowed = linepath.Values(p.Fixed.Samples, p.TileLines, lddmm.MaxChannels)
	ofColumns, borrowedForColumns := linepath.Values(p.TileLines, p.Fixed.Samples, lddmm.MaxChannels)
	return max(own, ofColumns) + int64(16*longestSide(p)+2*record.NodeCount(p.LargestTile(), lddmm.Spacing)), max(borrowed, borrowedForColumns)
}

// addPaths adds the best start again with a shift for each line, and with one for each column.
func (f *Finder) addPaths() {
	s, best := f.scene, &f.best
	if !s.Textured() || f.pathsFrom == len(f.tried) {
		return
	}
	from := f.expected
	if best.Cover > 0 {
		from = best.From
	}
	from.Lines, from.Traced = [2][]float32{}, true
	from.Trend[0][record.AlongTerm] = 0 // a roll does not keep its rate
	from.Slack, from.Warm, from.Placed = float64(int(2)<<s.Finest), false, false
	from.Sure = from.Sure && best.Cover > 0

	defer s.Release()
	s.LoadMoving(f.plan.Window(s.Span, from.Mirrored), scene.MaxComponents)
	f.paths.rigid.SetTrend(s.Span, &from.Trend)
	var channels compare.Channels
	var alike bool
	if images := s.Filter(s.Finest, false); best.Cover >= record.FairCover && best.Level == s.Finest {
		channels, alike = images.Channels(&best.Field)
	} else {
		channels, alike = images.EdgeChannels(&f.paths.rigid)
	}
	memory := &f.paths.offsets[f.paths.used%len(f.paths.offsets)]
	f.paths.used++
	failed := best.Cover < record.GoodCover
	if lines := from; alike && !f.plan.Without.Jitter && (failed || best.Broken[0] > 0 || best.Broken[1] == 0) {
		lines.Lines = f.findPath(&lines, &channels, memory[0], false)
		if lines.Lines[0] != nil {
			f.add(lines)
		}
	}
	if columns := from; alike && !f.plan.Without.Detail && (failed || best.Broken[1] > 0 && f.history.Tiles%modulesEvery == 0) {
		columns.Columns = f.findPath(&columns, &channels, memory[1], true)
		if columns.Columns[0] != nil {
			f.add(columns)
		}
	}
	f.pathsFrom = len(f.tried)
}

// findPath returns each line's shift from a start, or each column's, in dst. It returns none if they hardly differ. A
// path that runs to the end of its reach is looked for again, from a start that is moved to its middle.
func (f *Finder) findPath(s *record.Start, channels *compare.Channels, dst [2][]float32, columns bool) [2][]float32 {
	const attempts, nearEnd = 3, linepath.Reach - 4
	defer f.arena.Release(f.arena.Mark())
	finder, level := f.paths.finder, f.scene.Finest
	w, h, n, order := channels.Fixed.W, channels.Fixed.H, f.scene.Lines, dst
	if columns {
		w, h, n, order = h, w, f.scene.Samples, [2][]float32{dst[1], dst[0]}
	}
	finder.Borrow(f.arena, w, h, channels.Fixed.N)
	var span float32
	for attempt, moved := 1, true; moved; attempt++ {
		f.loadStrip(s, channels, columns)
		span, moved = finder.Find(order, float32(channels.Best), !columns), false
		for axis, shifts := range dst {
			low, high := slices.Min(shifts[:h]), slices.Max(shifts[:h])
			if attempt < attempts && (-low > nearEnd) != (high > nearEnd) {
				s.Trend[axis][0] += math.Ldexp(float64(low+high)/2, level)
				moved = true
			}
		}
	}
	pixel := float32(int(1) << level)
	if span*pixel < leastPathSpan {
		return [2][]float32{}
	}
	for axis, shifts := range dst {
		for i := n - 1; i >= 0; i-- {
			shifts[i] = pixel * shifts[i>>level]
		}
		dst[axis] = shifts[:n]
	}
	return dst
}

// loadStrip gives the path finder the middle of the overlap, as a start aligns it. For columns that is turned on its side.
func (f *Finder) loadStrip(s *record.Start, channels *compare.Channels, columns bool) {
	finder, frame, pixel := f.paths.finder, f.scene.Images[1].Frame(), float64(int(1)<<f.scene.Finest)
	middle, length := (max(-s.Trend[0][0], 0)+min(float64(frame.Left+frame.W)-s.Trend[0][0], float64(f.scene.Samples)))/2, channels.Fixed.W
	if columns {
		middle, length = float64(f.scene.Lines)/2, channels.Fixed.H
	}
	first := min(max(int(middle/pixel)-finder.Fixed.W/2, 0), length-finder.Fixed.W)
	moved := transform.Affine{0: -float64(channels.Origin[0]), 3: -float64(channels.Origin[1])}.After(f.scene.Affine(&s.Trend))
	fill := func(dst, src *kernel.Stack, by transform.Affine, margin int) {
		n := vec.Pad(dst.W)
		xs, ys := f.paths.scratch[:n], f.paths.scratch[n:2*n]
		for row := range dst.H {
			for i := range xs {
				x, y := float64(first+i-margin), float64(row-margin)
				if columns {
					x, y = y, x
				}
				dx, dy := by.At(x*pixel, y*pixel)
				xs[i], ys[i] = float32(x+dx/pixel), float32(y+dy/pixel-1)
			}
			clear(dst.Row(row))
			src.Sample(dst.Row(row)[kernel.Margin:], dst.Pitch, src.N, xs, ys)
			channels.Squash(dst.Row(row), dst.Pitch, f.paths.scratch)
		}
	}
	fill(&finder.Fixed, channels.Fixed, transform.Affine{}, 0)
	fill(&finder.Moving, channels.Moving, moved, linepath.Reach)
}
