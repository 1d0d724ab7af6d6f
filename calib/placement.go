package calib

import (
	"math"

	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/transform"
)

// Placement is where a search of a whole pair has put it. See [Locate].
type Placement struct {
	// ScaleX and ScaleY are the scales that the geometry must be given, and Reversed says that the moving lines
	// must be fed last first. The rest holds once that is done.
	ScaleX, ScaleY float64
	Reversed       bool

	mirrored bool
	// affine is the displacement of the pass's pixels.
	affine transform.Affine
	// slack is how far off it may be, in fixed pixels, where the ground is flat.
	slack float64
	// sure is set if it has no rival.
	sure bool
}

// expected returns the displacement that a pass has before anything is measured.
func (o *Options) expected(g *Geometry) transform.Affine {
	if o.Placement != nil {
		return o.Placement.affine
	}
	return transform.Affine{0: g.OffsetX, 3: g.OffsetY}
}

// reach returns how far from the displacement expected in its middle a tile may draw on the moving detector, in
// fixed pixels.
func (o *Options) reach(g *Geometry) (x, y int) {
	a := o.expected(g)
	across, down := float64(g.Fixed.Samples)/2, float64(o.TileLines)/2
	x = o.MaxShift + reachMargin + int((nearSlope+math.Abs(a[1]))*across+math.Abs(a[2])*down)
	y = o.MaxLag + reachMargin + int(math.Abs(a[4])*across+math.Abs(a[5])*down)
	return x, y
}

// alongTerm is the term of a trend that changes along the tile.
const alongTerm = lddmm.SlitTerms

// span is the fixed lines [first, first+lines) of a detector with so many samples.
type span struct{ samples, first, lines int }

// halves returns the middle of the span, which is also the length that a trend's slopes are counted over.
func (s span) halves() (across, down float64) {
	return max(float64(s.samples-1), 1) / 2, max(float64(s.lines-1), 1) / 2
}

// affine returns the affine part of a trend, with the span's first line as line 0.
func (s span) affine(t *lddmm.Trend) (a transform.Affine) {
	across, down := s.halves()
	for axis, terms := range t {
		a[3*axis] = terms[0] - terms[1] - terms[alongTerm]
		a[3*axis+1], a[3*axis+2] = terms[1]/across, terms[alongTerm]/down
	}
	return a
}

// trend undoes affine.
func (s span) trend(a transform.Affine) (t lddmm.Trend) {
	across, down := s.halves()
	t[0][0], t[1][0] = a.At(across, down)
	for axis := range t {
		t[axis][1], t[axis][alongTerm] = a[3*axis+1]*across, a[3*axis+2]*down
	}
	return t
}

// ofPass is trend for a displacement that counts from the pass's first line.
func (s span) ofPass(a transform.Affine) lddmm.Trend {
	a[0], a[3] = a.At(0, float64(s.first))
	return s.trend(a)
}

// shift returns the displacement that moves every pixel alike.
func shift(dx, dy float64) transform.Affine { return transform.Affine{0: dx, 3: dy} }
