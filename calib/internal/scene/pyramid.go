package scene

import (
	"github.com/hsregd/hsregd/calib/internal/rows"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/search"
	"github.com/hsregd/hsregd/kernel/vec"
)

// CoarseComponents is how many components the coarse levels keep, which have few pixels to learn from. The edges
// are taken from as many.
const CoarseComponents = 4

// fineTaps make the finest level's band-pass nearly a Laplacian. The two detectors differ least, for their
// likeness, in the finest detail. The coarse levels pass more, to see further.
var fineTaps = []float32{0.05, 0.9, 0.05}

// pyramid holds one detector's components and edges at each level, and makes them when asked.
type pyramid struct {
	levels, edges [lddmm.Levels]kernel.Stack
	// passed is one level, band-passed, and channels the mix of it and of its edges that is compared. Both are
	// borrowed from the arena.
	passed, channels kernel.Stack

	halved, edged int // how many levels are there, and a bit for each that has its edges
	filter        *search.EdgeFilter
	runner        *rows.Runner[*pyramid]
	level         int
	fine          bool
	raw           bool // whether a fixed pattern has been removed
	band          band // of the finest level
	// mix has a row of weights on the components for each canonical channel. edgeScale multiplies the edges, which are
	// left out if it is zero.
	mix       []float32
	edgeScale float32
}

// newPyramid is given the edges of its first level, and takes its size from them.
func newPyramid(edges kernel.Stack, components int, team *kernel.Team) *pyramid {
	w, h := edges.W, edges.H
	p := &pyramid{
		filter: search.NewEdgeFilter(w, CoarseComponents),
		runner: rows.NewRunner[*pyramid](2*components*kernel.Pitch(w), team),
	}
	for level := range p.levels {
		if level > 0 {
			edges = kernel.NewStack(w, h, 2)
		}
		p.levels[level], p.edges[level] = kernel.NewStack(w, h, components), edges
		w, h = kernel.Half(w), kernel.Half(h)
		components = min(components, CoarseComponents)
	}
	return p
}

// pyramidValues returns the float32 values that a pyramid takes.
func pyramidValues(w, h, components, workers int) int64 {
	values := int64(kernel.Pitch(w)) * int64(2*components*workers+40)
	for level := range lddmm.Levels {
		values += int64(components+2) * int64(kernel.Pitch(lddmm.Shrink(w, level))) * int64(lddmm.Shrink(h, level))
		components = min(components, CoarseComponents)
	}
	return values
}

// restart forgets all but the first level, which has just been loaded.
func (p *pyramid) restart(raw bool) {
	p.halved, p.edged = 1, 0
	p.raw = raw
}

// halveTo makes the levels up to one.
func (p *pyramid) halveTo(level int) {
	for ; p.halved <= level; p.halved++ {
		from, to := &p.levels[p.halved-1], &p.levels[p.halved]
		to.Shape(kernel.Half(from.W), kernel.Half(from.H), min(from.N, CoarseComponents))
		p.runner.Run(to.H, p, (*pyramid).halveRow)
	}
}

func (p *pyramid) halveRow(y int, scratch []float32) {
	p.levels[p.halved-1].Halve(&p.levels[p.halved], scratch, y)
}

// findEdges makes those of a level that halveTo has made. It does not use the team.
func (p *pyramid) findEdges(level int) {
	if p.edged&(1<<level) == 0 {
		p.edged |= 1 << level
		p.filter.Apply(&p.edges[level], &p.levels[level], min(p.levels[level].N, CoarseComponents))
	}
}

// bandPass fills p.passed from a level. fine is set for the last level of a descent.
func (p *pyramid) bandPass(arena *raster.Arena, level int, fine bool) {
	p.halveTo(level)
	s := &p.levels[level]
	p.level, p.fine = level, fine
	p.passed = arena.Stack(s.W, s.H, s.N)
	p.runner.Run(s.H, p, (*pyramid).passRow)
}

func (p *pyramid) passRow(y int, scratch []float32) {
	if !p.fine {
		p.levels[p.level].HighPass(p.passed.Row(y), scratch, y, kernel.BinomialTaps)
		return
	}
	switch image, row := &p.levels[p.level], p.passed.Row(y); {
	case p.raw:
		passChanges(row, scratch, image, y)
	case len(p.band.inner) > 0:
		image.Smooth(row, scratch, y, p.band.inner)
		image.Smooth(scratch[len(row):][:len(row)], scratch, y, p.band.outer)
		vec.AddScaled(row, -1, scratch[len(row):])
	default:
		image.HighPass(row, scratch, y, fineTaps)
	}
	// The filter can only guess what lies beyond the image. Both detectors guess at their own ends, which
	// draws the field towards zero. Coarse levels have too few pixels to spare any.
	p.passed.Trim(y)
}

// combine fills p.channels from p.passed and from the same level's edges.
func (p *pyramid) combine(arena *raster.Arena, mix []float32, edgeScale float32) {
	p.mix, p.edgeScale = mix, edgeScale
	count := len(mix) / p.passed.N
	if edgeScale != 0 {
		count += 2
	}
	p.channels = arena.Stack(p.passed.W, p.passed.H, count)
	p.runner.Run(p.passed.H, p, (*pyramid).mixRow)
}

func (p *pyramid) mixRow(y int, _ []float32) {
	row := p.channels.Row(y)
	p.passed.Mix(row, y, p.mix)
	if p.edgeScale == 0 {
		return
	}
	edges := row[len(row)-2*p.channels.Pitch:]
	vec.Affine(edges, p.edgeScale, p.edges[p.level].Row(y), 0)
	if p.fine {
		p.channels.Trim(y)
	}
	if p.fine && min(y, p.passed.H-1-y) < 2 {
		vec.Fill(edges, stat.NaN)
	}
}

// Removing a fixed pattern takes each element's mean over the tile from all its lines. That mean has the ground's own
// in it, so its negative is left wherever the ground is flat: a lake gets the stripes of the land in its columns. Both
// detectors get them, and they match at the land's displacement, which is not the lake's.
//
// So the finest band-pass of such images also takes off the mean of the nearest lines, and with it all that is
// constant along track. With b that mean, and f the smoothing by fineTaps, the filter is
//
//	(1 - f_x·f_y)·(1 - b_y) = (1 - b_y) - f_x·(f_y·(1 - b_y))

// changeTaps are 1 - b, and smoothChangeTaps f·(1 - b).
var (
	changeTaps       = []float32{-0.2, -0.2, 0.8, -0.2, -0.2}
	smoothChangeTaps = convolve(nil, changeTaps, fineTaps)
)

// passChanges sets dst to row y of an image, filtered so. scratch holds one row.
func passChanges(dst, scratch []float32, image *kernel.Stack, y int) {
	scratch = scratch[:len(dst)]
	image.Down(scratch, y, 0, smoothChangeTaps)
	kernel.Along(dst, scratch, fineTaps)
	image.Extend(dst)
	image.Down(scratch, y, 0, changeTaps)
	vec.Linear(dst, 1, scratch, -1, dst, 0)
}
