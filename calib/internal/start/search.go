package start

import (
	"image"
	"math"
	"math/bits"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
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

// searchNear looks for starts with about the nominal scale.
func (f *Finder) searchNear() {
	if !f.best.Settled {
		f.search(NearSlope, NearSlope, nil, f.add)
	}
}

// searchWide looks as far as the lines that are held allow. That takes a second, so it is left out where the whole
// pair has been searched or there is nothing to see, and a pass that keeps failing tries it ever more seldom.
func (f *Finder) searchWide() {
	seldom := bits.OnesCount(uint(f.history.Failures)) > 1
	// The flow can bend a start with the wrong scale or tilt until much of the tile agrees.
	matched := f.best.Cover >= record.CertainCover && f.best.From.Sure || f.best.Cover >= record.FairCover && f.best.From.Warm
	if f.Placement != nil || f.Near || matched || f.best.Settled || seldom || !f.scene.Textured() {
		return
	}
	f.search(wideScale, wideTilt, nil, f.add)
}

// searchRest looks for a second layer, in the part of the tile where the best solution does not agree.
func (f *Finder) searchRest() {
	f.restSearched = true
	if s, found := f.Rough(f.best.Rest); found {
		f.add(s)
	}
	f.scene.Straighten() // the edges are whole again
}

// search aligns the edges of the tile, or of a region unless that is nil, with those of its whole window. It gives keep
// the best start, and then its rivals.
func (f *Finder) search(scale, tilt float64, within Region, keep func(record.Start)) {
	g, window := f.plan, f.plan.Window(f.scene.Span, false)
	f.scene.LoadMoving(window, scene.CoarseComponents)
	from, _ := searchLevels(min(f.scene.Samples, f.plan.LargestWindow().W), f.plan.TileLines, f.scene.Finest)
	_, to := searchLevels(min(f.scene.Samples, window.W), f.scene.Lines, from)
	fixed, moving := f.scene.Edges(from, to)

	for i := 0; i < len(fixed) && within != nil; i++ {
		confine(&fixed[i], from+i, within)
	}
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
	if known := f.best.Cover >= record.GoodCover && f.best.From.Warm; !known || f.best.From.Mirrored { // a detector does not turn round
		limits.MirrorAbout = ((float64(g.Moving.Samples)/g.ScaleX-1)/2 - left) / pixel
	}
	alignments := f.aligner.Find(fixed, moving, limits)
	for i := range alignments {
		a := &alignments[i]
		at := limits.Unflip(a)
		at[0], at[3] = at[0]*pixel+left, at[3]*pixel+top
		s := record.Start{Trend: f.scene.Trend(at), Slack: SlackPixels * pixel, Sure: len(alignments) == 1 && a.Score >= sureScore}
		s.Mirrored, _ = a.Flips()
		if a.Score >= leastScore {
			keep(s)
		}
	}
}

// Rough returns the best start that a near search finds, in a region unless that is nil.
func (f *Finder) Rough(within Region) (best record.Start, found bool) {
	f.search(NearSlope, NearSlope, within, func(s record.Start) {
		if !found {
			best, found = s, true
		}
	})
	return best, found
}

// confine marks the edges of a level as missing outside a region.
func confine(edges *kernel.Stack, level int, within Region) {
	for y := range edges.H {
		for x := range edges.W {
			if !within.Holds(x<<level, y<<level) {
				edges.Plane(0).Set(x, y, stat.NaN)
				edges.Plane(1).Set(x, y, stat.NaN)
			}
		}
	}
}
