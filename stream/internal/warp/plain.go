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
	if some < 0 || len(w.fill.samples) > 0 {
		return
	}
	for i, there := range w.present {
		line := first + i
		if !there {
			line = first + some // it has no weight
		}
		pixels, _ := src.Integers(line)
		if pixels == nil {
			w.plain = w.plain[:0]
			return
		}
		w.plain = append(w.plain, pixels)
	}
}

// warpPlain makes from w.plain the bands of as many of the first routes as it can at once, and returns their number. Those
// that are left have some value that needs a closer look.
func (w *Warper) warpPlain(p *Part, routes []Route) (done int, left [resample.MaxBands]bool) {
	var starts [resample.MaxBands]int
	lead := &routes[0]
	for ; done < min(len(routes), len(starts)) && len(w.plain) > 0; done++ {
		r := &routes[done]
		starts[done] = r.From * w.In.RowBytes
		alike := r.gain == lead.gain && r.offset == lead.offset && r.dy == lead.dy
		if !alike || !r.Good || starts[done]+2*vec.Pad(w.In.Samples) > len(w.plain[0]) {
			break
		}
	}
	for i := 0; i < p.Lines && done > 0; i++ {
		first, values := w.plan.Rows16(w.scratch, w.curves[i], w.plain, starts[:done], w.In.Type == sample.Int16, lead.gain, lead.offset)
		for k := range done {
			left[k] = left[k] || !w.encode(p.Row(i, routes[k].To), first, values[k])
		}
	}
	return done, left
}
