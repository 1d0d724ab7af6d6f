package method

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/distance"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/transform"
)

func (r *run) newField(level int) *[2]kernel.Plane {
	size := r.pyramid[level][0]
	return &[2]kernel.Plane{r.arena.Plane(size.W, size.H), r.arena.Plane(size.W, size.H)}
}

// correlation returns the weighted correlation of two images.
func correlation(a, b, weight kernel.Plane) float64 {
	meanA, deviationA, total := raster.Moments(a, weight)
	meanB, deviationB, _ := raster.Moments(b, weight)
	var sum float64
	for i, w := range weight.Pix {
		sum += float64(w) * (float64(a.Pix[i]) - meanA) * (float64(b.Pix[i]) - meanB)
	}
	return sum / (total*deviationA*deviationB + 1e-30)
}

// judge measures the result in the same way whatever the method: it is the method's own distance that an
// optimiser makes look good.
func (r *run) judge() {
	a, result := r.arena, r.result
	defer a.Release(a.Mark())
	field, guess := r.newField(0), a.Floats(result.Grid.Size())
	result.Grid.Expand(a, field, result.Nodes, 0)
	result.MinJacobian = transform.MinJacobian(field)

	v := r.newView(r.Finest, r.pyramid[r.Finest])
	result.Grid.Compose(guess, r.Guess)
	v.place(guess)
	v.pull()
	result.MIBefore = v.information()
	v.place(result.Nodes)
	v.pull()
	result.MIAfter = v.information()
	weight := a.Plane(v.fixed.W, v.fixed.H)
	v.overlap(weight)
	result.Correlation = correlation(v.fixed, v.warped.Plane, weight)

	// A parametric method that is right on the whole may match no fine detail.
	for level := r.Finest; level <= r.coarsest(3) && !result.Matched; level++ {
		mark := a.Mark()
		b := r.newBlocks(level)
		result.Cover, result.Matched = b.cover()
		b.errors(result)
		a.Release(mark)
	}
	result.Matched = result.Matched && result.MinJacobian > 0
}

const (
	// blockSide is the side of the blocks that are compared, in a level's pixels.
	blockSide = 16
	// agreeing is the correlation of fine detail from which a block counts as matched.
	agreeing = 0.55
)

// blocks holds, for each block of a level, how well the images' fine detail correlates there and the squared
// error that the block suggests. A block with too few pixels, or no detail, has a correlation of NaN.
type blocks struct {
	level             int
	likeness, squared kernel.Plane
}

func (r *run) newBlocks(level int) *blocks {
	a := r.arena
	var detail [2]raster.Image
	for side, im := range r.pyramid[level] {
		detail[side] = raster.Image{Plane: a.Copy(im.Plane), Mask: im.Mask}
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
						s.add(v.fixed.Pix[i], v.warped.Pix[i], v.warped.Slope[0].Pix[i], v.warped.Slope[1].Pix[i])
					}
				}
			}
			b.likeness.Pix[row*cols+col], b.squared.Pix[row*cols+col] = s.conclude(min(blockSide*blockSide, len(weight.Pix)) / 3)
		}
	}
	return b
}

// cover returns the share of the blocks that agree, and whether that is more than chance gives.
func (b *blocks) cover() (share float64, matched bool) {
	var agree, all int
	for _, c := range b.likeness.Pix {
		if c >= 0 {
			all++
		}
		if c >= agreeing {
			agree++
		}
	}
	if Debug {
		println("level", b.level, agree, all)
	}
	return float64(agree) / float64(max(all, 1)), agree > 0 && agree >= min(3+all/20, all)
}

var Debug bool
