package calib

import (
	"fmt"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
)

// Tile is the field of a run of fixed lines, kept compactly: a cubic B-spline on a grid of nodes (see
// [kernel.SplineNodes]) plus an offset for each line and for each column. Index 0 of each pair is dx, and 1 is dy.
type Tile struct {
	First    int  `msg:"first"`
	Lines    int  `msg:"lines"`
	Samples  int  `msg:"samples"`
	Spacing  int  `msg:"spacing"`
	Mirrored bool `msg:"mirrored"`

	Nodes  [2][]float32 `msg:"nodes"`
	Jitter [2][]float32 `msg:"jitter"`
	// Columns holds what polynomials across the slit cannot: steps between modules, and the stagger of odd and even
	// elements. An axis that has none is empty.
	Columns [2][]float32 `msg:"columns"`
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
	for _, columns := range t.Columns {
		if len(columns) != 0 && len(columns) != t.Samples {
			return fmt.Errorf("tile has %d column terms for %d samples", len(columns), t.Samples)
		}
	}
	return nil
}

// Holds reports whether the tile covers a line. A nil tile covers none.
func (t *Tile) Holds(line int) bool {
	return t != nil && line >= t.First && line < t.First+t.Lines
}

// field views the tile's displacement.
func (t *Tile) field() record.Field {
	at := record.Span{Samples: t.Samples, First: t.First, Lines: t.Lines}
	return record.Field{Span: at, Spacing: t.Spacing, Mirrored: t.Mirrored, Nodes: t.Nodes, Jitter: t.Jitter, Columns: t.Columns}
}

// setField takes a displacement that was made in the memory of field, and zeroes all that goes with it.
func (t *Tile) setField(f *record.Field) {
	t.First, t.Lines, t.Samples = f.First, f.Lines, f.Samples
	t.Spacing, t.Mirrored = f.Spacing, f.Mirrored
	t.Nodes, t.Jitter, t.Columns = f.Nodes, f.Jitter, f.Columns
	t.Sigma, t.Sources = stat.Zeroed(t.Sigma, len(f.Nodes[0])), stat.Zeroed(t.Sources, len(f.Nodes[0]))
	t.Flags, t.Windows = t.Flags[:0], t.Windows[:0]
}

// summarise sets the means in the tile's quality.
func (t *Tile) summarise() {
	q, f := &t.Quality, t.field()
	q.MeanDX, q.MeanDY, q.Sigma = f.Mean(0), f.Mean(1), f.MeanOf(t.Sigma)
}
