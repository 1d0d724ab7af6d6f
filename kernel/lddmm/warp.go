package lddmm

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Warp samples a moving image where a field says, a row of the fixed image at a time.
type Warp struct {
	// OriginX and OriginY place the moving image's first pixel on the tile, in full-size pixels.
	OriginX, OriginY float32

	field *Field
	level int
	// places holds, for each axis, each row of nodes expanded to the level's samples.
	places [2]kernel.Plane
	ramp   []float32
}

// newWarp prepares for tiles up to the given grid.
func newWarp(g Grid) *Warp {
	w := &Warp{ramp: make([]float32, vec.Pad(g.Samples))}
	for x := range w.ramp {
		w.ramp[x] = float32(x)
	}
	for axis := range w.places {
		w.places[axis] = kernel.NewPlane(len(w.ramp), g.Rows)
	}
	return w
}

// Set chooses the field, which must then stay as it is, and the pyramid level.
func (w *Warp) Set(f *Field, level int) {
	w.field, w.level = f, level
	for axis := range w.places {
		p, nodes := &w.places[axis], f.Nodes(axis)
		p.W = Shrink(f.Samples, level)
		p.Stride = vec.Pad(p.W)
		clear(p.Pix[:p.Stride*f.Rows])
		for row := range f.Rows {
			kernel.SplineAlong(p.Row(row), nodes.Row(row), Spacing>>level, 1/float32(int(1)<<level))
		}
	}
}

// Row writes the moving image, as fixed row y sees it, to dst, its first channels pitch apart. It
// writes whole vectors. scratch holds two rows of whole vectors.
func (w *Warp) Row(dst []float32, pitch, channels int, moving *kernel.Stack, y int, scratch []float32) {
	n := w.places[0].Stride
	line, scale := y<<w.level, 1/float32(int(1)<<w.level)
	weights := kernel.SplineWeights(float32(line%Spacing) / Spacing)
	xs, ys := scratch[:n], scratch[n:2*n]
	vec.Combine(xs, w.places[0].Pix[line/Spacing*n:], n, weights[:])
	vec.Combine(ys, w.places[1].Pix[line/Spacing*n:], n, weights[:])
	vec.Linear(xs, 1, xs, 1, w.ramp, (w.field.Jitter(0)[line]-w.OriginX)*scale)
	vec.Affine(ys, 1, ys, float32(y-1)+(w.field.Jitter(1)[line]-w.OriginY)*scale)
	moving.Sample(dst, pitch, channels, xs, ys)
}
