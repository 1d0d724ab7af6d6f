package record

import (
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Field is the displacement of a span, in pixels: a cubic B-spline on nodes Spacing apart, plus an offset for each
// line, and one for each column unless those are empty. Index 0 of each pair is dx, and 1 is dy.
type Field struct {
	Span
	Spacing                int
	Mirrored               bool
	Nodes, Jitter, Columns [2][]float32
}

// Shape sizes the field, reusing its memory, and zeroes it.
func (f *Field) Shape(at Span, spacing int) {
	f.Span, f.Spacing = at, spacing
	for axis := range 2 {
		f.Nodes[axis] = stat.Zeroed(f.Nodes[axis], NodeCount(at, spacing))
		f.Jitter[axis] = stat.Zeroed(f.Jitter[axis], at.Lines)
		f.Columns[axis] = f.Columns[axis][:0]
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
	f.AddColumns(from.Columns)
}

// AddColumns adds an offset for each column. Those of an axis may be empty.
func (f *Field) AddColumns(offsets [2][]float32) {
	for axis, more := range offsets {
		if len(more) > 0 {
			vec.AddScaled(f.ColumnsOf(axis), 1, more)
		}
	}
}

// ColumnsOf returns the offsets of the columns along an axis, which it makes if they are empty.
func (f *Field) ColumnsOf(axis int) []float32 {
	if len(f.Columns[axis]) == 0 {
		f.Columns[axis] = stat.Zeroed(f.Columns[axis], f.Samples)
	}
	return f.Columns[axis]
}

// Warp returns how the field samples a level of a moving image, whose first pixel lies at origin on the tile.
func (f *Field) Warp(level int, origin [2]float32) lddmm.Warp {
	w := lddmm.Warp{OriginX: origin[0], OriginY: origin[1], Columns: f.Columns}
	w.SetSpline(f.Planes(), f.Jitter, f.Samples, f.Spacing, level)
	return w
}

// SetTrend shapes the field, and makes it a trend.
func (f *Field) SetTrend(at Span, trend *lddmm.Trend) {
	f.Shape(at, lddmm.Spacing)
	var polynomials [lddmm.SlitTerms]float64
	for axis, terms := range trend {
		nodes := f.Plane(axis)
		for col := range nodes.W {
			kernel.LegendreNode(polynomials[:], col, f.Spacing, f.Samples)
			var slit float64
			for k, p := range polynomials {
				slit += terms[k] * p
			}
			for row := range nodes.H {
				drift := terms[AlongTerm] * kernel.Across(float64((row-1)*f.Spacing), f.Lines)
				nodes.Set(col, row, float32(slit+drift))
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
		vec.AddScaled(d[:min(len(d), len(f.Columns[axis]))], gain, f.Columns[axis])
	}
}

// Near returns the displacement of the node that is nearest to a pixel, with its line's and its column's offsets.
func (f *Field) Near(x, y int) [2]float32 {
	node, d := f.NodeNear(x, y), f.OffsetsAt(x, y)
	return [2]float32{f.Nodes[0][node] + d[0], f.Nodes[1][node] + d[1]}
}

// OffsetsAt returns the sum of those of a pixel's line and column.
func (f *Field) OffsetsAt(x, y int) (d [2]float32) {
	for axis := range d {
		d[axis] = f.Jitter[axis][y]
		if len(f.Columns[axis]) > 0 {
			d[axis] += f.Columns[axis][x]
		}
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
func (f *Field) Mean(axis int) float32 {
	return f.MeanOf(f.Nodes[axis]) + stat.Mean(f.Jitter[axis]) + stat.Mean(f.Columns[axis])
}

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

// AddSkew adds a shift, and across track its change from the middle of the slit to the end.
func (f *Field) AddSkew(by Keystone) {
	dx := f.Plane(0)
	for col := range dx.W {
		for row := range dx.H {
			dx.Row(row)[col] += by.DX + by.Slope*float32(f.NodeAcross(col))
		}
	}
	vec.Affine(f.Nodes[1], 1, f.Nodes[1], by.DY)
}

// AddLabels sets, in each pixel of row y, the bits of its nearest node's label.
func AddLabels[T ~uint8](pixels []T, f *Field, labels []byte, y int) {
	nodes := labels[f.NodeNear(0, y):]
	for x, i := 0, 0; x < len(pixels); i++ {
		for end := min((i+1)*f.Spacing-f.Spacing/2, len(pixels)); x < end; x++ {
			pixels[x] |= T(nodes[i])
		}
	}
}
