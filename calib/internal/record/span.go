package record

import (
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/transform"
)

// AlongTerm is the term of a trend that changes along the tile.
const AlongTerm = lddmm.SlitTerms

// Span is the fixed lines [First, First+Lines) of a detector with so many Samples.
type Span struct{ Samples, First, Lines int }

// Halves returns the middle of the span, which is also the length that a trend's slopes are counted over.
func (s Span) Halves() (across, down float64) {
	return max(float64(s.Samples-1), 1) / 2, max(float64(s.Lines-1), 1) / 2
}

// Affine returns the affine part of a trend, with the span's first line as line 0.
func (s Span) Affine(t *lddmm.Trend) (a transform.Affine) {
	across, down := s.Halves()
	for axis, terms := range t {
		a[3*axis] = terms[0] - terms[1] - terms[AlongTerm]
		a[3*axis+1], a[3*axis+2] = terms[1]/across, terms[AlongTerm]/down
	}
	return a
}

// Trend undoes Affine.
func (s Span) Trend(a transform.Affine) (t lddmm.Trend) {
	across, down := s.Halves()
	t[0][0], t[1][0] = a.At(across, down)
	for axis := range t {
		t[axis][1], t[axis][AlongTerm] = a[3*axis+1]*across, a[3*axis+2]*down
	}
	return t
}

// OfPass is Trend for a displacement that counts from the pass's first line.
func (s Span) OfPass(a transform.Affine) lddmm.Trend {
	a[0], a[3] = a.At(0, float64(s.First))
	return s.Trend(a)
}

// EachSpot visits pixels that are spread over the span, row by row.
func (s Span) EachSpot(visit func(x, y int)) {
	const step = lddmm.Spacing
	for y := step / 2; y < s.Lines; y += step {
		for x := step / 2; x < s.Samples; x += step {
			visit(x, y)
		}
	}
}
