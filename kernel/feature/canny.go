// Package feature turns an image into what is matched in its place: Canny's edges, and shearlet and wavelet
// coefficients.
//
// It is a building block of package method.
package feature

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/raster"
)

// Liao gives no thresholds. The high one is this quantile of the gradient, and the low one a share of it.
const (
	strongQuantile = 0.8
	weakShare      = 0.4
)

// Canny returns 1 on the image's edges and 0 elsewhere, by the five steps of Canny (1986): a Gaussian of the
// given standard deviation, Sobel's gradient, non-maximum suppression, two thresholds, and hysteresis.
func Canny(a *raster.Arena, im raster.Image, blur float64) kernel.Plane {
	edges := a.Plane(im.W, im.H)
	defer a.Release(a.Mark())
	p := a.Copy(im.Plane)
	a.Smooth(p, a.Gaussian(blur))

	across, down, length := a.Plane(p.W, p.H), a.Plane(p.W, p.H), a.Plane(p.W, p.H)
	for y := 1; y < p.H-1; y++ {
		above, row, below := p.Row(y-1), p.Row(y), p.Row(y+1)
		for x := 1; x < p.W-1; x++ {
			gx := above[x+1] - above[x-1] + 2*(row[x+1]-row[x-1]) + below[x+1] - below[x-1]
			gy := below[x-1] - above[x-1] + 2*(below[x]-above[x]) + below[x+1] - above[x+1]
			across.Set(x, y, gx)
			down.Set(x, y, gy)
			length.Set(x, y, im.Mask.At(x, y)*float32(math.Sqrt(float64(gx*gx+gy*gy))))
		}
	}
	// In an image that is mostly flat, the quantile is only rounding.
	strong := max(a.Quantile(length, im.Mask, strongQuantile), 1e-3)
	const weak = 0.5 // marks a ridge that awaits hysteresis
	for i, g := range length.Pix {
		if g < weakShare*strong {
			continue
		}
		if step := uphill(across.Pix[i], down.Pix[i], p.W); g > length.Pix[i-step] && g >= length.Pix[i+step] {
			edges.Pix[i] = weak
		}
	}
	// The arena holds only floats, which count exactly to 2^24: the stack keeps a column and a row.
	stack := a.Floats(2 * len(edges.Pix))[:0]
	keep := func(x, y int) {
		if edges.At(x, y) == weak {
			edges.Set(x, y, 1)
			stack = append(stack, float32(x), float32(y))
		}
	}
	for i, g := range length.Pix {
		if g >= strong {
			keep(i%p.W, i/p.W)
		}
		for len(stack) > 0 {
			x, y := int(stack[len(stack)-2]), int(stack[len(stack)-1])
			stack = stack[:len(stack)-2]
			for k := range 9 {
				keep(x-1+k%3, y-1+k/3)
			}
		}
	}
	for i, v := range edges.Pix {
		if v == weak {
			edges.Pix[i] = 0
		}
	}
	return edges
}

// uphill returns the distance in memory to the neighbour that lies most nearly along a gradient, or against it.
func uphill(gx, gy float32, w int) int {
	const tangent = math.Sqrt2 - 1 // of 22.5 degrees
	switch ax, ay := max(gx, -gx), max(gy, -gy); {
	case ay <= tangent*ax:
		return 1
	case ax <= tangent*ay:
		return w
	case gx*gy > 0:
		return w + 1
	}
	return w - 1
}
