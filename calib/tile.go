package calib

import (
	"fmt"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/kernel"
)

// Tile is the field of a run of fixed lines, kept compactly: a cubic B-spline on a grid of nodes (see
// [kernel.SplineNodes]) plus an offset for each line. Index 0 of each pair is dx, and 1 is dy.
type Tile struct {
	First    int  `msg:"first"`
	Lines    int  `msg:"lines"`
	Samples  int  `msg:"samples"`
	Spacing  int  `msg:"spacing"`
	Mirrored bool `msg:"mirrored"`

	Nodes  [2][]float32 `msg:"nodes"`
	Jitter [2][]float32 `msg:"jitter"`
	// Sigma is the standard error at each node: the RMS error of dx, and of dy, in pixels. The true
	// displacement lies within Bound95 times it, 95 times in 100.
	Sigma []float32 `msg:"sigma"`
	// Sources holds a Verdict for each node.
	Sources []byte  `msg:"sources"`
	Quality Quality `msg:"quality"`
	// Flags holds those of each node, or is empty if none is set.
	Flags []byte `msg:"flags,omitempty"`
	// Windows is an even sample of those that the field was checked on.
	Windows []Window `msg:"windows,omitempty"`
}

// Bound95 is the radius, in standard errors, that holds 95% of a round two-dimensional normal error.
const Bound95 = 2.448

// Row is one line of a field.
type Row struct {
	DX, DY, Sigma []float32
	Sources       []Verdict
	Mirrored      bool
	// Flags may be nil, if they are not wanted.
	Flags []Flags
}

// NewRow returns a row for lines of the given width.
func NewRow(samples int) *Row {
	return &Row{
		DX: make([]float32, samples), DY: make([]float32, samples), Sigma: make([]float32, samples),
		Sources: make([]Verdict, samples), Flags: make([]Flags, samples),
	}
}

// Check reports whether the tile's sizes agree with each other, as Blend needs them to.
func (t *Tile) Check() error {
	const limit = 1 << 24
	if t.First < 0 || min(t.Lines, t.Samples, t.Spacing) < 1 || max(t.Lines, t.Samples, t.Spacing) > limit {
		return fmt.Errorf("tile of %d x %d pixels at line %d, with spacing %d", t.Lines, t.Samples, t.First, t.Spacing)
	}
	nodes := int64(kernel.SplineNodes(t.Samples, t.Spacing)) * int64(kernel.SplineNodes(t.Lines, t.Spacing))
	for _, n := range [...]int{len(t.Nodes[0]), len(t.Nodes[1]), len(t.Sigma), len(t.Sources)} {
		if int64(n) != nodes {
			return fmt.Errorf("tile has %d values for %d nodes", n, nodes)
		}
	}
	if len(t.Flags) != 0 && len(t.Flags) != len(t.Sources) {
		return fmt.Errorf("tile has %d flags for %d nodes", len(t.Flags), nodes)
	}
	if len(t.Jitter[0]) != t.Lines || len(t.Jitter[1]) != t.Lines {
		return fmt.Errorf("tile has %d and %d line terms for %d lines", len(t.Jitter[0]), len(t.Jitter[1]), t.Lines)
	}
	return nil
}

// Holds reports whether the tile covers a line. A nil tile covers none.
func (t *Tile) Holds(line int) bool {
	return t != nil && line >= t.First && line < t.First+t.Lines
}

// shape sizes the tile's slices, reusing their memory, and zeroes them.
func (t *Tile) shape(first, lines, samples, spacing int) {
	t.First, t.Lines, t.Samples, t.Spacing = first, lines, samples, spacing
	nodes := kernel.SplineNodes(samples, spacing) * kernel.SplineNodes(lines, spacing)
	for axis := range 2 {
		t.Nodes[axis] = zeroed(t.Nodes[axis], nodes)
		t.Jitter[axis] = zeroed(t.Jitter[axis], lines)
	}
	t.Sigma, t.Sources = zeroed(t.Sigma, nodes), zeroed(t.Sources, nodes)
	t.Flags, t.Windows = t.Flags[:0], t.Windows[:0]
}

// copyField gives the tile the place, size and displacement of another.
func (t *Tile) copyField(from *Tile) {
	t.shape(from.First, from.Lines, from.Samples, from.Spacing)
	t.Mirrored = from.Mirrored
	for axis := range 2 {
		copy(t.Nodes[axis], from.Nodes[axis])
		copy(t.Jitter[axis], from.Jitter[axis])
	}
}

func zeroed[T float32 | byte](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	clear(s[:n])
	return s[:n]
}

// grid views one of the tile's node slices as a plane.
func (t *Tile) grid(values []float32) kernel.Plane {
	w := kernel.SplineNodes(t.Samples, t.Spacing)
	return kernel.Plane{Pix: values, W: w, H: len(values) / w, Stride: w}
}

// field views the tile's displacement.
func (t *Tile) field() compare.Field {
	return compare.Field{Samples: t.Samples, Spacing: t.Spacing, Nodes: [2]kernel.Plane{t.grid(t.Nodes[0]), t.grid(t.Nodes[1])}, Lines: t.Jitter}
}

// near returns the displacement of the node that is nearest to a pixel, with its line's offset.
func (t *Tile) near(x, y int) (d [2]float32) {
	for axis := range d {
		d[axis] = t.Nodes[axis][t.nodeNear(x, y)] + t.Jitter[axis][y]
	}
	return d
}

// nodeNear returns the index of the node that is nearest to a pixel.
func (t *Tile) nodeNear(x, y int) int {
	return ((y+t.Spacing/2)/t.Spacing+1)*kernel.SplineNodes(t.Samples, t.Spacing) + (x+t.Spacing/2)/t.Spacing + 1
}
