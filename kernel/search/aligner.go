// Package search finds the affine alignment of two images with no hint, from their edges with direction.
//
// It sweeps over scales, tilts and flips. For each, the fixed edges are resampled to match, and correlated with
// the moving ones at every shift by FFT. The best peaks are refined, level by level, and compared with each
// other. The sweep widens only while no alignment fits all over.
//
// It is a building block of package calib.
package search

import (
	"image"
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/transform"
)

// Limits say where to look. Lengths are in pixels of the finest level.
type Limits struct {
	// The middle of the fixed image is expected to be displaced by (X, Y), give or take the reach.
	X, Y, ReachX, ReachY float64
	// Scale bounds the natural logarithm of each axis's scale, and Tilt the slope of the slit, or of a turn.
	Scale, Tilt float64
	// MirrorAbout and ReverseAbout, unless zero, allow the moving image to be flipped about that sample or line.
	// The displacement is limited after flipping.
	MirrorAbout, ReverseAbout float64
}

// Alignment is a displacement of the fixed image's pixels into the moving image. A flip is a negative scale.
type Alignment struct {
	transform.Affine
	// Score is the correlation of the edges in standard deviations of chance, were the pixels independent.
	Score float64
	// Fit is the share of the edges that lie in cells whose own best shift is this alignment's.
	Fit float64

	// cells holds each cell's part of the score.
	cells [maxCells]float32
}

// Flips reports whether the moving image is mirrored, and whether its lines run backwards.
func (a *Alignment) Flips() (mirrored, reversed bool) { return a.Affine[1] < -1, a.Affine[5] < -1 }

const (
	// leastOverlap is the least share of the smaller image that an alignment must cover.
	leastOverlap = 0.2
	// flipHandicap multiplies the score of each flip in choosing, since a scene can be nearly symmetric.
	flipHandicap = 0.88
	// settledFit is the Fit from which an alignment without rivals ends the search.
	settledFit = 0.6
	// An alignment beats another if it scores clearRatio times as much, or if it scores more in so many cells that
	// the paired t statistic exceeds clearT.
	clearRatio, clearT = 1.6, 4.5
	// maxRivals is how many alignments are refined down to the finest level.
	maxRivals = 4
)

// Aligner holds the memory of a search.
type Aligner struct {
	team    *kernel.Team
	workers []worker
	arena   *raster.Arena
	// points is the most that a transform may have.
	points int
	// fixed has the fixed edges with zero for NaN, and spectrum that of one level of the moving edges.
	fixed    []kernel.Stack
	spectrum []float32

	moving []kernel.Stack
	limits Limits
	sweep  sweep
	// level is the one being refined at.
	level int
	// peaks are those of the sweep in hand, and finalists the best of all sweeps, refined.
	peaks, finalists []Alignment
}

// NewAligner prepares for pyramids of so many levels, whose finest have up to the given sizes. A search takes its
// images from arena, and gives them back.
func NewAligner(fixed, moving image.Point, levels int, arena *raster.Arena, team *kernel.Team) *Aligner {
	a := &Aligner{
		team: team, workers: make([]worker, team.Workers()), arena: arena, points: transformPoints(fixed, moving),
		fixed: make([]kernel.Stack, levels), peaks: make([]Alignment, 0, maxPeaks+1), finalists: make([]Alignment, 0, maxRivals+1),
	}
	for i := range a.workers {
		a.workers[i] = newWorker(rowLength(fixed, moving))
	}
	return a
}

// AlignerValues returns about how many float32 values NewAligner takes, and at most how many a search takes from the arena.
func AlignerValues(fixed, moving image.Point, workers int) (own, borrowed int64) {
	points, plane := int64(transformPoints(fixed, moving)), int64(kernel.Pitch(fixed.X+2*surfaceSide+2))*int64(fixed.Y+surfaceSide)
	own = int64(workers)*(16*int64(rowLength(fixed, moving))+1<<13) + 1<<13
	return own, 6*plane + max(int64(2+4*workers)*points, int64(2*workers)*plane)
}

// Find searches two pyramids of edges, finest level first. It returns the best alignment, and after it the rivals
// that it does not clearly beat. They last until the next call.
func (a *Aligner) Find(fixed, moving []kernel.Stack, limits Limits) []Alignment {
	defer a.arena.Release(a.arena.Mark())
	a.load(fixed, moving, limits)
	a.finalists = a.finalists[:0]
	for _, stage := range stages {
		if !a.plan(stage) {
			continue
		}
		a.findPeaks()
		a.refinePeaks(a.sweep.level)
		for i := range a.peaks {
			a.finalists = a.insert(a.finalists, &a.peaks[i], maxRivals, 0)
		}
		if len(a.contenders()) == 1 && a.finalists[0].Fit >= settledFit {
			break
		}
	}
	return a.contenders()
}

