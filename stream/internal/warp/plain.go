package warp

import (
	"slices"

	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/kernel/vec"
	"github.com/hsregd/hsregd/stream/internal/ring"
	"github.com/hsregd/hsregd/stream/internal/sample"
)

// Most lines hold 16-bit integers that are all measurements. They are resampled as they are stored, which gives the same
// bytes as converting them first.

// findPlain sets w.plain for an image whose first row is the given line of the source.
func (w *Warper) findPlain(src *ring.Window, first int) {
	w.plain = w.plain[:0]
	some := slices.Index(w.present, true)
	if some < 0 || len(w.fill.samples) > 0 || len(src.Plain) == 0 {
		return
	}
	for i, there := range w.present {
		line := first + i
		if !there {
			line = first + some // it has no weight
		}
		if !src.Plain[line-src.First] {
			w.plain = w.plain[:0]
			return
		}
		w.plain = append(w.plain, src.Line(line))
	}
}

// plainRow makes a row of the cube from w.plain, and reports whether it could.
func (w *Warper) plainRow(dst []byte, c *resample.Curve, r *Route) bool {
	start := r.From * w.In.RowBytes
	if len(w.plain) == 0 || !r.Good || start+2*vec.Pad(w.In.Samples) > len(w.plain[0]) {
		return false
	}
	first, values := w.plan.Row16(w.scratch, c, w.plain, start, w.In.Type == sample.Int16, r.gain, r.offset)
	return w.encode(dst, first, values)
}
