package start

import (
	"image"
	"math"
	"math/bits"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/search"
)

const (
	// NearSlope bounds the scale, as a logarithm, and the tilt of a near search.
	NearSlope = 0.045
	// A wide search tries scales from 1/1.5 to 1.5, and slits up to 10 degrees apart.
	wideScale, wideTilt = 0.41, 0.18
	// searchPixels is the most that the finest level of a tile's search has, and searchSide the fewest each way that
	// its coarsest has.
	searchPixels, searchSide = 40000, 12
	// SlackPixels is how far off a search may be, in its own pixels.
	SlackPixels = 2
	// A search that scores under leastScore has found only chance. One without rivals that scores sureScore has not.
	leastScore, sureScore = 6, 14
)

// searchLevels returns the levels [from, to) that the search of a tile uses.
func searchLevels(w, h, finest int) (from, to int) {
	to = max(record.LevelWith(w, h, searchSide, searchSide*searchSide), finest) + 1
	for from = finest; from < to-1 && (w>>from)*(h>>from) > searchPixels; {
		from++
	}
	return from, to
}

// alignerSizes returns the largest images that the search of any tile has at its finest level.
func alignerSizes(p *record.Plan) (fixed, moving image.Point) {
	window := p.LargestWindow()
	level, _ := searchLevels(min(p.Fixed.Samples, window.W), p.TileLines, p.Finest())
	size := func(w, h int) image.Point { return image.Pt(lddmm.Shrink(w, level), lddmm.Shrink(h, level)) }
	return size(p.Fixed.Samples, p.TileLines), size(window.W, window.H)
}

// searchNear looks for a start with about the nominal scale.
func (f *Finder) searchNear() (s record.Start, found bool) {
	if f.settled() {
		f.rivals = f.rivals[:0]
		return s, false
	}
	return f.search(NearSlope, NearSlope)
}

// levelStart is the best start so far without its slopes, and in the middle of the field that it led to. On rugged
// ground a search can tilt towards a few hills, and the rest of the tile then lies beyond the solver's reach.
func (f *Finder) levelStart() (s record.Start, found bool) {
	best := &f.best
	if best.Cover == 0 || best.Cover >= record.CertainCover || best.From.Warm || len(best.From.Lines[0]) > 0 {
		return s, false
	}
	s = best.From
	s.Trend, s.Close = f.scene.OfPass(f.plan.Expected), false
	for axis := range 2 {
		s.Trend[axis][0] = float64(best.Field.Mean(axis))
	}
	return s, true
}

// searchWide looks as far as the lines that are held allow. That takes a second, so it is left out where the whole
// pair has been searched or there is nothing to see, and a pass that keeps failing tries it ever more seldom.
func (f *Finder) searchWide() (s record.Start, found bool) {
	seldom := bits.OnesCount(uint(f.failures)) > 1
	// The flow can bend a start with the wrong scale or tilt until much of the tile agrees.
	matched := f.best.Cover >= record.CertainCover || f.best.Cover >= record.FairCover && f.best.From.Warm
	if f.Placement != nil || f.Near || matched || seldom || !f.scene.Textured() {
		return s, false
	}
	return f.search(wideScale, wideTilt)
}

// search aligns the edges of the tile and of its whole window. It keeps the best start's rivals for rivalStart.
func (f *Finder) search(scale, tilt float64) (s record.Start, found bool) {
	f.rivals = f.rivals[:0]
	g, window := f.plan, f.plan.Window(f.scene.Span, false)
	f.scene.LoadMoving(window, scene.CoarseComponents)
	from, _ := searchLevels(min(f.scene.Samples, f.plan.LargestWindow().W), f.plan.TileLines, f.scene.Finest)
	_, to := searchLevels(min(f.scene.Samples, window.W), f.scene.Lines, from)
	fixed, moving := f.scene.Edges(from, to)

	pixel, expected := float64(int(1)<<from), f.scene.OfPass(f.plan.Expected)
	left, top := float64(window.Left), float64(window.Top-f.scene.First)
	limits := search.Limits{
		X: (expected[0][0] - left) / pixel, ReachX: float64(f.plan.MaxShift) / pixel,
		Y: (expected[1][0] - top) / pixel, ReachY: float64(f.plan.MaxLag) / pixel,
		Scale: scale, Tilt: tilt,
	}
	if p := f.Placement; p != nil {
		limits.Tilt += max(math.Abs(p.Affine[2]), math.Abs(p.Affine[4]))
	}
	limits.MirrorAbout = ((float64(g.Moving.Samples)/g.ScaleX-1)/2 - left) / pixel
	alignments := f.aligner.Find(fixed, moving, limits)
	for i := len(alignments) - 1; i >= 0; i-- {
		a := &alignments[i]
		at := limits.Unflip(a)
		at[0], at[3] = at[0]*pixel+left, at[3]*pixel+top
		s = record.Start{Trend: f.scene.Trend(at), Slack: SlackPixels * pixel, Sure: len(alignments) == 1 && a.Score >= sureScore}
		s.Mirrored, _ = a.Flips()
		if a.Score >= leastScore {
			f.rivals = append(f.rivals, s)
		}
	}
	return f.rivalStart()
}

// rivalStart returns the best start of the last search that has not been tried. Rivals are tried even after one has
// matched, since that is how an ambiguous match is told.
func (f *Finder) rivalStart() (s record.Start, found bool) {
	if len(f.rivals) == 0 {
		return s, false
	}
	s, f.rivals = f.rivals[len(f.rivals)-1], f.rivals[:len(f.rivals)-1]
	return s, true
}

// Rough returns the start that a near search finds, for a reduction that must compare the detectors.
func (f *Finder) Rough() (s record.Start, found bool) {
	s, found = f.search(NearSlope, NearSlope)
	f.rivals = f.rivals[:0]
	return s, found
}
