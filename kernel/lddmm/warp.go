package lddmm

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Warp samples a moving image where a field says, a row of the fixed image at a time. The zero value is ready for Set.
type Warp struct {
	// OriginX and OriginY place the moving image's first pixel on the tile, in full-size pixels.
	OriginX, OriginY float32
	// Columns, unless empty, adds an offset for each sample to the field: dx and dy.
	Columns [2][]float32

	nodes                   [2]kernel.Plane
	lines                   [2][]float32
	samples, spacing, level int
}

// Set chooses the field, which must then stay as it is, and the pyramid level.
func (w *Warp) Set(f *Field, level int) {
	w.SetSpline([2]kernel.Plane{f.Nodes(0), f.Nodes(1)}, [2][]float32{f.Jitter(0), f.Jitter(1)}, f.Samples, Spacing, level)
}

// SetSpline is Set for a cubic B-spline whose nodes lie any distance apart, plus an offset for each line.
func (w *Warp) SetSpline(nodes [2]kernel.Plane, lines [2][]float32, samples, spacing, level int) {
	w.nodes, w.lines = nodes, lines
	w.samples, w.spacing, w.level = samples, spacing, level
}

// Places returns where the pixels of the level's row y lie in the moving image, as [kernel.Stack.Sample] takes
// them: whole vectors, in scratch, which holds two full-size rows.
func (w *Warp) Places(y int, scratch []float32) (xs, ys []float32) {
	full, scale := vec.Pad(w.samples), 1/float32(int(1)<<w.level)
	pixels, line := Shrink(w.samples, w.level), y<<w.level
	clear(scratch[:2*full])
	xs, ys = scratch[:full], scratch[full:2*full]
	for axis, places := range [2][]float32{xs, ys} {
		copy(places, w.Columns[axis])
		w.addSpline(places[:w.samples], w.nodes[axis], line)
		vec.Affine(places, scale, places, (w.lines[axis][line]-[2]float32{w.OriginX, w.OriginY}[axis])*scale)
	}
	for x := 0; x < pixels && w.level > 0; x++ {
		xs[x], ys[x] = xs[x<<w.level], ys[x<<w.level]
	}
	xs, ys = xs[:vec.Pad(pixels)], ys[:vec.Pad(pixels)]
	for x := 0; x < len(xs); x += len(ramp) {
		part := xs[x:min(x+len(ramp), len(xs))]
		vec.Linear(part, 1, part, 1, ramp[:], float32(x))
	}
	vec.Affine(ys, 1, ys, float32(y-1))
	return xs, ys
}

// Row writes the moving image, as fixed row y sees it, to dst, its first channels pitch apart. It
// writes whole vectors. scratch holds two full-size rows of whole vectors.
func (w *Warp) Row(dst []float32, pitch, channels int, moving *kernel.Stack, y int, scratch []float32) {
	xs, ys := w.Places(y, scratch)
	moving.Sample(dst, pitch, channels, xs, ys)
}

// addSpline is kernel.SplineRow, but several times as fast for the usual spacing. It rounds differently, so it cannot
// take that one's place in reading stored fields.
func (w *Warp) addSpline(dst []float32, nodes kernel.Plane, line int) {
	if w.spacing != vec.Lanes {
		kernel.SplineRow(dst, nodes, w.spacing, line, 1)
		return
	}
	const cells = 125 // taken at a time, so that their nodes fit on the stack
	var blended [cells + 3]float32
	down := kernel.SplineWeights(float32(line%vec.Lanes) / vec.Lanes)
	for x := 0; x < len(dst); x += cells * vec.Lanes {
		part := dst[x:min(x+cells*vec.Lanes, len(dst))]
		vec.Combine(blended[:kernel.SplineNodes(len(part), vec.Lanes)], nodes.Pix[line/vec.Lanes*nodes.Stride+x/vec.Lanes:], nodes.Stride, down[:])
		vec.Upsample(part, blended[:], &laneWeights)
	}
}

// laneWeights has the B-spline's weights as vec.Upsample takes them.
var laneWeights = func() (table [4 * vec.Lanes]float32) {
	for i := range table {
		table[i] = kernel.SplineWeights(float32(i%vec.Lanes) / vec.Lanes)[i/vec.Lanes]
	}
	return table
}()

// ramp counts from zero.
var ramp = func() (values [256]float32) {
	for i := range values {
		values[i] = float32(i)
	}
	return values
}()
