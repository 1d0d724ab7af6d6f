package warp

import (
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/stream/internal/ring"
)

// Place makes the bands of a part from a source that lies on the cube's own grid. It carries them over, and
// resamples only those that are to be blurred or corrected for keystone,
// from the source's lines [from, to).
func (w *Warper) Place(p *Part, src *ring.Window, from, to int) {
	if w.blurred && len(w.Routes) > 0 {
		w.Warp(p, w.Routes, nil, src, from, to)
		return
	}
	shifted := w.shifted[:0]
	for _, r := range w.Routes {
		if r.shifted() {
			shifted = append(shifted, r)
		}
	}
	for i := range p.Lines {
		if w.In.Correction != nil {
			w.fill.reset()
			w.findFill(src.Line(p.First + i))
		}
		for n := 0; n < len(w.Routes); n++ {
			switch r := &w.Routes[n]; {
			case r.shifted():
			case src.Has(p.First+i) && w.In.Correction == nil && w.verbatim: // one long copy is faster than many
				bands := adjoining(w.Routes[n:], p.Bands)
				copy(p.Row(i, r.To)[:bands*p.RowBytes], src.Line(p.First + i)[r.From*p.RowBytes:])
				n += bands - 1
			case src.Has(p.First+i) && w.In.Correction != nil:
				w.In.Band(w.row, src.Row(p.First+i, r.From), r.From, false)
				maskFill(w.row, &w.fill, 0)
				w.store(p.Row(i, r.To))
			case src.Has(p.First + i):
				w.carry(p.Row(i, r.To), src.Row(p.First+i, r.From))
			default:
				w.Out.Fill(p.Row(i, r.To))
			}
		}
	}
	if len(shifted) > 0 {
		w.Warp(p, shifted, nil, src, from, to)
	}
}

// adjoining counts the first routes whose rows follow each other, unshifted, in the source and among a cube's own bands.
func adjoining(routes []Route, bands int) int {
	n := 1
	for n < len(routes) && routes[n].To < bands && !routes[n].shifted() && routes[n].From == routes[0].From+n && routes[n].To == routes[0].To+n {
		n++
	}
	return n
}

// carry fills a row of the cube with the source's values as they are, but for their type and no-data.
func (w *Warper) carry(dst, src []byte) {
	switch {
	case w.verbatim:
		copy(dst, src)
	case w.wide:
		for x := range w.row {
			w.Out.Put(dst, x, w.In.Value(src, x))
		}
	default:
		w.In.Decode(w.row, src, false)
		w.store(dst)
	}
}

// store fills a row of the cube from w.row.
func (w *Warper) store(dst []byte) {
	if !w.Out.Encode(dst, w.row) {
		return
	}
	for x, v := range w.row {
		if w.Out.Doubtful(v) {
			w.Out.Put(dst, x, float64(v))
		}
	}
}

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
