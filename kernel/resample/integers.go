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

// Rows16 is Row for up to MaxBands bands of 16-bit integers that are all measurements, without converting them first.
// lines has those that the image covers, with any other line in place of a missing one, and each band starts so many bytes
// into them. They must hold whole vectors. Where a value is NaN, only Row and At have the answer.
func (p *Plan) Rows16(s *Scratch, c *Curve, lines [][]byte, starts []int, signed bool, gain, offset float32) (first int, values [MaxBands][]float32) {
	if c.empty {
		return 0, values
	}
	if c.kinked {
		vec.Fill(s.row, nan32)
		for band := range starts {
			values[band] = s.row[:p.samples]
		}
		return 0, values
	}
	if len(c.runs) == 0 {
		p.pack(c)
	}
	column, weights := 0, c.packed
	for _, r := range c.runs {
		width := r.blocks * vec.Lanes
		for band, start := range starts {
			at := band*len(s.columns) + p.margin() + column
			vec.Taps16(s.columns[at:at+width], lines[r.Row:][:r.Count], start+2*column, signed, weights)
		}
		column, weights = column+width, weights[int(r.Count)*width:]
	}
	first, values[0] = p.across(s, c, len(starts), gain, offset)
	for band := range starts {
		at := band*len(s.row) + first
		values[band] = s.row[at : at+len(values[0])]
	}
	return first, values
}
