// Package compare aligns two images by any method's field, and sums what they share in small windows.
package compare

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/moments"
	"github.com/hsregd/hsregd/kernel/vec"
)

// partRows is the rows in each part of the work: whole cells.
const partRows = 5 * CellSide

// Comparison holds two images, and sums their products.
//
// lddmm.Match sums the same products on the solver's own grid of nodes. This takes any field, and shares no sums with a
// solver, so it can check one.
type Comparison struct {
	// Fixed and Moving are the channels to compare, whose differences have unit variance, and Gains their weights.
	Fixed, Moving *kernel.Stack
	Gains         [lddmm.MaxChannels]float32
	// Correlations are the channels'.
	Correlations [lddmm.MaxChannels]float32
	Warp         Warp

	team    *kernel.Team
	workers []worker
	// Either of these is being filled.
	cells  *Cells
	pixels *kernel.Stack
}

type worker struct {
	*moments.Scanner
	// total has the products of a row of cells so far.
	total []float32
}

// New prepares for images of up to w samples.
func New(w int, team *kernel.Team) *Comparison {
	c := &Comparison{team: team}
	for range team.Workers() {
		c.workers = append(c.workers, worker{moments.NewScanner(w, lddmm.MaxChannels), make([]float32, moments.Rows*vec.Pad(w))})
	}
	return c
}

// Values returns how many float32 values New takes.
func Values(w, workers int) int64 {
	return int64(workers) * (moments.Values(w, lddmm.MaxChannels) + moments.Rows*int64(vec.Pad(w)))
}

// Sum aligns the images by the warp, and sums their products in each cell.
func (c *Comparison) Sum(dst *Cells) {
	dst.W, dst.H = CellCount(c.Fixed.W), CellCount(c.Fixed.H)
	c.cells, c.pixels = dst, nil
	c.run()
}

// Products aligns the images by the warp, and gives dst the first few of each pixel's products.
func (c *Comparison) Products(dst *kernel.Stack, count int) {
	dst.Shape(c.Fixed.W, c.Fixed.H, count)
	c.cells, c.pixels = nil, dst
	c.run()
}

func (c *Comparison) run() { c.team.Run((*job)(c), (c.Fixed.H+partRows-1)/partRows) }

// Pair returns the images as the warp aligns them.
func (c *Comparison) Pair() moments.Pair {
	return moments.Pair{Fixed: c.Fixed, Moving: (*job)(c), Gains: c.Gains[:c.Fixed.N]}
}

type job Comparison

// WarpRow implements moments.Warped.
func (c *job) WarpRow(dst []float32, pitch, y int, scratch []float32) {
	c.Warp.Row(dst, pitch, c.Moving, y, scratch)
}

func (c *job) Do(worker, part int) {
	w, first := &c.workers[worker], part*partRows
	n := vec.Pad(c.Fixed.W)
	total := w.total[:moments.Rows*n]
	w.Start((*Comparison)(c).Pair(), first)
	for y := first; y < min(first+partRows, c.Fixed.H); y++ {
		products := w.Next()
		switch {
		case c.pixels != nil:
			row := c.pixels.Row(y)
			for moment := range c.pixels.N {
				copy(c.pixels.Channel(row, moment), products[moment*n:])
			}
			c.pixels.Extend(row)
			continue
		case y%CellSide == 0:
			copy(total, products)
		default:
			vec.AddScaled(total, 1, products)
		}
		if (y+1)%CellSide == 0 || y+1 == c.Fixed.H {
			c.cells.setRow(y/CellSide, SumCells(total))
		}
	}
}

// Squash zeroes what is missing in row y of some channels. It then bounds each channel, and scales it by its
// correlation alone, so that no channel and no bright object decides a sum of products. scratch holds a channel.
func Squash(s *kernel.Stack, y int, correlations [lddmm.MaxChannels]float32, scratch []float32) {
	for c := range s.N {
		values, spare := s.Row(y)[c*s.Pitch:][:s.Pitch], scratch[:s.Pitch]
		r := min(correlations[c], 0.9999)
		vec.Mask(values, spare)
		vec.Fill(spare, 1/(1-r)) // twice the channel's variance
		vec.AddProduct(spare, values, values)
		vec.Sqrt(spare, spare)
		vec.Div(values, values, spare)
		vec.Affine(values, r, values, 0)
	}
}
