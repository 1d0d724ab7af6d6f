package lddmm

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/linalg"
	"github.com/hsregd/hsregd/kernel/vec"
)

// The trend has SlitTerms Legendre polynomials across the slit, and then one term that runs from -1 on the
// tile's first line to 1 on its last.
const (
	SlitTerms  = 5
	TrendTerms = SlitTerms + 1
	trendSize  = 2 * TrendTerms
)

// Trend holds a number for each term of each axis, in pixels.
type Trend [2][TrendTerms]float64

// trend solves for the trend's terms exactly, given the rest of the field. They are few, and far less
// constrained by their prior than the rest, so conjugate gradients would be slow to find them.
type trend struct {
	Grid
	mean, sigma Trend
	basis       []float32 // a plane of nodes for each term
	products    []float32 // the curvature times each term of each axis, a Field each
	sum         []float32 // scratch
	factor      [trendSize * trendSize]float64
}

// coefficients holds a number for each term, axis after axis.
type coefficients [trendSize]float64

func newTrend(g Grid) *trend {
	return &trend{basis: make([]float32, TrendTerms*g.nodes()), products: make([]float32, trendSize*g.size()), sum: make([]float32, g.size())}
}

func (t *trend) reset(g Grid, mean, sigma *Trend) {
	t.mean, t.sigma = *mean, *sigma
	if g == t.Grid {
		return
	}
	t.Grid = g
	clear(t.basis)
	var p [TrendTerms]float64
	for col := range g.Cols {
		kernel.LegendreNode(p[:SlitTerms], col, Spacing, g.Samples)
		for row := range g.Rows {
			p[SlitTerms] = kernel.Across(float64((row-1)*Spacing), g.Lines)
			for k, v := range p {
				t.basis[k*g.nodes()+row*g.Stride+col] = float32(v)
			}
		}
	}
}

func (t *trend) term(k int) []float32 { return t.basis[k%TrendTerms*t.nodes():][:t.nodes()] }

func (t *trend) precision(k int) float64 {
	sigma := t.sigma[k/TrendTerms][k%TrendTerms]
	return 1 / (sigma * sigma)
}

// add adds the terms to a field.
func (t *trend) add(f *Field, c *coefficients) {
	for axis := range 2 {
		t.addRows(f.Nodes(axis).Pix, t.basis, c[axis*TrendTerms:][:TrendTerms])
	}
}

// addRows adds to dst a weighted sum of rows of its own length.
func (t *trend) addRows(dst, rows []float32, weights []float64) {
	var rounded [trendSize]float32
	for k, w := range weights {
		rounded[k] = float32(w)
	}
	vec.Combine(t.sum[:len(dst)], rows, len(dst), rounded[:len(weights)])
	vec.AddScaled(dst, 1, t.sum)
}

// project returns the gradient with respect to each coefficient, given that with respect to a field.
func (t *trend) project(gradient *Field) (c coefficients) {
	for k := range c {
		c[k] = float64(vec.Dot(t.term(k), gradient.Nodes(k/TrendTerms).Pix))
	}
	return c
}

// priorGradient returns P(c - m).
func (t *trend) priorGradient(c *coefficients) (g coefficients) {
	for k := range g {
		g[k] = t.precision(k) * (c[k] - t.mean[k/TrendTerms][k%TrendTerms])
	}
	return g
}

// factorise finds the Cholesky factor of P + BᵀSB, for the basis B and a Term's curvature S,
// and reports whether it could.
func (t *trend) factorise(n *Normal, scratch *Field) bool {
	for k := range trendSize {
		clear(scratch.data)
		copy(scratch.Nodes(k/TrendTerms).Pix, t.term(k))
		n.multiply(scratch, scratch)
		copy(t.products[k*t.size():], scratch.data)
		row := t.project(scratch)
		// The little extra keeps rounding from making the matrix indefinite.
		row[k] += t.precision(k) + 1e-6*row[k]
		copy(t.factor[k*trendSize:], row[:])
	}
	return linalg.Cholesky(t.factor[:], trendSize)
}

// eliminate returns the step of the coefficients that zeroes their gradient, -(P + BᵀSB)⁻¹(Bᵀg + prior), where g
// is the gradient with respect to the field. It updates g for that step.
func (t *trend) eliminate(gradient *Field, prior coefficients) coefficients {
	c := t.project(gradient)
	for k := range c {
		c[k] = -c[k] - prior[k]
	}
	linalg.Solve(t.factor[:], c[:])
	t.addRows(gradient.data, t.products, c[:])
	return c
}
