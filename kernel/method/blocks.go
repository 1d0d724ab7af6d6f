package method

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/distance"
	"github.com/hsregd/hsregd/kernel/raster"
)

const (
	// blockSide is the side of the blocks that are compared, in a level's pixels.
	blockSide = 16
	// agreeing is the significance from which a block counts as matched: for sharp detail, a correlation of about a half.
	agreeing = 5
)

// blocks holds, for each block of a level, how surely the images' fine detail correlates there and the squared
// error that the block suggests. A block with too few pixels, or no detail, has a significance of NaN.
type blocks struct {
	level                 int
	significance, squared kernel.Plane
}

func (r *run) newBlocks(level int) *blocks {
	a := r.arena
	var detail [2]raster.Image
	for side, im := range r.pyramid[level] {
		// Next to a border, even a ramp seems to have detail.
		detail[side] = raster.Image{Plane: a.Copy(im.Plane), Mask: a.Core(a.Core(im.Mask))}
		a.HighPass(detail[side].Plane, kernel.BinomialTaps)
		// Squashed, a few strong edges cannot make a block agree by chance.
		knee := max(2*distance.Eta(a, detail[side]), 1e-4)
		for i, v := range detail[side].Pix {
			detail[side].Pix[i] = v / float32(math.Sqrt(float64(v*v+knee*knee)))
		}
	}
	v := r.newView(level, detail)
	weight := a.Plane(v.fixed.W, v.fixed.H)
	v.place(r.result.Nodes)
	v.pull()
	v.overlap(weight)
	cols, rows := max((weight.W+blockSide/2)/blockSide, 1), max((weight.H+blockSide/2)/blockSide, 1)
	b := &blocks{level, a.Plane(cols, rows), a.Plane(cols, rows)}
	for row := range rows {
		for col := range cols {
			var s blockSums
			for y := row * weight.H / rows; y < (row+1)*weight.H/rows; y++ {
				for i := y*weight.W + col*weight.W/cols; i < y*weight.W+(col+1)*weight.W/cols; i++ {
					if weight.Pix[i] > 0 {
						s.add(float64(v.fixed.Pix[i]), float64(v.warped.Pix[i]), float64(v.warped.Slope[0].Pix[i]), float64(v.warped.Slope[1].Pix[i]))
					}
				}
			}
			b.significance.Pix[row*cols+col], b.squared.Pix[row*cols+col] = s.conclude(min(blockSide*blockSide, len(weight.Pix)) / 3)
		}
	}
	return b
}

// cover returns the share of the blocks that agree, and whether that is more than chance gives.
func (b *blocks) cover() (share float64, matched bool) {
	var agree, all int
	for _, c := range b.significance.Pix {
		if c >= 0 {
			all++
		}
		if c >= agreeing {
			agree++
		}
	}
	return float64(agree) / float64(max(all, 1)), agree > 0 && agree >= min(3+all/20, all)
}
