package scene

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/vec"
)

const (
	// samplePixels is how many pixels the channels are estimated from.
	samplePixels = 8192
	// slopeComponents is how many components' gradients are kept out of the canonical pairs, and slopeStep the
	// distance each way, in a level's pixels, over which they are taken.
	slopeComponents, slopeStep = 2, 0.25
	// contrastComponents is how many components make a pixel's contrast.
	contrastComponents = 3
)

// sampler takes the same pixels of two images, from rows that are spread over the tile.
type sampler struct {
	// samples holds, for each image, a row of n values for each channel, and slopes one for each gradient of the
	// moving image. They are zero but at so many pixels, which both images have.
	samples   [2][]float32
	slopes    []float32
	n, pixels int

	valid, scratch []float32
}

func newSampler(w int, components [2]int) sampler {
	n := max(samplePixels, vec.Pad(w))
	return sampler{
		samples: [2][]float32{make([]float32, max(components[0], 2)*n), make([]float32, max(components[1], 2)*n)},
		slopes:  make([]float32, 2*slopeComponents*n),
		valid:   make([]float32, n),
		scratch: make([]float32, max(2*MaxComponents*kernel.Pitch(w), n)),
	}
}

// samplerValues returns the float32 values that newSampler takes.
func samplerValues(w int, components [2]int) int64 {
	return int64(components[0]+components[1]+2*slopeComponents+4)*int64(max(samplePixels, w)) + 2*MaxComponents*int64(kernel.Pitch(w))
}

// take samples two images as a warp aligns them. For canonical pairs it also takes the slopes, and lowers the weight
// of the pixels with the most contrast.
func (s *sampler) take(fixed, moving *kernel.Stack, warp *lddmm.Warp, forPairs bool) {
	w := vec.Pad(fixed.W)
	rows := min(max(samplePixels/w, 1), fixed.H)
	s.n = rows * w
	s.samples = [2][]float32{s.samples[0][:fixed.N*s.n], s.samples[1][:moving.N*s.n]}
	s.slopes = s.slopes[:0]
	if forPairs {
		s.slopes = s.slopes[:2*min(slopeComponents, moving.N)*s.n]
	}
	valid := s.valid[:s.n]
	clear(valid)
	for k := range rows {
		s.takeRow(k*w, fixed, moving, warp, (2*k+1)*fixed.H/(2*rows))
		vec.Fill(valid[k*w:][:fixed.W], 1)
	}
	s.eachRow(func(row []float32) { vec.Mask(row, valid) })
	s.pixels = int(vec.Dot(valid, valid))
	if forPairs {
		s.soften(valid)
	}
	s.eachRow(func(row []float32) { vec.Mul(row, row, valid) })
}

func (s *sampler) eachRow(do func(row []float32)) {
	for _, all := range [...][]float32{s.samples[0], s.samples[1], s.slopes} {
		for at := 0; at < len(all); at += s.n {
			do(all[at:][:s.n])
		}
	}
}

// takeRow puts row y at an index of each row of the sample.
func (s *sampler) takeRow(at int, fixed, moving *kernel.Stack, warp *lddmm.Warp, y int) {
	w, row := vec.Pad(fixed.W), s.scratch[:fixed.Stride()]
	fixed.Smooth(row, s.scratch[len(row):], y, kernel.SplineTaps)
	for channel := range fixed.N {
		copy(s.samples[0][channel*s.n+at:][:w], row[channel*fixed.Pitch+kernel.Margin:])
	}
	xs, ys := warp.Places(y, s.scratch)
	moving.Sample(s.samples[1][at:], s.n, moving.N, xs, ys)
	count, behind := len(s.slopes)/s.n/2, s.scratch[len(s.scratch)/2:]
	for axis := 0; axis < 2 && count > 0; axis++ {
		places, slopes := [2][]float32{xs, ys}[axis], s.slopes[axis*count*s.n+at:]
		vec.Affine(places, 1, places, slopeStep)
		moving.Sample(slopes, s.n, count, xs, ys)
		vec.Affine(places, 1, places, -2*slopeStep)
		moving.Sample(behind, w, count, xs, ys)
		vec.Affine(places, 1, places, slopeStep)
		for k := range count {
			vec.AddScaled(slopes[k*s.n:][:w], -1, behind[k*w:])
		}
	}
}

// soften lowers the weights of the pixels with the most contrast, so that a few edges cannot choose the pairs.
func (s *sampler) soften(weights []float32) {
	energy := s.scratch[:s.n]
	clear(energy)
	for side := range s.samples {
		for all := s.rows(side, contrastComponents); len(all) > 0; all = all[s.n:] {
			vec.AddProduct(energy, all, all)
		}
	}
	vec.Affine(energy, float32(s.pixels)/(vec.Dot(energy, weights)+1e-30), energy, 1)
	vec.Sqrt(energy, energy)
	vec.Div(weights, weights, energy)
}

// rows returns those of an image's first channels.
func (s *sampler) rows(side, most int) []float32 {
	return s.samples[side][:min(most*s.n, len(s.samples[side]))]
}

// product returns the mean product of two channels, each given by its image and its number.
func (s *sampler) product(side, channel, otherSide, other int) float64 {
	return float64(vec.Dot(s.samples[side][channel*s.n:][:s.n], s.samples[otherSide][other*s.n:])) / float64(max(s.pixels, 1))
}
