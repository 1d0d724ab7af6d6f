package warp

import (
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/stream/internal/ring"
)

// gather gives each pixel the whole spectrum of the source pixel that it falls in.
func (w *Warper) gather(p *Part, routes []Route, src *ring.Window, base, from, to int) {
	size := w.In.Type.Size()
	for i, c := range w.curves[:p.Lines] {
		first, end := len(c.U), 0 // the pixels that have none lie among these
		for x := range c.U {
			column, line := resample.Round(c.U[x]), base+resample.Round(c.V[x])
			if column >= 0 && column < w.In.Samples && line >= from && line < to && src.Has(line) {
				w.spectra[x] = src.Line(line)[column*size:]
			} else {
				w.spectra[x], first, end = nil, min(first, x), x+1
			}
		}
		for _, r := range routes {
			dst := p.Row(i, r.To)
			if w.In.Correction == nil {
				pick(w.gathered, w.spectra, r.From*w.In.RowBytes, size)
				w.carry(dst, w.gathered)
			}
			for x := 0; x < len(c.U) && w.In.Correction != nil; x++ { // which depends on the element
				if w.spectra[x] != nil {
					w.Out.Put(dst, x, w.In.At(src.Line(base+resample.Round(c.V[x])), r.From, resample.Round(c.U[x])))
				}
			}
			for x := first; x < end; x++ {
				if w.spectra[x] == nil {
					w.Out.Type.Put(dst, x, w.Out.NoData)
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
