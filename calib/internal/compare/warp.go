package compare

import (
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Warp samples a moving image where a field says, at one level of the pyramid.
type Warp struct {
	record.Field
	Level int
	// Origin places the moving image's first pixel on the tile, in full-size pixels.
	Origin [2]float32
}

// Places returns where the pixels of the level's row y lie in the moving image, as [kernel.Stack.Sample] takes
// them: whole vectors, in scratch, which holds two full-size rows.
func (w *Warp) Places(y int, scratch []float32) (xs, ys []float32) {
	full, scale := vec.Pad(w.Samples), 1/float32(int(1)<<w.Level)
	pixels, line := (w.Samples-1)>>w.Level+1, y<<w.Level
	clear(scratch[:2*full])
	xs, ys = scratch[:full], scratch[full:2*full]
	for axis, places := range [2][]float32{xs, ys} {
		w.addSpline(places[:w.Samples], w.Plane(axis), line)
		vec.Affine(places, scale, places, (w.Jitter[axis][line]-w.Origin[axis])*scale)
	}
	for x := 0; x < pixels && w.Level > 0; x++ {
		xs[x], ys[x] = xs[x<<w.Level], ys[x<<w.Level]
	}
	xs, ys = xs[:vec.Pad(pixels)], ys[:vec.Pad(pixels)]
	for x := 0; x < len(xs); x += len(ramp) {
		part := xs[x:min(x+len(ramp), len(xs))]
		vec.Linear(part, 1, part, 1, ramp[:], float32(x))
	}
	vec.Affine(ys, 1, ys, float32(y-1))
	return xs, ys
}

// addSpline is kernel.SplineRow, but several times as fast for the usual spacing. It rounds differently, so it cannot
// take that one's place in reading stored fields.
func (w *Warp) addSpline(dst []float32, nodes kernel.Plane, line int) {
	if w.Spacing != vec.Lanes {
		kernel.SplineRow(dst, nodes, w.Spacing, line, 1)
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
