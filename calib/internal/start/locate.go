package start

import (
	"cmp"
	"context"
	"image"
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/search"
	"github.com/hsregd/hsregd/kernel/transform"
)

// Cube is all the lines of one detector, as a file has them.
type Cube struct {
	record.Lines
	Count int
}

// Placement is where a search of a whole pair has put it.
type Placement struct {
	// ScaleX and ScaleY are the scales that the geometry must be given, and Reversed says that the moving lines
	// must be fed last first. The rest holds once that is done.
	ScaleX, ScaleY float64
	Reversed       bool
	// Affine is the displacement of the pass's pixels.
	Affine   transform.Affine
	mirrored bool
	// slack is how far off it may be, in fixed pixels, where the ground is flat.
	slack float64
	// sure is set if it has no rival.
	sure bool
}

// Start returns where the placement puts a tile.
func (p *Placement) Start(at record.Span) record.Start {
	return record.Start{Trend: at.OfPass(p.Affine), Mirrored: p.mirrored, Placed: p.sure, Sure: p.sure, Slack: p.slack}
}

// Bounds say what Locate may not change: the scales, and shifts beyond the plan's MaxShift and MaxLag.
type Bounds struct{ Scale, Shift, Lag bool }

// shift returns the displacement that moves every pixel alike.
func shift(dx, dy float64) transform.Affine { return transform.Affine{0: dx, 3: dy} }

const (
	// A piece of the fixed cube is searched for in all of the moving one. It is pieceWidths times as long as it is
	// wide, or pieceLines if that is more, and is shrunk to piecePixels. Up to maxPieces are tried.
	pieceWidths, pieceLines, piecePixels, maxPieces = 3, 512, 90000, 3
	// overviewPixels bounds an overview, and so the memory. A long pass is shrunk along track to fit, once it is
	// only leastWidth pixels wide.
	overviewPixels, leastWidth = 1 << 20, 96
	// NominalScale is how far a scale may be from the geometry's, as a ratio, and still leave that as it is.
	NominalScale = 1.04
	// settledFit is the share of the edges that must fit for no wider search to be made.
	settledFit = 0.6
)

// Locate searches a whole pair at a low resolution, around the shift that a plan expects. It returns nil if it finds
// nothing, or ctx ends.
func Locate(ctx context.Context, g *record.Plan, fixed, moving Cube, bounds Bounds, team *kernel.Team) *Placement {
	scales := [][2]float64{{g.ScaleX, g.ScaleY}}
	for _, other := range [...][2]float64{{g.ScaleX, 1}, {1, 1}} {
		if !bounds.Scale && !slices.ContainsFunc(scales, func(s [2]float64) bool { return max(s[0]/other[0], other[0]/s[0], s[1]/other[1], other[1]/s[1]) < 1.25 }) {
			scales = append(scales, other)
		}
	}
	locators := make([]*locator, len(scales))
	var best located
	for _, wide := range [...]bool{false, true} {
		for i, scale := range scales {
			if locators[i] == nil {
				locators[i] = &locator{ctx: ctx, plan: g, team: team, scale: scale, bounds: bounds}
				locators[i].load(fixed, moving)
			}
			// With only one nominal scale, the wide search begins with the near one.
			if found := locators[i].find(wide || len(scales) == 1); found.betterThan(&best) {
				best = found
			}
			if best.sure && best.Fit >= settledFit || len(scales) == 1 {
				return best.placement()
			}
		}
	}
	return best.placement()
}

// locator searches around one nominal scale.
type locator struct {
	ctx    context.Context
	plan   *record.Plan
	team   *kernel.Team
	scale  [2]float64
	bounds Bounds

	// bins holds, for each detector and axis, its pixels in one of its overview, and movingLines is the cube's.
	bins        [2][2]float64
	movingLines int
	overviews   [2]*overview
	pair        scene.Pair
	aligner     *search.Aligner // nil if there is nothing to search
	// pieces lists the first lines of those to try, in the fixed overview, and pieceLines is their length.
	pieces     []int
	pieceLines int
}

// located is an alignment of two overviews.
type located struct {
	search.Alignment
	by *locator
	// top is the first line of the piece that it counts from.
	top  int
	sure bool
}

