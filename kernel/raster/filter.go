package raster

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Gaussian returns the taps of a Gaussian with a standard deviation in pixels.
func (a *Arena) Gaussian(sigma float64) []float32 {
	reach := int(math.Ceil(3 * sigma))
	taps := a.Floats(2*reach + 1)
	kernel.Gaussian(taps, float64(reach), sigma)
	return taps
}

// Smooth filters a plane in place by an odd number of taps in both directions. Its border repeats.
func (a *Arena) Smooth(p kernel.Plane, taps []float32) {
	defer a.Release(a.Mark())
	reach := len(taps) / 2
	row, along, folded := a.Floats(p.W+2*reach), a.Plane(p.W, p.H), a.Floats(len(taps))
	for y := range p.H {
		vec.Fill(row[:reach], p.At(0, y))
		copy(row[reach:], p.Row(y))
		vec.Fill(row[reach+p.W:], p.At(p.W-1, y))
		vec.Combine(along.Row(y), row, 1, taps)
	}
	for y := range p.H {
		top, bottom := max(y-reach, 0), min(y+reach, p.H-1)
		clear(folded)
		for k, w := range taps {
			folded[min(max(y-reach+k, top), bottom)-top] += w
		}
		vec.Combine(p.Row(y), along.Pix[top*p.W:], p.W, folded[:bottom-top+1])
	}
}

// Gradient sets across and down to a plane's central differences, and to zero on its border.
func Gradient(across, down, p kernel.Plane) {
	clear(across.Pix)
	clear(down.Pix)
	for y := 1; y < p.H-1 && p.W > 2; y++ {
		vec.Linear(across.Row(y)[1:p.W-1], 0.5, p.Row(y)[2:], -0.5, p.Row(y), 0)
		vec.Linear(down.Row(y)[1:p.W-1], 0.5, p.Row(y + 1)[1:], -0.5, p.Row(y - 1)[1:], 0)
	}
}

// Decimate returns every step-th pixel of every step-th row.
func (a *Arena) Decimate(p kernel.Plane, step int) kernel.Plane {
	dst := a.Plane((p.W-1)/step+1, (p.H-1)/step+1)
	Pick(dst, p, step)
	return dst
}

// Pick sets pixel (x, y) of dst to pixel (x*step, y*step) of src.
func Pick(dst, src kernel.Plane, step int) {
	for y := range dst.H {
		out, in := dst.Row(y), src.Row(y*step)
		for x := range out {
			out[x] = in[x*step]
		}
	}
}

// Quantile returns the value that a share of the pixels with any weight lie below, from a sample of them.
func (a *Arena) Quantile(p, weight kernel.Plane, share float64) float32 {
	defer a.Release(a.Mark())
	step := len(p.Pix)/4096 | 1
	sample := a.Floats(len(p.Pix)/step + 1)[:0]
	for i := 0; i < len(p.Pix); i += step {
		if weight.Pix[i] > 0 {
			sample = append(sample, p.Pix[i])
		}
	}
	if len(sample) == 0 {
		return 0
	}
	slices.Sort(sample)
	return sample[int(share*float64(len(sample)-1)+0.5)]
}

// Moments returns the weighted mean and standard deviation of a plane, and the sum of the weights.
func Moments(p, weight kernel.Plane) (mean, deviation, total float64) {
	var squares float64
	for i, w := range weight.Pix {
		v := float64(p.Pix[i])
		total, mean, squares = total+float64(w), mean+float64(w)*v, squares+float64(w)*v*v
	}
	if total == 0 {
		return 0, 0, 0
	}
	mean /= total
	return mean, math.Sqrt(max(squares/total-mean*mean, 0)), total
}
