package search

import (
	"image"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Correlate sets surface (i, j) to the sum, over a window of the fixed image and all its channels, of fixed (x, y)
// times moving (x+i, y+j). Neither image may hold NaN. The surface is filled to its Stride, which should be whole
// vectors, and moving must reach that far. scratch holds a row of the surface.
func Correlate(surface kernel.Plane, fixed, moving *kernel.Stack, window image.Rectangle, scratch []float32) {
	row := scratch[:surface.Stride]
	for j := range surface.H {
		sums := surface.Pix[j*surface.Stride:][:surface.Stride]
		clear(sums)
		for y := window.Min.Y; y < window.Max.Y; y++ {
			for c := range fixed.N {
				weights := fixed.Channel(fixed.Row(y), c)[window.Min.X:window.Max.X]
				vec.Combine(row, moving.Pix[(y+j)*moving.Stride()+c*moving.Pitch+kernel.Margin+window.Min.X:], 1, weights)
				vec.AddScaled(sums, 1, row)
			}
		}
	}
}

// energy returns the sum of squares in a window of an image.
func energy(s *kernel.Stack, window image.Rectangle) (sum float32) {
	for y := window.Min.Y; y < window.Max.Y; y++ {
		for c := range s.N {
			values := s.Channel(s.Row(y), c)[window.Min.X:window.Max.X]
			sum += vec.Dot(values, values)
		}
	}
	return sum
}