func (l *located) betterThan(other *located) bool {
	return l.sure && !other.sure || l.sure == other.sure && l.Score > other.Score
}

// load makes the overviews.
func (l *locator) load(fixed, moving Cube) {
	g := l.plan
	w, movingW := float64(g.Fixed.Samples), float64(g.Moving.Samples)/l.scale[0]
	piece := min(float64(fixed.Count), max(pieceWidths*w, pieceLines))
	movingArea := movingW * float64(moving.Count) / l.scale[1]
	area := max(w*float64(fixed.Count), movingArea)
	bin := max(math.Sqrt(min(w*piece, movingArea)/piecePixels), 1)
	bin = max(bin, min(math.Sqrt(area/overviewPixels), min(w, movingW)/leastWidth))
	binX := max(bin, 1/l.scale[0])
	binY := max(bin, 1/l.scale[1], area/overviewPixels/binX, max(float64(fixed.Count), float64(moving.Count)/l.scale[1])/(1<<14))
	l.bins = [2][2]float64{{binX, binY}, {max(binX*l.scale[0], 1), max(binY*l.scale[1], 1)}}
	l.movingLines = moving.Count
	cubes, detectors := [2]Cube{fixed, moving}, [2]*record.Detector{&g.Fixed, &g.Moving}
	var images [2]*scene.Image
	l.team.Run(kernel.JobFunc(func(_, i int) {
		o := newOverview(l.ctx, detectors[i], cubes[i], l.bins[i][0], l.bins[i][1])
		if min(o.Samples, o.lines) < searchSide || o.Bands == 0 {
			return
		}
		images[i] = scene.NewImage(o.Detector, [2]float64{1, 1}, kernel.NewStack(o.Samples, o.lines, 2), scene.CoarseComponents, !g.Without.Screening, l.team)
		images[i].Begin(record.Source{Lines: o, To: o.lines})
		l.overviews[i] = o
	}), 2)
	f, m := l.overviews[0], l.overviews[1]
	if f == nil || m == nil {
		return
	}
	l.pair = scene.NewPair(images[0], images[1], l.team)
	if !l.pair.FitComponents(new(raster.Arena)) {
		return
	}
	images[1].Show(record.Frame{W: m.Samples, H: m.lines}, scene.CoarseComponents)
	fixedSize, movingSize := image.Pt(f.Samples, f.lines), image.Pt(m.Samples, m.lines)
	_, borrowed := search.AlignerValues(fixedSize, movingSize, l.team.Workers())
	l.aligner = search.NewAligner(fixedSize, movingSize, lddmm.Levels, raster.NewArena(int(borrowed), 1, 1), l.team)
	l.pieceLines = min(max(int(piece/binY+1), 4*searchSide), f.lines)
	l.choosePieces()
}

// choosePieces lists those with the most texture.
func (l *locator) choosePieces() {
	f, shares := l.overviews[0], map[int]float32{}
	count := (f.lines + l.pieceLines - 1) / l.pieceLines
	for k := range count {
		top := k * (f.lines - l.pieceLines) / max(count-1, 1)
		l.pieces = append(l.pieces, top)
		if count > 1 {
			l.showPiece(top, l.pieceLines)
			shares[top] = l.pair.Images[0].TexturedShare()
		}
	}
	slices.SortStableFunc(l.pieces, func(a, b int) int { return cmp.Compare(shares[b], shares[a]) })
	l.pieces = l.pieces[:min(count, maxPieces)]
}

func (l *locator) showPiece(top, lines int) {
	l.pair.Images[0].Show(record.Frame{Top: top, W: l.overviews[0].Samples, H: lines}, scene.CoarseComponents)
}

// edges returns the pyramids for a piece.
func (l *locator) edges(top, lines int) (fixed, moving []kernel.Stack) {
	l.showPiece(top, lines)
	f, m := l.overviews[0], l.overviews[1]
	return l.pair.Edges(0, record.LevelWith(min(f.Samples, m.Samples), min(l.pieceLines, m.lines), searchSide, 1000)+1)
}

