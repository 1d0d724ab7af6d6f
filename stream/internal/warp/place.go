package warp

import "github.com/hsregd/hsregd/stream/internal/ring"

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
		for n := range w.Routes {
			switch r := &w.Routes[n]; {
			case r.shifted():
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
