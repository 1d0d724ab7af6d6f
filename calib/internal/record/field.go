package record

import (
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Field is the displacement of a span, in pixels: a cubic B-spline on nodes Spacing apart, plus an offset for each
// line. Index 0 of each pair is dx, and 1 is dy.
type Field struct {
	Span
	Spacing       int
	Mirrored      bool
	Nodes, Jitter [2][]float32
}

// Shape sizes the field, reusing its memory, and zeroes it.
func (f *Field) Shape(at Span, spacing int) {
	f.Span, f.Spacing = at, spacing
	for axis := range 2 {
		f.Nodes[axis] = stat.Zeroed(f.Nodes[axis], NodeCount(at, spacing))
		f.Jitter[axis] = stat.Zeroed(f.Jitter[axis], at.Lines)
	}
}

// NodeCount returns how many nodes the field of a span has.
func NodeCount(at Span, spacing int) int {
	return kernel.SplineNodes(at.Samples, spacing) * kernel.SplineNodes(at.Lines, spacing)
}

// CopyFrom makes f equal to from, in its own memory.
func (f *Field) CopyFrom(from *Field) {
	f.Shape(from.Span, from.Spacing)
	f.Mirrored = from.Mirrored
	for axis := range 2 {
		copy(f.Nodes[axis], from.Nodes[axis])
		copy(f.Jitter[axis], from.Jitter[axis])
	}
}

// SetTrend shapes the field, and makes it a trend.
func (f *Field) SetTrend(at Span, trend *lddmm.Trend) {
	f.Shape(at, lddmm.Spacing)
	for axis := range trend {
		nodes := f.Plane(axis)
		for col := range nodes.W {
			slit := at.slitAt(&trend[axis], col)
			for row := range nodes.H {
				nodes.Set(col, row, float32(slit+at.driftAt(&trend[axis], row)))
			}
		}
	}
}

// Grid views a value for each node as a plane.
func (f *Field) Grid(values []float32) kernel.Plane {
	w := kernel.SplineNodes(f.Samples, f.Spacing)
	return kernel.Plane{Pix: values, W: w, H: len(values) / w, Stride: w}
}

// Plane views the nodes of one axis.
func (f *Field) Plane(axis int) kernel.Plane { return f.Grid(f.Nodes[axis]) }

// Planes views the nodes of both.
func (f *Field) Planes() [2]kernel.Plane { return [2]kernel.Plane{f.Plane(0), f.Plane(1)} }

// AddRow adds the displacement of row y, times a gain, to dx and dy.
func (f *Field) AddRow(dx, dy []float32, y int, gain float32) {
	for axis, d := range [2][]float32{dx, dy} {
		kernel.SplineRow(d, f.Plane(axis), f.Spacing, y, gain)
		vec.Affine(d, 1, d, gain*f.Jitter[axis][y])
	}
}

// Near returns the displacement of the node that is nearest to a pixel, with its line's offset.
func (f *Field) Near(x, y int) (d [2]float32) {
	for axis := range d {
		d[axis] = f.Nodes[axis][f.NodeNear(x, y)] + f.Jitter[axis][y]
	}
	return d
}

// NodeNear returns the index of the node that is nearest to a pixel.
func (f *Field) NodeNear(x, y int) int { return nodeNear(x, y, f.Samples, f.Spacing) }

func nodeNear(x, y, samples, spacing int) int {
	return ((y+spacing/2)/spacing+1)*kernel.SplineNodes(samples, spacing) + (x+spacing/2)/spacing + 1
}

// PixelNear returns the pixel that is nearest to a node.
func (f *Field) PixelNear(col, row int) (x, y int) {
	return min(max((col-1)*f.Spacing, 0), f.Samples-1), min(max((row-1)*f.Spacing, 0), f.Lines-1)
}

// NodeAcross returns the place on the slit that is nearest to a column of nodes.
func (f *Field) NodeAcross(col int) float64 {
	return min(max(kernel.Across(float64((col-1)*f.Spacing), f.Samples), -1), 1)
}

// Mean returns the mean displacement along an axis.
func (f *Field) Mean(axis int) float32 { return f.MeanOf(f.Nodes[axis]) + stat.Mean(f.Jitter[axis]) }

// MeanOf returns the mean, over the span's pixels, of a spline on the field's nodes.
func (f *Field) MeanOf(nodes []float32) float32 {
	// share returns how much of a mean over some pixels comes from node i.
	share := func(i, pixels int) (sum float32) {
		from, to := (i-3)*f.Spacing, (i+1)*f.Spacing
		if from >= 0 && to <= pixels {
			return float32(f.Spacing) / float32(pixels)
		}
		for x := max(from, 0); x < min(to, pixels); x++ {
			sum += kernel.SplineWeights(float32(x%f.Spacing) / float32(f.Spacing))[i-x/f.Spacing]
		}
		return sum / float32(pixels)
	}
	var sum float64
	grid := f.Grid(nodes)
	for row := range grid.H {
		var along float64
		for col, v := range grid.Row(row) {
			along += float64(v * share(col, f.Samples))
		}
		sum += along * float64(share(row, f.Lines))
	}
	return float32(sum)
}
