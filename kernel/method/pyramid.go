package method

import (
	"math"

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

// view is two images at one level, and the moving one as a field pulls it onto the fixed one.
type view struct {
	run    *run
	level  int
	images [2]raster.Image
	// fixed is smoothed as interpolation smooths moving.
	fixed, moving kernel.Plane
	cores         [2]kernel.Plane
	field         *[2]kernel.Plane
	warped        raster.Warped
}

func (r *run) newView(level int, images [2]raster.Image) *view {
	a, w, h := r.arena, images[0].W, images[0].H
	v := view{
		run: r, level: level, images: images, cores: [2]kernel.Plane{a.Core(images[0].Mask), a.Core(images[1].Mask)},
		field: &[2]kernel.Plane{a.Plane(w, h), a.Plane(w, h)}, warped: a.Warped(w, h),
	}
	v.fixed, v.moving = a.Copy(images[0].Plane), images[1].Plane
	a.Smooth(v.fixed, kernel.SplineTaps)
	return &v
}

// with returns a view of two other images that shares this one's field. It takes over both planes.
func (v view) with(fixed, moving kernel.Plane) *view {
	v.fixed, v.moving, v.warped = fixed, moving, v.run.arena.Warped(fixed.W, fixed.H)
	v.run.arena.Smooth(fixed, kernel.SplineTaps)
	return &v
}

// place sets the field from nodes.
func (v *view) place(nodes []float32) { v.run.result.Grid.Expand(v.run.arena, v.field, nodes, v.level) }

// overlap sets dst to 1 where both images have a pixel under the field, and 0 elsewhere.
func (v *view) overlap(dst kernel.Plane) { raster.Overlap(dst, v.cores[0], v.cores[1], v.field) }

// pullRows is the rows in each part of the work of pulling.
const pullRows = 32

// pull warps the moving image by the field.
func (v *view) pull() { v.run.team.Run(v, (v.fixed.H+pullRows-1)/pullRows) }

// Do pulls one part.
func (v *view) Do(_, part int) {
	for y := part * pullRows; y < min((part+1)*pullRows, v.fixed.H); y++ {
		v.warped.Pull(v.moving, v.field, y)
	}
}

// masked returns a copy of the warped image, with NaN outside the overlap.
func (v *view) masked() kernel.Plane {
	dst := v.run.arena.Plane(v.fixed.W, v.fixed.H)
	v.overlap(dst)
	for i, inside := range dst.Pix {
		dst.Pix[i] = v.warped.Pix[i]
		if inside == 0 {
			dst.Pix[i] = float32(math.NaN())
		}
	}
	return dst
}

// information returns the mutual information of the images as they were last pulled, in bits.
func (v *view) information() float64 {
	defer v.run.arena.Release(v.run.arena.Mark())
	return kernel.MutualInformation(v.fixed.Pix, v.masked().Pix)
}
