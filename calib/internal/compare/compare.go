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

// Comparison sums the products of two aligned images.
//
// lddmm.Match sums the same products on the solver's own grid of nodes. This takes any field, and shares no sums with a
// solver, so it can check one.
type Comparison struct {
	team    *kernel.Team
	workers []worker
	// images are those of the call under way, which fills cells and pixels.
	images Aligned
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

// Sum sums the products in each cell, and gives pixels the first few of each pixel's own. Either may be nil.
func (c *Comparison) Sum(cells *Cells, pixels *kernel.Stack, images Aligned) {
	if cells != nil {
		cells.W, cells.H = CellCount(images.Fixed.W), CellCount(images.Fixed.H)
	}
	c.images, c.cells, c.pixels = images, cells, pixels
	c.team.Run((*job)(c), (images.Fixed.H+partRows-1)/partRows)
}

type job Comparison

func (c *job) Do(worker, part int) {
	w, first := &c.workers[worker], part*partRows
	n := vec.Pad(c.images.Fixed.W)
	total := w.total[:moments.Rows*n]
	w.Start(c.images.Pair(), first)
	for y := first; y < min(first+partRows, c.images.Fixed.H); y++ {
		products := w.Next()
		if c.pixels != nil {
			row := c.pixels.Row(y)
			for moment := range c.pixels.N {
				copy(c.pixels.Channel(row, moment), products[moment*n:])
			}
			c.pixels.Extend(row)
		}
		switch {
		case c.cells == nil:
			continue
		case y%CellSide == 0:
			copy(total, products)
		default:
			vec.AddScaled(total, 1, products)
		}
		if (y+1)%CellSide == 0 || y+1 == c.images.Fixed.H {
			c.cells.setRow(y/CellSide, SumCells(total))
		}
	}
}
