// Package distance measures how unlike a fixed image and a warped one are, with the derivative for each
// warped pixel. Images span about 0 to 1 and are contiguous. Every distance is a weighted sum over the
// pixels, or is scaled like one, so that it can be set against a regulariser whatever the image's size.
//
// It is a building block of package method.
package distance

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Distance compares images with a fixed one.
type Distance interface {
	// Measure returns the distance, and sets force to its derivative with respect to warped.
	Measure(force, warped, weight kernel.Plane) float64
}

// dot sums a row at a time, so that rounding does not grow with the image.
func dot(a, b kernel.Plane) (sum float64) {
	for y := range a.H {
		sum += float64(vec.Dot(a.Row(y), b.Row(y)))
	}
	return sum
}

// SSD is the sum of squared differences. It needs both images to show the ground in the same shades.
type SSD struct{ fixed, difference kernel.Plane }

// NewSSD returns the distance from a fixed image.
func NewSSD(a *raster.Arena, fixed kernel.Plane) *SSD { return &SSD{fixed, a.Plane(fixed.W, fixed.H)} }

// Measure implements Distance.
func (d *SSD) Measure(force, warped, weight kernel.Plane) float64 {
	vec.Linear(d.difference.Pix, 2, warped.Pix, -2, d.fixed.Pix, 0)
	vec.Mul(force.Pix, d.difference.Pix, weight.Pix)
	return dot(force, d.difference) / 4
}

// NCC is one less the squared correlation (Lee et al. 2015, equation 3, with the means removed), times the
// total weight. Gain, offset and sign do not matter to it.
type NCC struct {
	fixed kernel.Plane
	// centred holds both images less their means.
	centred [2]kernel.Plane
}

// NewNCC returns the distance from a fixed image.
func NewNCC(a *raster.Arena, fixed kernel.Plane) *NCC {
	return &NCC{fixed, [2]kernel.Plane{a.Plane(fixed.W, fixed.H), a.Plane(fixed.W, fixed.H)}}
}

// Measure implements Distance.
func (d *NCC) Measure(force, warped, weight kernel.Plane) float64 {
	f, m := d.centred[0], d.centred[1]
	vec.Fill(force.Pix, 1)
	total := dot(force, weight)
	vec.Affine(f.Pix, 1, d.fixed.Pix, float32(-dot(d.fixed, weight)/max(total, 1e-30)))
	vec.Affine(m.Pix, 1, warped.Pix, float32(-dot(warped, weight)/max(total, 1e-30)))
	vec.Mul(force.Pix, f.Pix, weight.Pix)
	ff, fm := dot(force, f), dot(force, m)
	vec.Mul(force.Pix, m.Pix, weight.Pix)
	mm := dot(force, m)
	if ff*mm < 1e-30 {
		clear(force.Pix)
		return total
	}
	gain := -2 * total * fm / (ff * mm)
	vec.Linear(force.Pix, float32(gain), f.Pix, float32(-gain*fm/mm), m.Pix, 0)
	vec.Mul(force.Pix, force.Pix, weight.Pix)
	return total * (1 - fm*fm/(ff*mm))
}
