package search

import (
	"image"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Correlate sets surface (i, j) to the sum, over a window of the fixed image and all its channels, of fixed (x, y)
// times moving (x+i, y+j). Neither image may hold NaN. The surface is filled to its Stride, which should be whole
// vectors, and moving must reach that far.
func Correlate(surface kernel.Plane, fixed, moving *kernel.Stack, window image.Rectangle) {
	from := func(s *kernel.Stack) *vec.Image {
		pix := s.Pix[window.Min.Y*s.Stride()+kernel.Margin+window.Min.X:]
		return &vec.Image{Pix: pix, W: window.Dx(), H: window.Dy(), Channels: s.N, Pitch: s.Pitch, Stride: s.Stride()}
	}
	vec.Correlate(surface.Pix[:surface.H*surface.Stride], surface.Stride, from(fixed), from(moving))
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