// Refine improves an alignment that is within a few pixels of the coarsest level.
func (a *Aligner) Refine(fixed, moving []kernel.Stack, limits Limits, from transform.Affine) Alignment {
	defer a.arena.Release(a.arena.Mark())
	a.load(fixed, moving, limits)
	a.peaks = append(a.peaks[:0], Alignment{Affine: from})
	a.refinePeaks(len(fixed) - 1)
	return a.peaks[0]
}

func (a *Aligner) load(fixed, moving []kernel.Stack, limits Limits) {
	a.moving, a.limits = moving, limits
	a.fixed = a.fixed[:len(fixed)]
	for level := range fixed {
		from, to := &fixed[level], &a.fixed[level]
		*to = a.arena.Stack(from.W, from.H, 2)
		copy(to.Pix, from.Pix)
		for y := range to.H {
			a.workers[0].zeroMissing(to.Row(y))
		}
	}
}

// contenders returns the best finalist, and those next to it that it does not clearly beat.
func (a *Aligner) contenders() []Alignment {
	n := min(1, len(a.finalists))
	for n < len(a.finalists) && !a.finalists[0].beats(&a.finalists[n]) {
		n++
	}
	return a.finalists[:n]
}

// merit is the score by which alignments are ranked.
func (a *Alignment) merit() float64 {
	merit := a.Score
	mirrored, reversed := a.Flips()
	for _, flipped := range [...]bool{mirrored, reversed} {
		if flipped {
			merit *= flipHandicap
		}
	}
	return merit
}

// beats reports whether an alignment is clearly better than a rival. Rows of crops match well at many shifts,
// but the true one is a little better in nearly every cell.
func (a *Alignment) beats(rival *Alignment) bool {
	var sum, squares, n float64
	for i, own := range a.cells {
		if d := float64(own - rival.cells[i]); d != 0 {
			sum += d
			squares += d * d
			n++
		}
	}
	t := sum / math.Sqrt((squares-sum*sum/n)*n/(n-1))
	return a.merit() > clearRatio*rival.merit() || t > clearT
}

// insert puts an alignment into a list that is sorted by merit and has at most so many. Of two that are the same
// to a few pixels of a level, the better stays.
func (a *Aligner) insert(list []Alignment, next *Alignment, most, level int) []Alignment {
	merit := next.merit()
	if !(merit > 0) || len(list) == most && merit <= list[most-1].merit() {
		return list
	}
	same := func(other Alignment) bool { return a.same(other.Affine, next.Affine, level) }
	if slices.ContainsFunc(list, func(other Alignment) bool { return other.merit() >= merit && same(other) }) {
		return list
	}
	kept := append(slices.DeleteFunc(list, same), *next)
	for i := len(kept) - 1; i > 0 && kept[i-1].merit() < merit; i-- {
		kept[i], kept[i-1] = kept[i-1], kept[i]
	}
	return kept[:min(len(kept), most)]
}

// same reports whether two alignments meet somewhere in the fixed image, and are nowhere far apart. Such are
// two views of one match.
func (a *Aligner) same(p, q transform.Affine, level int) bool {
	const meet, far = 2.5, 0.15 // in pixels of the level, and as a share of the image
	w, h := float64(a.fixed[0].W), float64(a.fixed[0].H)
	least, most := math.Inf(1), 0.0
	for i := range 25 {
		x, y := w*float64(i%5)/4, h*float64(i/5)/4
		px, py := p.At(x, y)
		qx, qy := q.At(x, y)
		apart := math.Hypot(px-qx, py-qy)
		least, most = min(least, apart), max(most, apart)
	}
	return least <= meet*float64(int(1)<<level)+most/5 && most <= far*math.Hypot(w, h)
}

// allows reports whether the middle of the fixed image may lie at a place in the moving one, along one axis.
func allows(place, middle, expected, reach, flipAbout float64, flipped bool) bool {
	if flipped {
		place = 2*flipAbout - place
	}
	return math.Abs(place-middle-expected) <= reach
}

// middle returns that of the fixed image.
func (a *Aligner) middle() (x, y float64) {
	return float64(a.fixed[0].W-1) / 2, float64(a.fixed[0].H-1) / 2
}

// Unflip returns an alignment's displacement into the moving image once that is flipped back.
func (l *Limits) Unflip(a *Alignment) transform.Affine {
	var flip transform.Affine
	mirrored, reversed := a.Flips()
	if mirrored {
		flip[0], flip[1] = 2*l.MirrorAbout, -2
	}
	if reversed {
		flip[3], flip[5] = 2*l.ReverseAbout, -2
	}
	return flip.After(a.Affine)
}
