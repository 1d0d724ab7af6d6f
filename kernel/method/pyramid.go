package method

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

// startLevels is the depth of the pyramid for an affine start.
const startLevels = 4

// buildPyramid halves both images for as long as there are pixels enough.
func (r *run) buildPyramid() {
	a := r.arena
	images := [2]raster.Image{a.Image(r.Fixed), a.Image(r.Moving)}
	r.normalise(images)
	for r.pyramid = append(r.pyramid, images); len(r.pyramid) < r.Finest+max(r.Levels, startLevels); {
		w, h := kernel.Half(min(images[0].W, images[1].W)), kernel.Half(min(images[0].H, images[1].H))
		if len(r.pyramid) > r.Finest && (min(w, h) < LeastSide || w*h < 200) {
			break
		}
		images = [2]raster.Image{a.Halve(images[0]), a.Halve(images[1])}
		r.normalise(images)
		r.pyramid = append(r.pyramid, images)
	}
}

// normalise scales a level to span about 0 to 1. Halving lowers contrast, and with it the weight of the data.
func (r *run) normalise(images [2]raster.Image) {
	var low, high float32
	for side, im := range images {
		if side == 0 || !r.Alike {
			low, high = span(r.arena, im)
		}
		// A few wild values, such as glint, would otherwise rule every distance.
		for i, v := range im.Pix {
			im.Pix[i] = min(max((v-low)/(high-low), -1), 2)
		}
	}
}

// span returns two different values between which nearly all of an image's lie.
func span(a *raster.Arena, im raster.Image) (low, high float32) {
	for _, tail := range [...]float64{0.005, 0} {
		low, high = a.Quantile(im.Plane, im.Mask, tail), a.Quantile(im.Plane, im.Mask, 1-tail)
		if high > low && !vec.IsNaN(0*(high-low)) {
			return low, high
		}
	}
	return 0, 1
}

// coarsest returns the first of so many levels that end at the finest.
func (r *run) coarsest(levels int) int { return min(r.Finest+levels, len(r.pyramid)) - 1 }
