package picture

import (
	"image"
	"image/color"
	"image/draw"
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Grey draws an image from black to white, stretched as in an [Overlay].
func Grey(p kernel.Plane) *image.RGBA {
	low, high := Range(thinned(p), 0.01)
	return paint(p, func(x, y int) color.RGBA {
		if vec.IsNaN(p.At(x, y)) {
			return missing
		}
		v := uint8(255*share(p.At(x, y), low, high) + 0.5)
		return color.RGBA{v, v, v, 255}
	})
}

// thinned returns some thousands of pixels from all over a larger image, which tell its range as well.
func thinned(p kernel.Plane) kernel.Plane {
	const most = 16384
	if p.W*p.H <= most {
		return p
	}
	some := kernel.NewPlane(most, 1)
	for i := range some.Pix {
		// Steps of the golden ratio visit the columns evenly, whatever the width.
		_, across := math.Modf(float64(i) * math.Phi)
		some.Pix[i] = p.At(int(across*float64(p.W)), int(int64(i)*int64(p.H)/most))
	}
	return some
}

// Checkerboard draws two pictures of the same size in alternate squares, the first at the top left. An
// edge that steps from square to square shows where they disagree.
func Checkerboard(first, second *image.RGBA, side int) *image.RGBA {
	return paint(kernel.Plane{W: first.Rect.Dx(), H: first.Rect.Dy()}, func(x, y int) color.RGBA {
		if (x/side+y/side)%2 == 0 {
			return first.RGBAAt(x, y)
		}
		return second.RGBAAt(x, y)
	})
}

// Beside puts pictures of one size side by side, with a clear gap between them.
func Beside(pictures ...image.Image) *image.RGBA {
	const gap = 4
	area := pictures[0].Bounds()
	all := image.NewRGBA(image.Rect(0, 0, len(pictures)*(area.Dx()+gap)-gap, area.Dy()))
	for i, p := range pictures {
		draw.Draw(all, area.Add(image.Pt(i*(area.Dx()+gap), 0)), p, image.Point{}, draw.Src)
	}
	return all
}
