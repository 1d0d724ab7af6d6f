// Package kernel is a building block with the numerics that every registration method shares: float32 planes,
// a team of workers, and filters on planes. Nothing here or in the sub-packages does I/O or logs, and nothing
// allocates once it has been built for a geometry.
//
// Whole coordinates are pixel centres. x runs along a line (samples), y along the pass (lines).
package kernel

import "slices"

// Plane is a row-major image of H rows of W values. Row y starts at Pix[y*Stride].
type Plane struct {
	Pix          []float32
	W, H, Stride int
}

// NewPlane returns a zeroed plane whose rows are contiguous.
func NewPlane(w, h int) Plane {
	return Plane{Pix: make([]float32, w*h), W: w, H: h, Stride: w}
}

// Resized returns a plane of contiguous rows, in p's memory if that is large enough. Its values are undefined.
func (p Plane) Resized(w, h int) Plane {
	return Plane{Pix: slices.Grow(p.Pix[:0], w*h)[:w*h], W: w, H: h, Stride: w}
}

// Row returns row y, which aliases the plane.
func (p Plane) Row(y int) []float32 {
	return p.Pix[y*p.Stride : y*p.Stride+p.W]
}

// At returns the value at sample x of row y.
func (p Plane) At(x, y int) float32 { return p.Pix[y*p.Stride+x] }

// Set stores v at sample x of row y.
func (p Plane) Set(x, y int, v float32) { p.Pix[y*p.Stride+x] = v }
