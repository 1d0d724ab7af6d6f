package kernel

import (
	"math"

	"github.com/hsregd/hsregd/kernel/vec"
)

// Taps for Smooth.
var (
	SplineTaps   = []float32{1. / 6, 4. / 6, 1. / 6}
	BinomialTaps = []float32{1. / 16, 4. / 16, 6. / 16, 4. / 16, 1. / 16}
)

// Gaussian fills taps with a Gaussian whose centre and standard deviation are counted in taps. They add up to one.
func Gaussian(taps []float32, centre, sigma float64) {
	var sum float32
	for k := range taps {
		distance := (float64(k) - centre) / sigma
		taps[k] = float32(math.Exp(-distance * distance / 2))
		sum += taps[k]
	}
	for k := range taps {
		taps[k] /= sum
	}
}

// The filters of this file make one row each. dst and scratch hold whole channels laid out as in the
// stack's rows, and rows beyond the stack repeat its first and last.

// Down sets dst to row y of the channels from the given one on, filtered down the columns.
func (s *Stack) Down(dst []float32, y, channel int, taps []float32) {
	var folded [2*Margin + 1]float32
	reach := len(taps) / 2
	top, bottom := max(y-reach, 0), min(y+reach, s.H-1)
	for k, w := range taps {
		folded[min(max(y-reach+k, top), bottom)-top] += w
	}
	vec.Combine(dst, s.Pix[top*s.Stride()+channel*s.Pitch:], s.Stride(), folded[:bottom-top+1])
}

// Along filters whole channels along a row, by an odd number of taps that fit the margins. It leaves the
// margins of dst undefined.
func Along(dst, src, taps []float32) {
	vec.Combine(dst[Margin:len(dst)-Margin], src[Margin-len(taps)/2:], 1, taps)
}

// Smooth sets dst to row y of the first channels, filtered by the same taps in both directions.
func (s *Stack) Smooth(dst, scratch []float32, y int, taps []float32) {
	s.Down(scratch[:len(dst)], y, 0, taps)
	Along(dst, scratch, taps)
	s.Extend(dst)
}

// HighPass sets dst to row y of the first channels, less their smoothed values.
func (s *Stack) HighPass(dst, scratch []float32, y int, taps []float32) {
	s.Smooth(dst, scratch, y, taps)
	vec.Linear(dst, 1, s.Row(y), -1, dst, 0)
}

// Half returns the size of the next level of a pyramid. Its pixel i lies on pixel 2i.
func Half(n int) int { return (n + 1) / 2 }

// Halve makes row y of dst, the next level of the pyramid, from the first dst.N channels. scratch holds
// two rows. Missing pixels are left out of the mean, so that holes shrink.
func (s *Stack) Halve(dst *Stack, scratch []float32, y int) {
	n := dst.N * s.Pitch
	s.Smooth(scratch[:n], scratch[n:], 2*y, BinomialTaps)
	row := dst.Row(y)
	for c := range dst.N {
		smooth, out := s.Channel(scratch, c), dst.Channel(row, c)
		if vec.IsNaN(smooth[0]) && s.noneAround(2*y, c) {
			vec.Fill(out, smooth[0])
			continue
		}
		for x := range out {
			out[x] = smooth[2*x]
			if vec.IsNaN(out[x]) {
				out[x] = s.around(2*x, 2*y, c)
			}
		}
	}
	dst.Extend(row)
}

// noneAround reports whether a channel of a row and its two neighbours has only quiet NaNs, as beyond the end of a pass.
func (s *Stack) noneAround(y, c int) bool {
	const quietNaN = 0x7fc00000
	common := uint32(quietNaN)
	for row := max(y-1, 0); row < min(y+2, s.H) && common == quietNaN; row++ {
		for _, v := range s.Channel(s.Row(row), c) {
			common &= math.Float32bits(v)
		}
	}
	return common == quietNaN
}

// around returns the mean of the values that are there among the three by three around a pixel.
func (s *Stack) around(x, y, c int) float32 {
	var sum, count float32
	for row := max(y-1, 0); row < min(y+2, s.H); row++ {
		for _, v := range s.Pix[row*s.Stride()+c*s.Pitch+Margin+x-1:][:3] {
			if !vec.IsNaN(v) {
				sum, count = sum+v, count+1
			}
		}
	}
	return sum / count
}

// EdgeStrength sets channel 0 of row y to the length of the gradient of channels 1 to n, taken together.
// Unlike a binary edge map it is smooth, so it can be matched to a fraction of a pixel. It does not change
// when contrast reverses. scratch holds two rows.
//
// Deprecated: it has no direction. Use the EdgeFilter of package search.
func (s *Stack) EdgeStrength(scratch []float32, y, n int) {
	slope, ones := [...]float32{-0.5, 0, 0.5}, [...]float32{1, 1, 1, 1, 1, 1, 1, 1}
	across, down := scratch[:n*s.Pitch], scratch[n*s.Pitch:][:n*s.Pitch]
	Along(across, s.Row(y)[s.Pitch:], slope[:])
	s.Down(down, y, 1, slope[:])
	vec.Mul(down, down, down)
	vec.AddProduct(down, across, across)
	edge := s.Row(y)[:s.Pitch]
	vec.Combine(edge, down, s.Pitch, ones[:n])
	vec.Sqrt(edge, edge)
	s.Extend(edge)
}

// Mix sets the channels of dst to weighted sums of those of row y. weights has a row for each.
func (s *Stack) Mix(dst []float32, y int, weights []float32) {
	vec.Mix(dst, s.Pitch, s.Row(y), s.Pitch, weights, s.N, s.Pitch)
}
