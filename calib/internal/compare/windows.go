package compare

import (
	"math"

	"github.com/hsregd/hsregd/kernel/moments"
)

// CellSide is the side of the cells that windows are made of, in a level's pixels.
const CellSide = 1 << cellHalvings

const cellHalvings = 3

// Sums are the moments of a window.
type Sums [moments.Rows]float32

// Cells holds the sums of each cell of a Comparison.
type Cells struct {
	W, H int
	sums []Sums
}

// NewCells prepares for images of up to w by h pixels.
func NewCells(w, h int) Cells { return Cells{sums: make([]Sums, CellCount(w)*CellCount(h))} }

// CellCount returns how many cells cover so many pixels.
func CellCount(pixels int) int { return (pixels + CellSide - 1) / CellSide }

// setRow takes a row of cells, moment after moment.
func (c *Cells) setRow(row int, sums []float32) {
	for col := range c.W {
		for moment := range moments.Rows {
			c.sums[row*c.W+col][moment] = sums[moment*c.W+col]
		}
	}
}

// SumCells adds up each cell of a row of whole cells, in place.
func SumCells(values []float32) []float32 { return moments.Halve(values, cellHalvings) }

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
func (s *Sums) Filled() bool { return s[moments.Count] >= CellSide*CellSide/2 }

// outlying reports whether the images differ far more in a window than they usually do.
func (s *Sums) outlying() bool {
	const outlierWeight = 0.25
	return s[moments.Weight] < outlierWeight*s[moments.Count]
}

// Outliers returns how many of the four cells around a corner differ far more than noise explains, and correlate by less
// than least. The weights hide such cells in a window's sums.
func (c *Cells) Outliers(col, row int, least float64) (count int) {
	for y := max(row-1, 0); y < min(row+1, c.H); y++ {
		for x := max(col-1, 0); x < min(col+1, c.W); x++ {
			s := &c.sums[y*c.W+x]
			if s.Filled() && s.outlying() && s.Correlation() < least {
				count++
			}
		}
	}
	return count
}

// OutlyingShare returns the share of the cells that are [Cells.Outliers].
func (c *Cells) OutlyingShare(least float64) float64 {
	var outlying int
	for row := 1; row <= c.H; row += 2 {
		for col := 1; col <= c.W; col += 2 {
			outlying += c.Outliers(col, row, least)
		}
	}
	return float64(outlying) / float64(c.W*c.H)
}

// Correlation returns that of the two images in the window. They are the mean less and plus half the difference.
func (s *Sums) Correlation() float64 {
	mm, dd := float64(s[moments.MM]), float64(s[moments.DD])/4
	md := float64(s[moments.MD])
	least := 1e-4*(mm+dd) + 1e-10 // of a flat image's power, only rounding is left
	r := (mm - dd) / math.Sqrt(max(mm+dd-md, least)*max(mm+dd+md, least))
	return min(max(r, -1), 1)
}

// Roundness returns the ratio of the least curvature of a window to the greatest. It is zero on a straight edge.
func (s *Sums) Roundness() float64 {
	mean := float64(s[moments.XX]+s[moments.YY]) / 2
	radius := math.Hypot(float64(s[moments.XX]-s[moments.YY])/2, float64(s[moments.XY]))
	return (mean - radius) / (mean + radius + 1e-30)
}

// Shift matches the window afresh, by one step of Lucas and Kanade (1981): δ = -S⁻¹ Σ ∇m·d, for S = Σ ∇m ∇mᵀ. It
// returns the displacement that the field lacks, in the level's pixels, and the variance that independent noise would
// give each axis: σ² tr(S⁻¹)/2. Noise has gradients too, so only the share 2r/(1+r) of S counts (Spearman 1910).
func (s *Sums) Shift() (dx, dy, variance float64) {
	const ridge = 0.02 // of the trace: along a straight edge the shift is left at zero
	r := max(s.Correlation(), 0.01)
	share, extra := 2*r/(1+r), ridge*float64(s[moments.XX]+s[moments.YY])+1e-12
	xx, yy := float64(s[moments.XX])+extra, float64(s[moments.YY])+extra
	xy := float64(s[moments.XY])
	determinant := share * (xx*yy - xy*xy)
	dx = (xy*float64(s[moments.YD]) - yy*float64(s[moments.XD])) / determinant
	dy = (xy*float64(s[moments.XD]) - xx*float64(s[moments.YD])) / determinant
	noise := float64(s[moments.DD] / (s[moments.Count] + 1))
	return dx, dy, noise * (xx + yy) / (2 * share * determinant)
}
