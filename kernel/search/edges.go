package search

import (
	"slices"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// The gradient is that of a Gaussian of 0.8 px. A sharper one would alias when it is squared.
var (
	blurTaps  = []float32{0.022, 0.228, 0.5, 0.228, 0.022}
	slopeTaps = []float32{-0.07, -0.36, 0, 0.36, 0.07}
	// meanTaps give the local mean that is taken off, so that a region's prevailing direction matches nothing.
	meanTaps = [...]float32{1. / 12, 1. / 9, 1. / 9, 1. / 8, 5. / 36, 1. / 8, 1. / 9, 1. / 9, 1. / 12}
)

const (
	// noiseSamples is about how many pixels η is estimated from.
	noiseSamples = 512
	// meanShare is how much of the mean squared gradient η² has beside the median. It keeps the noise of a plain
	// background from outweighing a small object.
	meanShare = 0.1
)

// EdgeFilter finds edges with direction. With g = gx + i·gy the gradient of each channel, an image's edges are
//
//	e = Σ g² / (Σ |g|² + η²)
//
// less their local mean. Squaring doubles the angle, so e does not change when contrast reverses. η² is about the
// median of Σ |g|², below which a gradient is mostly noise. The product of two images' edges is close to the
// normalised gradient field distance (Haber and Modersitzki 2006).
type EdgeFilter struct {
	// ring has the rows that meanTaps span: both parts of e before its mean is taken off, and 1 where it is known.
	ring, scratch, sample []float32
}

// NewEdgeFilter prepares for images of up to w samples and so many channels.
func NewEdgeFilter(w, channels int) *EdgeFilter {
	return &EdgeFilter{
		ring:    make([]float32, 3*len(meanTaps)*kernel.Pitch(w)),
		scratch: make([]float32, 3*max(channels, 2)*kernel.Pitch(w)),
		sample:  make([]float32, 0, noiseSamples),
	}
}

// Apply shapes dst to src, with two channels, and fills them with the real and imaginary parts of the edges of
// src's first channels. They are NaN near a missing pixel.
func (f *EdgeFilter) Apply(dst, src *kernel.Stack, channels int) {
	const reach = len(meanTaps) / 2
	pitch := src.Pitch
	slot := func(y int) []float32 { return f.ring[(y+len(meanTaps))%len(meanTaps)*3*pitch:][:3*pitch] }
	dst.Shape(src.W, src.H, 2)
	eta2 := f.noiseLevel(src, channels)
	for y := -2 * reach; y < src.H; y++ {
		// Rows beyond the image repeat its first and last.
		if next := y + reach; next == -reach || next > 0 && next < src.H {
			f.normalise(slot(next), src, max(next, 0), channels, eta2)
		} else {
			copy(slot(next), slot(next-1))
		}
		if y < 0 {
			continue
		}
		var turned [len(meanTaps)]float32
		for k, tap := range meanTaps {
			turned[(y-reach+k+len(turned))%len(turned)] = tap
		}
		column, mean := f.scratch[:3*pitch], f.scratch[3*pitch:6*pitch]
		vec.Combine(column, f.ring, 3*pitch, turned[:])
		kernel.Along(mean, column, meanTaps[:])
		own, out := slot(y), dst.Row(y)
		gain := mean[2*pitch:]
		vec.Mul(gain, gain, own[2*pitch:])
		vec.Div(gain, own[2*pitch:], gain) // 0/0 marks what is missing
		vec.Mul(out[:pitch], mean, gain)
		vec.Mul(out[pitch:], mean[pitch:], gain)
		vec.Linear(out, 1, own, -1, out, 0)
		dst.Extend(out)
	}
}

// normalise fills a slot of the ring from row y.
func (f *EdgeFilter) normalise(slot []float32, src *kernel.Stack, y, channels int, eta2 float32) {
	pitch, n := src.Pitch, channels*src.Pitch
	across, down := f.scratch[:n], f.scratch[n:2*n]
	column := f.scratch[2*n : 3*n]
	src.Down(column, y, 0, blurTaps)
	kernel.Along(across, column, slopeTaps)
	src.Down(column, y, 0, slopeTaps)
	kernel.Along(down, column, blurTaps)
	re, im := slot[:pitch], slot[pitch:2*pitch]
	known, gain := slot[2*pitch:], column[:pitch]
	vec.SumProducts(re, across, across, pitch, channels)
	vec.SumProducts(im, across, down, pitch, channels)
	vec.SumProducts(known, down, down, pitch, channels)
	vec.Linear(gain, 0.5, re, 0.5, known, eta2/2)
	vec.Linear(re, 0.5, re, -0.5, known, 0)
	vec.Fill(known, 1)
	for _, part := range [...][]float32{re, im} {
		vec.Div(part, part, gain)
		vec.Mask(part, known)
	}
	src.Extend(slot)
}

// noiseLevel returns η².
func (f *EdgeFilter) noiseLevel(src *kernel.Stack, channels int) float32 {
	const stride = 317 // near noiseSamples over the golden ratio, which spreads the pixels evenly
	sample := f.sample[:0]
	var sum float32
	for k := range noiseSamples {
		v := squaredGradient(src, channels, k*stride%noiseSamples*src.W/noiseSamples, k*src.H/noiseSamples)
		if !vec.IsNaN(v) {
			sample = append(sample, v)
			sum += v
		}
	}
	if len(sample) == 0 {
		return 1
	}
	slices.Sort(sample)
	// Components have a texture of about unit variance, so the last term is far below any that is real.
	return sample[len(sample)/2] + meanShare*sum/float32(len(sample)) + 1e-8
}

// squaredGradient returns Σ |g|² at one pixel.
func squaredGradient(src *kernel.Stack, channels, x, y int) (sum float32) {
	const side = 5
	blur, slope := [side]float32(blurTaps), [side]float32(slopeTaps)
	for c := range channels {
		var across, down float32
		for j := range side {
			v := src.Row(min(max(y+j-side/2, 0), src.H-1))[c*src.Pitch+kernel.Margin+x-side/2:][:side]
			across += blur[j] * (slope[4]*(v[4]-v[0]) + slope[3]*(v[3]-v[1]))
			down += slope[j] * (blur[0]*(v[0]+v[4]) + blur[1]*(v[1]+v[3]) + blur[2]*v[2])
		}
		sum += across*across + down*down
	}
	return sum
}
