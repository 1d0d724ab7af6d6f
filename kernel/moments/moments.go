// Package moments forms the weighted products of two aligned images, a row at a time, from which a displacement and
// a correlation follow. Each difference is divided by its own local variance, which discounts what only one image shows.
//
// It is a building block.
package moments

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// The rows that a Scanner gives. With m the mean of the two images, d the moving one less the fixed one, and (x, y) the
// gradient of m, each is a weighted product, summed over the channels. Count is 1 where both images have a pixel, and
// Weight is the first channel's weight: about 1, and far less where the images differ most.
const (
	XX = iota
	XY
	YY
	XD
	YD
	MM
	DD
	MD
	Count
	Weight
	Rows
)

const (
	// varianceFloor, in units of the usual variance, keeps pixels that happen to agree from taking all the weight.
	varianceFloor = 0.3
	// window is the rows that the filters span.
	window = 5
)

var (
	// slopeTaps are a derivative that holds up to the fine detail which a band-pass leaves.
	slopeTaps = [window]float32{0.15, -0.8, 0, 0.8, -0.15}
	boxTaps   = [window]float32{0.2, 0.2, 0.2, 0.2, 0.2}
)

// Warped is a moving image as a field aligns it.
type Warped interface {
	// WarpRow writes whole vectors of row y to dst, its channels pitch apart. scratch holds two full-size rows.
	WarpRow(dst []float32, pitch, y int, scratch []float32)
}

// Pair is what is compared. Its channels are band-passed, and scaled so that their differences have unit variance.
type Pair struct {
	// Fixed is smoothed as sampling smooths Moving.
	Fixed  *kernel.Stack
	Moving Warped
	Gains  []float32
	// Uniform weighs all pixels alike.
	Uniform bool
}

// Scanner runs down a pair. It holds only the rows that its filters span, which stay in the cache.
type Scanner struct {
	pair Pair
	y    int
	// ring has a slot for each row of the window: the mean, the difference and its square.
	ring, filtered, products []float32
}

// NewScanner prepares for images of up to w samples and so many channels.
func NewScanner(w, channels int) *Scanner {
	n := channels * kernel.Pitch(w)
	return &Scanner{ring: make([]float32, 3*window*n), filtered: make([]float32, 3*n), products: make([]float32, max(Rows*vec.Pad(w), n))}
}

// Values returns how many float32 values NewScanner takes.
func Values(w, channels int) int64 { return int64(kernel.Pitch(w)) * int64(3*(window+1)*channels+Rows) }

// Start makes row y of a pair the next.
func (s *Scanner) Start(p Pair, y int) {
	s.pair, s.y = p, y
	for above := y - window/2; above < y+window/2; above++ {
		s.load(above)
	}
}

// Next returns the products of the next row: Rows runs of whole vectors, with zeros after the pixels. They are the
// caller's until the next call.
func (s *Scanner) Next() []float32 {
	f, y := s.pair.Fixed, s.y
	s.y++
	s.load(y + window/2)
	n := f.Stride()
	variance, across, down := s.filtered[:n], s.filtered[n:2*n], s.filtered[2*n:3*n]
	if s.pair.Uniform {
		vec.Fill(variance, 1)
	} else {
		vec.Combine(down, s.ring[2*n:], 3*n, boxTaps[:])
		kernel.Along(variance, down, boxTaps[:])
	}
	var turned [window]float32
	for k, tap := range slopeTaps {
		turned[(y-window/2+k+window)%window] = tap
	}
	vec.Combine(down, s.ring, 3*n, turned[:])
	kernel.Along(across, s.slot(y), slopeTaps[:])
	products := s.products[:Rows*vec.Pad(f.W)]
	vec.Moments(products, s.slot(y)[kernel.Margin:], s.filtered[kernel.Margin:], n, f.Pitch, s.pair.Gains, vec.Pad(f.W))
	return products
}

func (s *Scanner) slot(y int) []float32 {
	n := 3 * s.pair.Fixed.Stride()
	return s.ring[(y+window)%window*n:][:n]
}

// load puts row y into the ring. Rows beyond the image repeat its first and last.
func (s *Scanner) load(y int) {
	slot, n := s.slot(y), s.pair.Fixed.Stride()
	s.pair.Align(slot[:n], slot[n:2*n], min(max(y, 0), s.pair.Fixed.H-1), s.products)
	vec.Subtract(slot[:n], slot[n:2*n], slot[2*n:], varianceFloor)
}

// Align sets row y of the two images as they are compared. The moving one is missing in the margins. scratch holds a row
// of all channels, and two full-size rows.
func (p *Pair) Align(fixed, moving []float32, y int, scratch []float32) {
	f := p.Fixed
	f.Smooth(fixed, scratch, y, kernel.SplineTaps)
	p.Moving.WarpRow(moving[kernel.Margin:], f.Pitch, y, scratch)
	for ; len(moving) > 0; moving = moving[f.Pitch:] {
		copy(moving[:kernel.Margin], missing[:])
		copy(moving[kernel.Margin+f.W:f.Pitch], missing[:])
	}
}

var missing = func() (row [kernel.Margin + vec.Lanes]float32) {
	vec.Fill(row[:], float32(math.NaN()))
	return row
}()

// Halve adds up each 2^times values of some products, in place.
func Halve(products []float32, times int) []float32 {
	for range times {
		vec.Pairs(products[:len(products)/2], products)
		products = products[:len(products)/2]
	}
	return products
}
