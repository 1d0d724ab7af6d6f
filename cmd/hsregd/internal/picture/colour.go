// Package picture draws bands, fields and labelled figures for people. Its colours can be told apart
// with any of the common kinds of colour blindness.
package picture

import (
	"image"
	"image/color"
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// The colours of an [Overlay], which add up to white, and that of a pixel without data.
var (
	FixedColour  = color.RGBA{255, 140, 0, 255}
	MovingColour = color.RGBA{0, 115, 255, 255}
	missing      = color.RGBA{225, 225, 225, 255}
)

// Overlay draws two images of the same size in complementary colours: grey where they agree, with orange
// and blue fringes where they do not. Each is stretched on its own, and NaN is no-data.
func Overlay(fixed, moving kernel.Plane) *image.RGBA {
	fixedLow, fixedHigh := Range(fixed, 0.01)
	movingLow, movingHigh := Range(moving, 0.01)
	return paint(fixed, func(x, y int) color.RGBA {
		if vec.IsNaN(fixed.At(x, y)) || vec.IsNaN(moving.At(x, y)) {
			return missing
		}
		f, m := share(fixed.At(x, y), fixedLow, fixedHigh), share(moving.At(x, y), movingLow, movingHigh)
		return mix(FixedColour, f, MovingColour, m)
	})
}

// Heat draws values from low (dark violet) to high (yellow).
func Heat(values kernel.Plane, low, high float32) *image.RGBA {
	return paint(values, func(x, y int) color.RGBA {
		if vec.IsNaN(values.At(x, y)) {
			return missing
		}
		return heat(share(values.At(x, y), low, high))
	})
}

// Sorted returns an image's values in rising order, without no-data.
func Sorted(p kernel.Plane) []float32 {
	values := make([]float32, 0, p.W*p.H)
	for y := range p.H {
		values = append(values, p.Row(y)...)
	}
	values = slices.DeleteFunc(values, func(v float32) bool { return vec.IsNaN(v) || math.IsInf(float64(v), 0) })
	slices.Sort(values)
	return values
}

// Range returns the values below and above which a given share of an image lies. It ignores no-data.
func Range(p kernel.Plane, tail float64) (low, high float32) {
	values := Sorted(p)
	if len(values) == 0 {
		return 0, 0
	}
	skip := int(tail * float64(len(values)-1))
	return values[skip], values[len(values)-1-skip]
}

// heatStops follow the viridis colour map, whose lightness rises evenly.
var heatStops = [...]color.RGBA{{68, 1, 84, 255}, {59, 82, 139, 255}, {33, 145, 140, 255}, {94, 201, 98, 255}, {253, 231, 37, 255}}

func heat(t float32) color.RGBA {
	t *= float32(len(heatStops) - 1)
	i := min(int(t), len(heatStops)-2)
	return mix(heatStops[i], float32(i+1)-t, heatStops[i+1], t-float32(i))
}

func share(v, low, high float32) float32 {
	if high <= low {
		return 0.5
	}
	return min(max((v-low)/(high-low), 0), 1)
}

func mix(a color.RGBA, p float32, b color.RGBA, q float32) color.RGBA {
	channel := func(a, b uint8) uint8 { return uint8(p*float32(a) + q*float32(b) + 0.5) }
	return color.RGBA{channel(a.R, b.R), channel(a.G, b.G), channel(a.B, b.B), 255}
}

func paint(size kernel.Plane, at func(x, y int) color.RGBA) *image.RGBA {
	img := image.NewRGBA(image.Rect(0, 0, size.W, size.H))
	for y := range size.H {
		for x := range size.W {
			img.SetRGBA(x, y, at(x, y))
		}
	}
	return img
}
