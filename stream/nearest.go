package stream

import "github.com/hsregd/hsregd/kernel/resample"

// gather gives each pixel the whole spectrum of the source pixel that it falls in.
func (w *warper) gather(p *part, routes []route, src *window, base, from, to int) {
	size := w.out.typ.Size()
	for i, c := range w.curves[:p.lines] {
		// A run is a stretch of pixels that follow each other in the source too.
		for x, run := 0, 0; x < len(c.U); x += run {
			column, line := resample.Round(c.U[x]), resample.Round(c.V[x])
			there := column >= 0 && column < w.in.samples && base+line >= from && base+line < to && src.Has(base+line)
			for run = 1; x+run < len(c.U) && column >= 0 && column+run < w.in.samples; run++ {
				if resample.Round(c.U[x+run]) != column+run || resample.Round(c.V[x+run]) != line {
					break
				}
			}
			for n := range routes {
				if dst := p.row(i, routes[n].to)[x*size:][:run*size]; there {
					w.carry(dst, src.row(base+line, routes[n].from)[column*w.in.typ.Size():])
				} else {
					w.out.fill(dst)
				}
			}
		}
	}
}

// carry fills dst with the source's values as they are, in the cube's type and with the cube's no-data.
func (w *warper) carry(dst, src []byte) {
	size := w.out.typ.Size()
	switch values := w.row[:len(dst)/size]; {
	case w.verbatim:
		copy(dst, src)
	case w.wide:
		for x := range values {
			w.out.put(dst, x, w.in.value(src, x))
		}
	default:
		w.in.decode(values, src, false)
		for len(values) > 0 {
			at, doubtful := w.out.encode(dst, values)
			for x := at; x < doubtful; x++ {
				w.out.put(dst, x, float64(values[x]))
			}
			dst, values = dst[doubtful*size:], values[doubtful:]
		}
	}
}
