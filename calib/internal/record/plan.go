// Package record holds the values that the stages of a tile hand to each other.
//
// The records that users meet are declared in package calib, which imports the stages: a type that moves to another
// package is a change of the API. Where one has a twin here, the two have the same fields and convert freely.
package record

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/transform"
)

// Lines gives one detector's lines. It is calib.Lines.
type Lines interface {
	Has(line int) bool
	Band(dst []float32, line, band int)
}

// Source is the lines [From, To) of a detector.
type Source struct {
	Lines
	From, To int
}

// Detector is the shape of one detector's lines. It is calib.Detector.
type Detector struct {
	Samples, Bands int
	Bad            []bool
	Wavelengths    []float64
}

// Good reports whether a band is not marked bad.
func (d *Detector) Good(band int) bool { return d.Bad == nil || !d.Bad[band] }

// GoodBands lists those that are not marked bad.
func (d *Detector) GoodBands() (good []int) {
	for band := range d.Bands {
		if d.Good(band) {
			good = append(good, band)
		}
	}
	return good
}

// Keystone is one band's offset from its detector's typical band. It is calib.Keystone.
type Keystone struct{ DX, Slope, DY, Sigma float32 }

// KeystoneTerms is how many numbers make that offset.
const KeystoneTerms = 3

// Term returns one of them.
func (k *Keystone) Term(i int) *float32 { return [KeystoneTerms]*float32{&k.DX, &k.Slope, &k.DY}[i] }

// Without says which ingredients of the default method are left out. See calib.Ingredients.
type Without struct{ Canonical, Edges, Robust, Jitter, TimeSteps, Adaptation, Screening, Detail bool }

// Plan is all that is settled when a pass opens. Each stage's memory follows from it.
type Plan struct {
	Fixed, Moving Detector
	// ScaleX and ScaleY are moving pixels for each fixed pixel.
	ScaleX, ScaleY float64
	TileLines      int
	// Expected is the displacement of the pass before anything is measured. A search looks MaxShift and MaxLag
	// from it, and a field may draw on the moving detector as far as ReachX and ReachY. All are in fixed pixels.
	Expected         transform.Affine
	MaxShift, MaxLag int
	ReachX, ReachY   int
	Without          Without
}

const (
	// LeastSide is the fewest pixels, each way, of a level that is used: one cell.
	LeastSide = 8
	// ReachMargin is how many fixed pixels beyond the bounds of the search a field and its filters may reach.
	ReachMargin = 24
)

// Frame is a rectangle of a detector's view, in pixels of the fixed detector's size.
type Frame struct {
	Left, Top, W, H int
	Mirrored        bool
}

// Finest returns the finest level of the pyramid at which both detectors have detail.
func (p *Plan) Finest() int {
	return min(max(int(math.Round(-math.Log2(p.ScaleX*p.ScaleY)/2)), 0), lddmm.Levels-1)
}

// Coarsest returns the coarsest level at which a tile has enough pixels to solve at.
func (p *Plan) Coarsest(at Span) int {
	const enough = 300 // pixels: a few cells
	return max(LevelWith(min(at.Samples, p.LargestWindow().W), at.Lines, LeastSide, enough), p.Finest())
}

// LevelWith returns the coarsest level of an image that has so many pixels each way, and in all.
func LevelWith(w, h, side, pixels int) (level int) {
	for level < lddmm.Levels-1 && min(w, h)>>(level+1) >= side && (w>>(level+1))*(h>>(level+1)) >= pixels {
		level++
	}
	return level
}

// extent returns the moving detector's width in fixed pixels.
func (p *Plan) extent() int { return max(int(math.Round(float64(p.Moving.Samples)/p.ScaleX)), 1) }

// Window returns all of the moving detector's view that a tile may match.
func (p *Plan) Window(at Span, mirrored bool) Frame {
	// A multiple of the coarsest pixel keeps the levels of the two pyramids in step.
	const coarsest = 1 << (lddmm.Levels - 1)
	extent, middle := p.extent(), at.OfPass(p.Expected)
	w := min(at.Samples+2*p.ReachX+2*coarsest, extent)
	left := min(max(int(middle[0][0])-p.ReachX, 0), extent-w+coarsest-1) / coarsest * coarsest
	top := at.First + int(math.Round(middle[1][0])) - p.ReachY
	return Frame{Left: left, Top: top, W: min(w, extent-left), H: at.Lines + 2*p.ReachY, Mirrored: mirrored}
}

// LargestWindow returns a size that holds any Window.
func (p *Plan) LargestWindow() Frame {
	return Frame{W: min(p.Fixed.Samples+2*p.ReachX+1<<lddmm.Levels, p.extent()), H: p.TileLines + 2*p.ReachY}
}

// LargestTile returns a span that holds any tile.
func (p *Plan) LargestTile() Span { return Span{Samples: p.Fixed.Samples, Lines: p.TileLines} }

// WindowFor returns the part of Window that a descent from a start may need.
func (p *Plan) WindowFor(at Span, s *Start) Frame {
	f := p.Window(at, s.Mirrored)
	if len(s.Lines[1]) > 0 {
		return f
	}
	reach := 6 + 2*s.Slack
	if !s.Warm {
		reach = ReachMargin
	}
	for _, term := range s.Trend[1][1:] {
		reach += math.Abs(term)
	}
	if columns := s.Columns[1]; len(columns) > 0 {
		reach += float64(max(slices.Max(columns), -slices.Min(columns)))
	}
	end := f.Top + f.H
	f.Top = min(max(at.First+int(math.Floor(s.Trend[1][0]-reach)), f.Top), end-at.Lines)
	f.H = max(min(at.First+int(math.Ceil(s.Trend[1][0]+reach))+at.Lines, end)-f.Top, at.Lines)
	return f
}
