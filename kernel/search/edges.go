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
	meanTaps = []float32{1. / 12, 1. / 9, 1. / 9, 1. / 8, 5. / 36, 1. / 8, 1. / 9, 1. / 9, 1. / 12}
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
	// tensor has Re Σ g², Im Σ g² and Σ |g|², and then e before its mean is taken off, and 1 where e is known.
	tensor          kernel.Stack
	scratch, sample []float32
}

// NewEdgeFilter prepares for images of up to w by h pixels.
func NewEdgeFilter(w, h int) *EdgeFilter {
	return &EdgeFilter{
		tensor:  kernel.NewStack(w, h, 3),
		scratch: make([]float32, 6*kernel.Pitch(w)),
		sample:  make([]float32, 0, noiseSamples),
	}
}

// Apply shapes dst to src, with two channels, and fills them with the real and imaginary parts of the edges of
// src's first channels. They are NaN near a missing pixel.
func (f *EdgeFilter) Apply(dst, src *kernel.Stack, channels int) {
	t, pitch := &f.tensor, src.Pitch
	t.Shape(src.W, src.H, 3)
	dst.Shape(src.W, src.H, 2)
	for y := range src.H {
		f.sumTensor(src, y, channels)
	}
	eta2 := f.noiseLevel()
	for y := range src.H {
		row := t.Row(y)
		known, divisor := row[2*pitch:], f.scratch[:pitch]
		vec.Affine(divisor, 1, known, eta2)
		vec.Fill(known, 1)
		for _, part := range [...][]float32{row[:pitch], row[pitch : 2*pitch]} {
			vec.Div(part, part, divisor)
			vec.Mask(part, known)
		}
	}
	for y := range src.H {
		mean, row := f.scratch[:3*pitch], t.Row(y)
		t.Smooth(mean, f.scratch[3*pitch:], y, meanTaps)
		for part := range 2 {
			out := dst.Row(y)[part*pitch:][:pitch]
			vec.Div(out, mean[part*pitch:], mean[2*pitch:])
			vec.Linear(out, 1, row[part*pitch:], -1, out, 0)
			vec.Mul(out, out, row[2*pitch:])
			vec.Div(out, out, row[2*pitch:]) // 0/0 marks what is missing
		}
	}
}

// sumTensor fills row y of the tensor.
func (f *EdgeFilter) sumTensor(src *kernel.Stack, y, channels int) {
	pitch, row := src.Pitch, f.tensor.Row(y)
	across, down, column := f.scratch[:pitch], f.scratch[pitch:2*pitch], f.scratch[2*pitch:3*pitch]
	xx, xy, yy := row[:pitch], row[pitch:2*pitch], row[2*pitch:]
	clear(row)
	clear(f.scratch[:2*pitch])
	for c := range channels {
		src.Down(column, y, c, blurTaps)
		kernel.Along(across, column, slopeTaps)
		src.Down(column, y, c, slopeTaps)
		kernel.Along(down, column, blurTaps)
		vec.AddProduct(xx, across, across)
		vec.AddProduct(xy, across, down)
		vec.AddProduct(yy, down, down)
	}
	vec.AddScaled(yy, 1, xx)
	vec.Linear(xx, 2, xx, -1, yy, 0)
	vec.AddScaled(xy, 1, xy)
	f.tensor.Extend(row)
}

// noiseLevel returns η².
func (f *EdgeFilter) noiseLevel() float32 {
	const stride = 317 // near noiseSamples over the golden ratio, which spreads the pixels evenly
	energy, sample := f.tensor.Plane(2), f.sample[:0]
	var sum float32
	for k := range noiseSamples {
		v := energy.At(k*stride%noiseSamples*energy.W/noiseSamples, k*energy.H/noiseSamples)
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
