package resample

import "github.com/hsregd/hsregd/kernel/vec"

// run is some blocks of columns that are weighed over the same rows.
type run struct {
	blocks int
	vec.Span
}

// runRows returns the most rows of a run of several blocks: enough for a curve that wanders about one row.
func (p *Plan) runRows() int32 { return int32(p.y.sharp.taps) + 1 }

// pack lays a curve's weights out in runs, for vec.Taps16.
func (p *Plan) pack(c *Curve) {
	c.runs = c.runs[:0]
	for _, s := range c.spans {
		if len(c.runs) > 0 {
			last := &c.runs[len(c.runs)-1]
			top, bottom := min(last.Row, s.Row), max(last.Row+last.Count, s.Row+s.Count)
			if bottom-top <= p.runRows() {
				*last = run{last.blocks + 1, vec.Span{Row: top, Count: bottom - top}}
				continue
			}
		}
		c.runs = append(c.runs, run{1, s})
	}
	spans, from, to := c.spans, c.weights, c.packed
	for _, r := range c.runs {
		width := r.blocks * vec.Lanes
		clear(to[:int(r.Count)*width])
		for block, s := range spans[:r.blocks] {
			for row := int(s.Row - r.Row); row < int(s.Row+s.Count-r.Row); row++ {
				*(*[vec.Lanes]float32)(to[row*width+block*vec.Lanes:]) = [vec.Lanes]float32(from)
				from = from[vec.Lanes:]
			}
		}
		spans, to = spans[r.blocks:], to[int(r.Count)*width:]
	}
}

// Row16 is Row for a band of 16-bit integers that are all measurements, without converting them first. lines has those
// that the image covers, with any other line in place of a missing one, and the band starts so many bytes into each. They
// must hold whole vectors. Where a value is NaN, only Row and At have the answer.
func (p *Plan) Row16(s *Scratch, c *Curve, lines [][]byte, start int, signed bool, gain, offset float32) (first int, values []float32) {
	if c.empty || c.folded {
		return p.Row(s, c, nil, gain, offset)
	}
	if len(c.runs) == 0 {
		p.pack(c)
	}
	columns, weights := s.columns[p.margin():], c.packed
	for _, r := range c.runs {
		width := r.blocks * vec.Lanes
		vec.Taps16(columns[:width], lines[r.Row:][:r.Count], start, signed, weights)
		columns, weights = columns[width:], weights[int(r.Count)*width:]
		start += 2 * width
	}
	return p.across(s, c, gain, offset)
}
