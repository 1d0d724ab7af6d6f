package calib

import (
	"fmt"

	"github.com/hsregd/hsregd/kernel"
)

// Verdict says where a tile's or a pixel's field comes from. Its numbers are those of an exported field.
type Verdict uint8

// The verdicts, from least to most trusted.
const (
	Unknown    Verdict = iota // nothing could be measured, and there is no calibration
	Calibrated                // taken from the calibration alone
	Measured                  // measured from the lines themselves
)

var verdictNames = [...]string{"unknown", "calibration", "measured"}

func (v Verdict) String() string {
	if int(v) >= len(verdictNames) {
		return "invalid"
	}
	return verdictNames[v]
}

// MarshalText gives the verdict's name.
func (v Verdict) MarshalText() ([]byte, error) { return []byte(v.String()), nil }

// UnmarshalText reads a verdict's name.
func (v *Verdict) UnmarshalText(text []byte) error {
	for i, name := range verdictNames {
		if name == string(text) {
			*v = Verdict(i)
			return nil
		}
	}
	return fmt.Errorf("unknown verdict %q", text)
}

// Quality is what a tile records about its own registration.
type Quality struct {
	Verdict Verdict `json:"verdict" msg:"verdict"`
	// Reason says why the tile was not measured. It is empty for a measured one.
	Reason string `json:"reason,omitempty" msg:"reason"`
	// Stop names why the solver stopped.
	Stop       string `json:"stop,omitempty" msg:"stop"`
	Iterations int    `json:"iterations" msg:"iterations"`
	TimeSteps  int    `json:"time_steps" msg:"time_steps"`
	// Correlation is the first canonical correlation between the detectors, once registered.
	Correlation float32 `json:"correlation" msg:"correlation"`
	// MIBefore and MIAfter are the mutual information, in bits, without and with the field.
	MIBefore    float32 `json:"mi_before" msg:"mi_before"`
	MIAfter     float32 `json:"mi_after" msg:"mi_after"`
	MinJacobian float32 `json:"min_jacobian" msg:"min_jacobian"`
	// MeanDX and MeanDY are the field's mean and Sigma its mean standard error, in pixels.
	MeanDX float32 `json:"mean_dx" msg:"mean_dx"`
	MeanDY float32 `json:"mean_dy" msg:"mean_dy"`
	Sigma  float32 `json:"sigma" msg:"sigma"`
	// Residual is the RMS distance, in pixels, between the field and the calibration that it started from.
	Residual float32 `json:"residual" msg:"residual"`
}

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
}

// Bound95 is the radius, in standard errors, that holds 95% of a round two-dimensional normal error.
const Bound95 = 2.448

// Row is one line of a field.
type Row struct {
	DX, DY, Sigma []float32
	Sources       []Verdict
	Mirrored      bool
}

// NewRow returns a row for lines of the given width.
func NewRow(samples int) *Row {
	return &Row{
		DX: make([]float32, samples), DY: make([]float32, samples), Sigma: make([]float32, samples),
		Sources: make([]Verdict, samples),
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
