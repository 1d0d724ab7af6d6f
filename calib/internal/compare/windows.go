package compare

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// CellSide is the side of the cells that windows are made of, in a level's pixels.
const CellSide = 8

// Sums are the moments of a window.
type Sums [moments]float32

// Cells holds the sums of each cell of a Comparison.
type Cells struct {
	W, H    int
	sums    []Sums
	scratch []float32
}

// NewCells prepares for images of up to w by h pixels.
func NewCells(w, h int) Cells {
	return Cells{sums: make([]Sums, CellCount(w)*CellCount(h)), scratch: make([]float32, moments*kernel.Pitch(w))}
}

// CellCount returns how many cells cover so many pixels.
func CellCount(pixels int) int { return (pixels + CellSide - 1) / CellSide }

// Sum fills the cells from a comparison.
func (c *Cells) Sum(of *Comparison) {
	m, ones := &of.Moments, [CellSide]float32{1, 1, 1, 1, 1, 1, 1, 1}
	c.W, c.H = CellCount(m.W), CellCount(m.H)
	for row := range c.H {
		total := c.scratch[:m.Stride()]
		vec.Combine(total, m.Pix[row*CellSide*m.Stride():], m.Stride(), ones[:min(CellSide, m.H-row*CellSide)])
		for moment := range moments {
			values := total[moment*m.Pitch+kernel.Margin:][:vec.Pad(m.W)]
			clear(values[m.W:])
			for col, v := range SumCells(values) {
				c.sums[row*c.W+col][moment] = v
			}
		}
	}
}

// SumCells adds up each cell of a row of whole cells, in place.
func SumCells(values []float32) []float32 {
	for side := CellSide; side > 1; side /= 2 {
		vec.Pairs(values[:len(values)/2], values)
		values = values[:len(values)/2]
	}
	return values
}

// At returns the sums of one cell, counted row by row.
func (c *Cells) At(i int) *Sums { return &c.sums[i] }

// Window returns the sums of the cells within reach of the corner at the top left of cell (col, row).
func (c *Cells) Window(col, row, reach int) (s Sums) {
	for y := max(row-reach, 0); y < min(row+reach, c.H); y++ {
		for x := max(col-reach, 0); x < min(col+reach, c.W); x++ {
			for i, v := range &c.sums[y*c.W+x] {
				s[i] += v
			}
		}
	}
	return s
}

// Correlation returns that of the two whole images.
func (c *Cells) Correlation() float64 {
	whole := c.Window(0, 0, max(c.W, c.H))
	return whole.Correlation()
}

// Filled reports whether both images have most of a cell's pixels.
func (s *Sums) Filled() bool { return s[Count] >= CellSide*CellSide/2 }

// Outlying reports whether the images differ far more in a window than they usually do.
func (s *Sums) Outlying() bool {
	const outlierWeight = 0.25
	return s[Weight] < outlierWeight*s[Count]
}

// Outliers returns how many of the four cells around a corner differ far more than noise explains, and correlate by less
// than least. The weights hide such cells in a window's sums.
func (c *Cells) Outliers(col, row int, least float64) (count int) {
	for y := max(row-1, 0); y < min(row+1, c.H); y++ {
		for x := max(col-1, 0); x < min(col+1, c.W); x++ {
			s := &c.sums[y*c.W+x]
			if s.Filled() && s.Outlying() && s.Correlation() < least {
				count++
			}
		}
	}
	return count
}

// Correlation returns that of the two images in the window.
func (s *Sums) Correlation() float64 {
	return float64(s[FM]) / math.Sqrt(float64(s[FF])*float64(s[MM])+1e-20)
}

// Shift matches the window afresh, by one step of Lucas and Kanade (1981): δ = -S⁻¹ Σ ∇m·d, for S = Σ ∇m ∇mᵀ. It
// returns the displacement that the field lacks, in the level's pixels, and the variance that independent noise would
// give each axis: σ² tr(S⁻¹)/2. Noise has gradients too, so only the share 2r/(1+r) of S counts (Spearman 1910).
func (s *Sums) Shift() (dx, dy, variance float64) {
	const ridge = 0.02 // of the trace: along a straight edge the shift is left at zero
	r := max(s.Correlation(), 0.01)
	share, extra := 2*r/(1+r), ridge*float64(s[XX]+s[YY])+1e-12
	xx, yy := float64(s[XX])+extra, float64(s[YY])+extra
	xy := float64(s[XY])
	determinant := share * (xx*yy - xy*xy)
	dx = (xy*float64(s[YD]) - yy*float64(s[XD])) / determinant
	dy = (xy*float64(s[XD]) - xx*float64(s[YD])) / determinant
	noise := float64(max(s[FF]+s[MM]-2*s[FM], 0) / (s[Count] + 1))
	return dx, dy, noise * (xx + yy) / (2 * share * determinant)
}
