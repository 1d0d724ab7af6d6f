package raster

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Image is a plane without NaN, and a mask that is 1 where its values are real and 0 where they only
// continue their surroundings.
type Image struct {
	kernel.Plane
	Mask kernel.Plane
}

// Image copies a plane in which NaN or an infinity marks what is missing.
func (a *Arena) Image(src kernel.Plane) Image {
	im := Image{a.Copy(src), a.Plane(src.W, src.H)}
	for i, v := range im.Pix {
		if vec.IsNaN(v - v) {
			im.Pix[i] = 0
		} else {
			im.Mask.Pix[i] = 1
		}
	}
	a.fill(im)
	return im
}

// fill gives the masked pixels the values of the next level of the pyramid, so that a hole has no edge.
func (a *Arena) fill(im Image) {
	if count := vec.Dot(im.Mask.Pix, im.Mask.Pix); count == 0 || int(count) == len(im.Pix) {
		return
	}
	defer a.Release(a.Mark())
	coarse := a.shrink(im, 0)
	for y := range im.H {
		for x, real := range im.Mask.Row(y) {
			if real == 0 {
				x0, y0, x1, y1 := x/2, y/2, min((x+1)/2, coarse.W-1), min((y+1)/2, coarse.H-1)
				im.Set(x, y, (coarse.At(x0, y0)+coarse.At(x1, y0)+coarse.At(x0, y1)+coarse.At(x1, y1))/4)
			}
		}
	}
}

// Halve returns the next level of the pyramid. Its pixel i lies on pixel 2i.
func (a *Arena) Halve(im Image) Image { return a.shrink(im, 0.5) }

// shrink averages the real pixels, and keeps a result if more than a share of its weight was real. That is
// normalised convolution (Knutsson and Westin 1993): [kernel.Stack.Halve] of the masked values, over that of the mask.
func (a *Arena) shrink(im Image, share float32) Image {
	w, h := kernel.Half(im.W), kernel.Half(im.H)
	half := Image{a.Plane(w, h), a.Plane(w, h)}
	mark := a.Mark()
	fine, coarse := a.Stack(im.W, im.H, 2), a.Stack(w, h, 2)
	for y := range im.H {
		vec.Mul(fine.Plane(0).Row(y), im.Row(y), im.Mask.Row(y))
		copy(fine.Plane(1).Row(y), im.Mask.Row(y))
		fine.Extend(fine.Row(y))
	}
	scratch := a.Floats(2 * fine.Stride())
	for y := range h {
		fine.Halve(&coarse, scratch, y)
		copy(half.Row(y), coarse.Plane(0).Row(y))
		for x, weight := range coarse.Plane(1).Row(y) {
			if weight > share {
				half.Row(y)[x] /= weight
				half.Mask.Set(x, y, 1)
			}
		}
	}
	a.Release(mark)
	a.fill(half)
	return half
}

// HighPass takes from a plane, in place, its values smoothed by the taps.
func (a *Arena) HighPass(p kernel.Plane, taps []float32) {
	defer a.Release(a.Mark())
	smooth := a.Copy(p)
	a.Smooth(smooth, taps)
	vec.AddScaled(p.Pix, -1, smooth.Pix)
}

// Core returns the mask less its border and every pixel next to a masked one: where three by three
// filters see only real values.
func (a *Arena) Core(mask kernel.Plane) kernel.Plane {
	core := a.Copy(mask)
	a.Smooth(core, kernel.SplineTaps)
	for y := range core.H {
		row := core.Row(y)
		for x, v := range row {
			row[x] = 0
			if v > 0.99 && x > 0 && y > 0 && x < core.W-1 && y < core.H-1 {
				row[x] = 1
			}
		}
	}
	return core
}
