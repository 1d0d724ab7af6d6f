package offset

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Images are shifted by moving the centre of a Gaussian. Unlike interpolation, that passes the same noise
// at every fraction of a pixel, so noise does not draw the offset towards halves.
const (
	sigma = 0.9
	taps  = 8
	// pad is the samples by which a row is continued, for the taps at the largest offset.
	pad = taps/2 + 4

	noAxis = -1
)

// filter is the memory for smoothing and summing a band.
type filter struct{ across, out, line, sums kernel.Plane }

// gaussian returns the taps that sample a smoothed row, or its derivative, at an offset, and where they begin.
func gaussian(shift float64, derivative bool) (weights [taps]float32, first int) {
	first = int(math.Floor(shift)) - taps/2 + 1
	kernel.Gaussian(weights[:], shift-float64(first), sigma)
	if derivative {
		// The taps' own mean, rather than the centre, makes this the exact derivative of the normalised taps.
		mean := vec.Dot(weights[:], []float32{0, 1, 2, 3, 4, 5, 6, 7})
		for k := range weights {
			weights[k] *= (float32(k) - mean) / (sigma * sigma)
		}
	}
	return weights, first
}

// apply returns the measured rows of a band, smoothed and shifted, or their derivative along an axis. The
// band is continued by its edge values. The result lasts until the next call.
func (f *filter) apply(band kernel.Plane, r *Reference, shift [2]float64, axis int) kernel.Plane {
	along, left := gaussian(shift[0], axis == 0)
	down, up := gaussian(shift[1], axis == 1)
	return f.convolve(band, along[:], down[:], left, r.top+up, r.bottom-r.top)
}

// convolve returns h rows of a separable filter of a band. The first taps of the first pixel lie on (left, top).
func (f *filter) convolve(band kernel.Plane, along, down []float32, left, top, h int) kernel.Plane {
	w := band.W
	f.across, f.out = f.across.Resized(w, h+len(down)-1), f.out.Resized(w, h)
	f.line = f.line.Resized(w+2*pad, 1)
	for y := range f.across.H {
		row := band.Row(min(max(top+y, 0), band.H-1))
		vec.Fill(f.line.Pix[:pad], row[0])
		copy(f.line.Pix[pad:], row)
		vec.Fill(f.line.Pix[pad+w:], row[w-1])
		vec.Combine(f.across.Row(y), f.line.Pix[pad+left:], 1, along)
	}
	vec.Combine(f.out.Pix, f.across.Pix, w, down)
	return f.out
}

// sharpen leaves a band only its fine detail, at about unit spread. What differs between two bands passes
// for a shift in proportion to its size on the ground, so coarse detail would bring most of the error.
func (f *filter) sharpen(band kernel.Plane) {
	binomial := []float32{0.25, 0.5, 0.25}
	smooth := f.convolve(band, binomial, binomial, -1, -1, band.H)
	for y := range band.H {
		vec.AddScaled(band.Row(y), -1, smooth.Row(y))
	}
	standardise(band)
}
