package search

import (
	"image"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/raster"
)

// MaxSlope bounds the change of dx, and of dy, for each sample in a [Match]: 4.5% of scale, or 2.6 degrees.
const MaxSlope = 0.045

// Window says where a [Searcher] looks. Fixed pixel (x, y) is expected at moving pixel (x+X, y+Y), give or take
// the reach.
type Window struct {
	X, Y, ReachX, ReachY int
	// Mirror also tries the moving image with its samples reversed.
	Mirror bool
}

// Match is what a [Searcher] finds: fixed pixel (x, y) lies at moving pixel (x + X + SlopeX*u, y + Y + SlopeY*u),
// where u is x less the middle of the swath.
type Match struct {
	X, Y, SlopeX, SlopeY float64
	Mirrored             bool
	// Score is the correlation in standard deviations of chance, were the pixels independent.
	Score float64
}

// Searcher aligns two plain images.
//
// Deprecated: use [Aligner], which takes edges with direction, searches further and does not allocate.
type Searcher struct{ team *kernel.Team }

// New returns a Searcher.
//
// Deprecated: use [NewAligner].
func New(w, h, reachX, reachY int, team *kernel.Team) *Searcher { return &Searcher{team} }

// Values returns about how many float32 values a Searcher takes.
//
// Deprecated: use [AlignerValues].
func Values(w, h, reachX, reachY, workers int) int64 {
	own, borrowed := AlignerValues(image.Pt(w, h), image.Pt(w+2*reachX, h+2*reachY), workers)
	return own + borrowed
}

// Find returns the best alignment of two high-passed images, in which NaN marks what is missing.
func (s *Searcher) Find(fixed, moving kernel.Plane, w Window) Match {
	limits := Limits{X: float64(w.X), Y: float64(w.Y), ReachX: float64(w.ReachX), ReachY: float64(w.ReachY), Scale: MaxSlope, Tilt: MaxSlope}
	if w.Mirror {
		limits.MirrorAbout = float64(moving.W-1) / 2
	}
	a := NewAligner(image.Pt(fixed.W, fixed.H), image.Pt(moving.W, moving.H), 1, new(raster.Arena), s.team)
	found := a.Find(asEdges(fixed), asEdges(moving), limits)
	if len(found) == 0 {
		return Match{}
	}
	best := found[0]
	mirrored, _ := best.Flips()
	best.Affine = limits.Unflip(&best)
	x, y := best.At(a.middle())
	return Match{X: x, Y: y, SlopeX: best.Affine[1], SlopeY: best.Affine[4], Mirrored: mirrored, Score: best.Score}
}

// asEdges returns a pyramid of one level, whose edges have the image as their real part.
func asEdges(p kernel.Plane) []kernel.Stack {
	s := kernel.NewStack(p.W, p.H, 2)
	for y := range p.H {
		copy(s.Channel(s.Row(y), 0), p.Row(y))
		s.Extend(s.Row(y))
	}
	return []kernel.Stack{s}
}
