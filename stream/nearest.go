package stream

import "github.com/hsregd/hsregd/kernel/resample"

// gather gives each pixel the whole spectrum of the source pixel that it falls in.
func (w *warper) gather(p *part, routes []route, src *window, base, from, to int) {
	size := w.in.typ.Size()
	for i, c := range w.curves[:p.lines] {
		first, end := len(c.U), 0 // the pixels that have none lie among these
		for x := range c.U {
			column, line := resample.Round(c.U[x]), base+resample.Round(c.V[x])
			if column >= 0 && column < w.in.samples && line >= from && line < to && src.Has(line) {
				w.spectra[x] = src.line(line)[column*size:]
			} else {
				w.spectra[x], first, end = nil, min(first, x), x+1
			}
		}
		for _, r := range routes {
			dst := p.row(i, r.to)
			pick(w.gathered, w.spectra, r.from*w.in.rowBytes, size)
			w.carry(dst, w.gathered)
			for x := first; x < end; x++ {
				if w.spectra[x] == nil {
					w.out.typ.put(dst, x, w.out.noData)
				}
			}
		}
	}
}

// pick copies one value, of size bytes at offset, from each spectrum that is not nil.
func pick(dst []byte, spectra [][]byte, offset, size int) {
	for x, spectrum := range spectra {
		switch {
		case spectrum == nil:
		case size == 2:
			*(*[2]byte)(dst[2*x:]) = [2]byte(spectrum[offset:])
		case size == 4:
			*(*[4]byte)(dst[4*x:]) = [4]byte(spectrum[offset:])
		default:
			copy(dst[x*size:][:size], spectrum[offset:])
		}
	}
}

// carry fills a row of the cube with the source's values as they are, but for their type and no-data.
func (w *warper) carry(dst, src []byte) {
	switch {
	case w.verbatim:
		copy(dst, src)
	case w.wide:
		for x := range w.row {
			w.out.put(dst, x, w.in.value(src, x))
		}
	default:
		if w.in.decode(w.row, src, false); !w.out.encode(dst, w.row) {
			return
		}
		for x, v := range w.row {
			if w.out.doubtful(v) {
				w.out.put(dst, x, float64(v))
			}
		}
	}
}
