package lddmm

import (
	"math/bits"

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
	xs, ys = scratch[:vec.Pad(pixels)], scratch[full:][:vec.Pad(pixels)]
	for axis, places := range [2][]float32{xs, ys} {
		clear(places)
		copy(places, w.Columns[axis])
		for x := 0; w.level > 0 && x<<w.level < len(w.Columns[axis]); x++ {
			places[x] = w.Columns[axis][x<<w.level]
		}
		w.addSpline(places[:pixels], w.nodes[axis], line)
		vec.Affine(places, scale, places, (w.lines[axis][line]-[2]float32{w.OriginX, w.OriginY}[axis])*scale)
	}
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

// addSpline adds a line of the spline at the level's pixels. It is several times as fast as kernel.SplineRow, but rounds
// differently, so it cannot take that one's place in reading stored fields.
func (w *Warp) addSpline(dst []float32, nodes kernel.Plane, line int) {
	const cells = 125 // taken at a time, so that their nodes fit on the stack
	var blended, phase [cells + 3]float32
	down := kernel.SplineWeights(float32(line%w.spacing) / float32(w.spacing))
	// The level's pixels repeat their places between the nodes after so many pixels, and so many nodes.
	shared := min(bits.TrailingZeros(uint(w.spacing)), w.level)
	period, stride := w.spacing>>shared, 1<<(w.level-shared)
	for x := 0; x < len(dst); x += cells / stride * period {
		part := dst[x:min(x+cells/stride*period, len(dst))]
		row := blended[:(len(part)-1)<<w.level/w.spacing+4]
		vec.Combine(row, nodes.Pix[line/w.spacing*nodes.Stride+x<<w.level/w.spacing:], nodes.Stride, down[:])
		if period == vec.Lanes && stride == 1 {
			vec.Upsample(part, blended[:], &laneWeights)
			continue
		}
		for k := range min(period, len(part)) {
			across := kernel.SplineWeights(float32(k<<w.level%w.spacing) / float32(w.spacing))
			vec.Combine(phase[:len(row)-3], row, 1, across[:])
			for i, cell := k, k<<w.level/w.spacing; i < len(part); i, cell = i+period, cell+stride {
				part[i] += phase[cell]
			}
		}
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
