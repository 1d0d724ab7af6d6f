package kernel

import (
	"math"

	"github.com/hsregd/hsregd/kernel/vec"
)

// Margin is the least number of cells on each side of a channel in a row of a Stack.
const Margin = 4

// Stack is an image of N channels, stored row by row with the channels of a row side by side, so that
// one long loop filters them all. The cells between channels repeat each channel's end values. NaN marks
// a missing pixel.
type Stack struct {
	Pix            []float32
	W, H, N, Pitch int
}

// Pitch returns the cells that a channel of w samples takes in a row of a Stack.
func Pitch(w int) int { return vec.Pad(w) + 2*Margin }

// NewStack returns a stack of the given size, which is also the most that it can be shaped to.
func NewStack(w, h, n int) Stack {
	s := Stack{Pix: make([]float32, Pitch(w)*h*n)}
	s.Shape(w, h, n)
	return s
}

// Shape gives the stack another size within its memory, and leaves its values undefined.
func (s *Stack) Shape(w, h, n int) {
	*s = Stack{Pix: s.Pix[:Pitch(w)*h*n], W: w, H: h, N: n, Pitch: Pitch(w)}
}

// Stride returns the length of a row.
func (s *Stack) Stride() int { return s.N * s.Pitch }

// Row returns row y: all channels, with their margins.
func (s *Stack) Row(y int) []float32 { return s.Pix[y*s.Stride():][:s.Stride()] }

// Channel returns the W values of channel c in a row that is laid out as the stack's are.
func (s *Stack) Channel(row []float32, c int) []float32 { return row[c*s.Pitch+Margin:][:s.W] }

// Plane returns a view of channel c.
func (s *Stack) Plane(c int) Plane {
	return Plane{Pix: s.Pix[c*s.Pitch+Margin:], W: s.W, H: s.H, Stride: s.Stride()}
}

// Extend fills the margins of whole channels that are laid out as in the stack's rows.
func (s *Stack) Extend(row []float32) {
	for ; len(row) > 0; row = row[s.Pitch:] {
		first, right := row[Margin], row[Margin+s.W-1:s.Pitch]
		*(*[Margin]float32)(row) = [Margin]float32{first, first, first, first}
		for i := range right {
			right[i] = right[0]
		}
	}
}

// Trim marks as missing the part of row y that lies on the image's border, and the margins with it.
func (s *Stack) Trim(y int) {
	row, nan := s.Row(y), float32(math.NaN())
	if y == 0 || y == s.H-1 {
		vec.Fill(row, nan)
	}
	for c := range s.N {
		channel := s.Channel(row, c)
		channel[0], channel[s.W-1] = nan, nan
	}
	s.Extend(row)
}

// splineTable holds SplineWeights for each phase.
var splineTable = func() (table [4 * vec.Phases]float32) {
	for phase := range vec.Phases {
		*(*[4]float32)(table[4*phase:]) = SplineWeights(float32(phase) / vec.Phases)
	}
	return table
}()

// splinePolynomials has the same weights as polynomials in the fraction.
var splinePolynomials = [16]float32{1. / 6, -0.5, 0.5, -1. / 6, 4. / 6, 0, -1, 0.5, 1. / 6, 0.5, 0.5, -0.5, 0, 0, 0, 1. / 6}

// Sample evaluates, at each (xs[i], ys[i]), the cubic B-spline whose coefficients are the stack's pixels.
// That blurs slightly: at a pixel's centre it equals Smooth with SplineTaps. ys must be given less one.
// Channel c, of the first few, goes to dst[c*dstPitch+i]. Places outside the samples, or the rows 1 to H-3, give NaN.
//
// This is the fast form, which rounds places to 1/[vec.Phases] of a pixel. Package raster has the exact one, with
// derivatives, and tests the two against each other.
func (s *Stack) Sample(dst []float32, dstPitch, channels int, xs, ys []float32) {
	image := vec.Image{Pix: s.Pix[Margin-1:], W: s.W + 3, H: s.H, Channels: channels, Pitch: s.Pitch, Stride: s.Stride()}
	vec.CubicInterpolate(dst, dstPitch, &image, xs, ys, &splineTable, &splinePolynomials)
}
