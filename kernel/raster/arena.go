// Package raster holds whole images for the published methods: the memory that they are cut from, their
// masks, pyramids and interpolation. Its planes are contiguous, so Pix is the whole image.
//
// It is a building block.
package raster

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/fft"
)

// Arena hands out memory from one block, and takes it back in the reverse order. What does not fit comes
// from the heap, so the zero value serves a caller with no budget to keep.
type Arena struct {
	block      []float32
	used, peak int

	plan         *fft.Plan
	planW, planH int
}

// NewArena returns an arena of so many values, with a Fourier plan for sizes up to w by h.
func NewArena(values, w, h int) *Arena {
	a := &Arena{block: make([]float32, values)}
	a.Plan(w, h)
	return a
}

// Floats returns n zeros.
func (a *Arena) Floats(n int) []float32 {
	values := a.take(n)
	clear(values)
	return values
}

func (a *Arena) take(n int) []float32 {
	from := a.used
	a.used += n
	a.peak = max(a.peak, a.used)
	if a.used > len(a.block) {
		return make([]float32, n)
	}
	return a.block[from:a.used:a.used]
}

// Plane returns a zeroed plane.
func (a *Arena) Plane(w, h int) kernel.Plane {
	return kernel.Plane{Pix: a.Floats(w * h), W: w, H: h, Stride: w}
}

// Stack returns a stack whose values are undefined.
func (a *Arena) Stack(w, h, n int) kernel.Stack {
	s := kernel.Stack{Pix: a.take(kernel.Pitch(w) * h * n)}
	s.Shape(w, h, n)
	return s
}

// Copy returns a contiguous copy of a plane.
func (a *Arena) Copy(src kernel.Plane) kernel.Plane {
	dst := a.Plane(src.W, src.H)
	for y := range src.H {
		copy(dst.Row(y), src.Row(y))
	}
	return dst
}

// Mark returns the place that Release goes back to, as in "defer a.Release(a.Mark())".
func (a *Arena) Mark() int { return a.used }

// Release takes back all that was handed out since a Mark.
func (a *Arena) Release(mark int) { a.used = mark }

// Peak returns the most values that were ever out at once.
func (a *Arena) Peak() int { return a.peak }

// Plan returns the arena's one Fourier plan, set to a size. It keeps that size until the next call.
func (a *Arena) Plan(w, h int) *fft.Plan {
	if w > a.planW || h > a.planH {
		a.planW, a.planH = max(a.planW, w), max(a.planH, h)
		a.plan = fft.NewPlan(a.planW, a.planH)
	}
	a.plan.Resize(w, h)
	return a.plan
}
