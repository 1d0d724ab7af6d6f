package calib

import (
	"image"
	"math"
	"math/bits"

	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/search"
)

const (
	// nearSlope bounds the scale, as a logarithm, and the tilt of a near search.
	nearSlope = 0.045
	// A wide search tries scales from 1/1.5 to 1.5, and slits up to 10 degrees apart.
	wideScale, wideTilt = 0.41, 0.18
	// searchPixels is the most that the finest level of a tile's search has, and searchSide the fewest each way that
	// its coarsest has.
	searchPixels, searchSide = 40000, 12
	// slackPixels is how far off a search may be, in its own pixels.
	slackPixels = 2
	// A search that scores under leastScore has found only chance. One without rivals that scores sureScore has not.
	leastScore, sureScore = 6, 14
)

// searchLevels returns the levels [from, to) that the search of a tile uses.
func searchLevels(w, h, finest int) (from, to int) {
	to = max(levelsWith(w, h, searchSide, searchSide*searchSide), finest) + 1
	for from = finest; from < to-1 && (w>>from)*(h>>from) > searchPixels; {
		from++
	}
	return from, to
}

// alignerSizes returns the largest images that the search of any tile has at its finest level.
func alignerSizes(g *Geometry, o *Options) (fixed, moving image.Point) {
	window := largestWindow(g, o)
	level, _ := searchLevels(min(g.Fixed.Samples, window.w), o.TileLines, finestLevel(g))
	size := func(w, h int) image.Point { return image.Pt(lddmm.Shrink(w, level), lddmm.Shrink(h, level)) }
	return size(g.Fixed.Samples, o.TileLines), size(window.w, window.h)
}

// searchNear looks for a start with about the nominal scale.
func (e *estimator) searchNear() (s start, found bool) {
	if e.settled() {
		e.rivals = e.rivals[:0]
		return s, false
	}
	return e.search(nearSlope, nearSlope)
}

// levelStart is the best start so far without its slopes, and in the middle of the field that it led to. On rugged
// ground a search can tilt towards a few hills, and the rest of the tile then lies beyond the solver's reach.
func (e *estimator) levelStart() (s start, found bool) {
	best := e.best
	if best.cover == 0 || best.cover >= certainCover || best.from.warm || len(best.from.lines[0]) > 0 {
		return s, false
	}
	s = best.from
	s.trend, s.close = e.ofPass(e.options.expected(e.geometry)), false
	for axis, nodes := range best.tile.Nodes {
		s.trend[axis][0] = float64(best.tile.mean(nodes) + mean(best.tile.Jitter[axis]))
	}
	return s, true
}

// searchWide looks as far as the lines that are held allow. That takes a second, so it is left out where the whole
// pair has been searched or there is nothing to see, and a pass that keeps failing tries it ever more seldom.
func (e *estimator) searchWide() (s start, found bool) {
	seldom := bits.OnesCount(uint(e.carry.Failures)) > 1
	// The flow can bend a start with the wrong scale or tilt until much of the tile agrees.
	matched := e.best.cover >= certainCover || e.best.cover >= fairCover && e.best.from.warm
	if e.options.Placement != nil || e.options.Near || matched || seldom || !e.bothTextured() {
		return s, false
	}
	return e.search(wideScale, wideTilt)
}

// search aligns the edges of the tile and of its whole window. It keeps the best start's rivals for rivalStart.
func (e *estimator) search(scale, tilt float64) (s start, found bool) {
	e.rivals = e.rivals[:0]
	g, window := e.geometry, e.wholeWindow(false)
	e.loadMoving(window, coarseComponents)
	from, _ := searchLevels(min(e.samples, e.window.w), e.options.TileLines, e.finest)
	_, to := searchLevels(min(e.samples, window.w), e.lines, from)
	fixed, moving := e.pair.edges(from, to)

	pixel, expected := float64(int(1)<<from), e.ofPass(e.options.expected(g))
	left, top := float64(window.left), float64(window.top-e.first)
	limits := search.Limits{
		X: (expected[0][0] - left) / pixel, ReachX: float64(e.options.MaxShift) / pixel,
		Y: (expected[1][0] - top) / pixel, ReachY: float64(e.options.MaxLag) / pixel,
		Scale: scale, Tilt: tilt,
	}
	if p := e.options.Placement; p != nil {
		limits.Tilt += max(math.Abs(p.affine[2]), math.Abs(p.affine[4]))
	}
	limits.MirrorAbout = ((float64(g.Moving.Samples)/g.ScaleX-1)/2 - left) / pixel
	e.pair.emptyArena()
	alignments := e.aligner.Find(fixed, moving, limits)
	for i := len(alignments) - 1; i >= 0; i-- {
		a := &alignments[i]
		at := limits.Unflip(a)
		at[0], at[3] = at[0]*pixel+left, at[3]*pixel+top
		s = start{trend: e.trend(at), slack: slackPixels * pixel, sure: len(alignments) == 1 && a.Score >= sureScore}
		s.mirrored, _ = a.Flips()
		if a.Score >= leastScore {
			e.rivals = append(e.rivals, s)
		}
	}
	return e.rivalStart()
}

// rivalStart returns the best start of the last search that has not been tried. Rivals are tried even after one has
// matched, since that is how an ambiguous match is told.
func (e *estimator) rivalStart() (s start, found bool) {
	if len(e.rivals) == 0 {
		return s, false
	}
	s, e.rivals = e.rivals[len(e.rivals)-1], e.rivals[:len(e.rivals)-1]
	return s, true
}
