package detail

import (
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/moments"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

// blockSide is that of the blocks that are held out, in pixels: about the reach of the filters.
const blockSide = 4

// chanceSquares is the χ² of a shift, gᵀS⁻¹g, below which it counts for nothing: about what noise gives.
const chanceSquares = 1.2

// HeldOut returns by how much finer nodes would lower the sum of squared differences on pixels that did not place them.
// Each block in turn takes the shift δ = -S⁻¹g of the eight around it (Lucas and Kanade 1981), and its own sum then falls
// by -(2δᵀg + δᵀSδ).
func HeldOut(products *kernel.Stack, arena *raster.Arena) (gain float64) {
	defer arena.Release(arena.Mark())
	blocks := arena.Stack(products.W/blockSide, products.H/blockSide, Products)
	scratch := arena.Floats(2 * products.Stride())
	var trace float32
	for row := range blocks.H {
		sums := scratch[:products.Stride()]
		vec.Combine(sums, products.Row(row * blockSide)[:blockSide*len(sums)], len(sums), []float32{1, 1, 1, 1})
		for moment := range Products {
			copy(blocks.Plane(moment).Row(row), moments.Halve(products.Channel(sums, moment), 2))
		}
		blocks.Extend(blocks.Row(row))
		trace += stat.Mean(blocks.Plane(moments.XX).Row(row)) + stat.Mean(blocks.Plane(moments.YY).Row(row))
	}
	// A prior that counts as much as one block keeps the shift finite where the neighbours have no texture.
	ridge := trace/2/float32(max(blocks.H, 1)) + 1e-20
	for row := 1; row < blocks.H-1; row++ {
		around := scratch[:blocks.Stride()]
		blocks.Smooth(around, scratch[len(around):], row, []float32{1, 1, 1})
		vec.AddScaled(around, -1, blocks.Row(row))
		for col := 1; col < blocks.W-1; col++ {
			var own, n [Products]float32
			for k := range own {
				own[k], n[k] = blocks.Row(row)[k*blocks.Pitch+kernel.Margin+col], around[k*blocks.Pitch+kernel.Margin+col]
			}
			xx, xy, yy := n[moments.XX]+ridge, n[moments.XY], n[moments.YY]+ridge
			dx := (xy*n[moments.YD] - yy*n[moments.XD]) / (xx*yy - xy*xy)
			dy := (xy*n[moments.XD] - xx*n[moments.YD]) / (xx*yy - xy*xy)
			// A shift that noise could give is shrunk to nothing (James and Stein 1961), or it would hide a few true ones.
			share := max(1+chanceSquares/(dx*n[moments.XD]+dy*n[moments.YD]-1e-20), 0)
			dx, dy = share*dx, share*dy
			gain -= float64(2*(dx*own[moments.XD]+dy*own[moments.YD]) + dx*dx*own[moments.XX] + 2*dx*dy*own[moments.XY] + dy*dy*own[moments.YY])
		}
	}
	return gain
}