// limits returns where a piece may lie.
func (l *locator) limits(top int, wide bool) search.Limits {
	g, bins := l.plan, l.bins[0]
	limits := search.Limits{
		X: g.Expected[0] / bins[0], ReachX: math.Inf(1), Y: g.Expected[3]/bins[1] + float64(top), ReachY: math.Inf(1),
		Scale: NearSlope, Tilt: NearSlope,
		MirrorAbout:  (float64(g.Moving.Samples)/l.bins[1][0] - 1) / 2,
		ReverseAbout: (float64(l.movingLines)/l.bins[1][1] - 1) / 2,
	}
	if l.bounds.Shift {
		limits.ReachX = float64(g.MaxShift) / bins[0]
	}
	if l.bounds.Lag {
		limits.ReachY = float64(g.MaxLag) / bins[1]
	}
	if wide {
		limits.Tilt = wideTilt
	}
	if wide && !l.bounds.Scale {
		limits.Scale = wideScale
	}
	return limits
}

// find returns the best alignment of any piece.
func (l *locator) find(wide bool) (best located) {
	for i := 0; i < len(l.pieces) && !best.sure && l.ctx.Err() == nil; i++ {
		fixed, moving := l.edges(l.pieces[i], l.pieceLines)
		alignments := l.aligner.Find(fixed, moving, l.limits(l.pieces[i], wide))
		if len(alignments) == 0 {
			continue
		}
		found := located{alignments[0], l, l.pieces[i], len(alignments) == 1 && alignments[0].Score >= sureScore}
		if found.betterThan(&best) {
			best = found
		}
	}
	return best
}

// grow refines the alignment on ever longer pieces until it is that of the whole pass, whose scale along track one
// piece cannot tell closely enough.
func (l *located) grow() {
	by := l.by
	all := by.overviews[0].lines
	for lines := by.pieceLines; lines < all && by.ctx.Err() == nil; {
		top := min(max(l.top-lines/2, 0), max(all-2*lines, 0))
		lines = min(2*lines, all)
		limits := by.limits(top, true)
		limits.ReachX, limits.ReachY = math.Inf(1), math.Inf(1)
		fixed, moving := by.edges(top, lines)
		l.Affine = by.aligner.Refine(fixed, moving, limits, l.After(shift(0, float64(top-l.top)))).Affine
		l.top = top
	}
}

// placement turns an alignment of overviews into one of the cubes. One that has rivals is used only where the
// search of a tile could not find it, since that search can weigh the rivals by the fine match.
func (l *located) placement() *Placement {
	if l.by == nil || l.Score < sureScore {
		return nil
	}
	l.grow()
	by, g := l.by, l.by.plan
	limits := by.limits(0, true)
	fromBins := func(bins [2]float64) transform.Affine { // the place in the cube of an overview's pixel
		return transform.Affine{0: (bins[0] - 1) / 2, 1: bins[0] - 1, 3: (bins[1] - 1) / 2, 5: bins[1] - 1}
	}
	toBins := func(bins [2]float64) transform.Affine { return fromBins([2]float64{1 / bins[0], 1 / bins[1]}) }
	a := fromBins(by.bins[1]).After(limits.Unflip(&l.Alignment)).After(shift(0, -float64(l.top))).After(toBins(by.bins[0]))

	p := &Placement{sure: l.sure, slack: SlackPixels * max(by.bins[0][0], by.bins[0][1])}
	p.mirrored, p.Reversed = l.Flips()
	// A scale is only known to the slack at both ends of the image, which leaves the benefit of the doubt to a known one.
	settle := func(found, given, nominal, extent float64) float64 {
		for _, scale := range [...]float64{given, nominal} {
			if by.bounds.Scale || max(found/scale, scale/found) <= NominalScale+2*p.slack/extent {
				return scale
			}
		}
		return found
	}
	p.ScaleX = settle(1+a[1], g.ScaleX, by.scale[0], float64(g.Fixed.Samples))
	p.ScaleY = settle(1+a[5], g.ScaleY, by.scale[1], float64(by.overviews[0].lines)*by.bins[0][1])
	p.Affine = toBins([2]float64{p.ScaleX, p.ScaleY}).After(a)
	if !p.sure && (p.Reversed || p.ScaleX != g.ScaleX || p.ScaleY != g.ScaleY) && l.Fit < settledFit {
		return nil
	}
	return p
}
