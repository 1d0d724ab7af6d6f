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
	curved      []float32 // the curvature times each term of each axis, a Field each
	factor      [trendSize * trendSize]float64
}

// terms holds a number for each term, axis after axis.
type terms [trendSize]float64

func newTrend(g Grid) *trend {
	return &trend{basis: make([]float32, TrendTerms*g.nodes()), curved: make([]float32, trendSize*g.size())}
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
func (t *trend) add(f *Field, c *terms) {
	for k, v := range c {
		vec.AddScaled(f.Nodes(k/TrendTerms).Pix, float32(v), t.term(k))
	}
}

// project returns the force on each term, given the force on a field.
func (t *trend) project(force *Field) (c terms) {
	for k := range c {
		c[k] = float64(vec.Dot(t.term(k), force.Nodes(k/TrendTerms).Pix))
	}
	return c
}

// pull returns the gradient of the terms' own norm.
func (t *trend) pull(c *terms) (g terms) {
	for k := range g {
		g[k] = t.precision(k) * (c[k] - t.mean[k/TrendTerms][k%TrendTerms])
	}
	return g
}

// prepare factors the terms' equations for a Term, and reports whether it could.
func (t *trend) prepare(n *Normal, scratch *Field) bool {
	for k := range trendSize {
		clear(scratch.data)
		copy(scratch.Nodes(k/TrendTerms).Pix, t.term(k))
		n.curve(scratch, scratch)
		copy(t.curved[k*t.size():], scratch.data)
		row := t.project(scratch)
		// The little extra keeps rounding from making the matrix indefinite.
		row[k] += t.precision(k) + 1e-6*row[k]
		copy(t.factor[k*trendSize:], row[:])
	}
	return linalg.Cholesky(t.factor[:], trendSize)
}

// settle returns the change of the terms that cancels the force on them, which is that on the field plus
// pull. It updates the force on the field for that change.
func (t *trend) settle(force *Field, pull *terms) terms {
	c := t.project(force)
	for k := range c {
		c[k] = -c[k] - pull[k]
	}
	linalg.Solve(t.factor[:], c[:])
	for k, v := range c {
		vec.AddScaled(force.data, float32(v), t.curved[k*t.size():])
	}
	return c
}
