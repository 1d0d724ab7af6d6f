package resample

import "github.com/hsregd/hsregd/kernel/vec"

// Scratch is one worker's memory for Row.
type Scratch struct{ columns, row []float32 }

// MaxBands is the most that Rows16 takes at a time.
const MaxBands = 4

// NewScratch returns scratch memory for the plan's widths.
func (p *Plan) NewScratch() *Scratch {
	columns, samples := vec.Pad(p.source)+2*p.margin(), vec.Pad(p.samples)
	return &Scratch{make([]float32, columns, MaxBands*columns), make([]float32, samples, MaxBands*samples)}
}

func (p *Plan) margin() int { return vec.Pad(p.x.sharp.stride) }

// Row resamples one band along a curve that has been weighed for the image, at the source samples
// U*gain + offset. It returns the values of the resulting samples from first on; those on either side are
// missing. Where a value is NaN, At has the answer. The values last until s is used again.
func (p *Plan) Row(s *Scratch, c *Curve, im *Image[float32], gain, offset float32) (first int, values []float32) {
	if c.empty {
		return 0, nil
	}
	vec.Taps(s.columns[p.margin():], im.pix, im.stride, c.spans, c.weights)
	first, values = p.across(s, c, 1, gain, offset)
	if c.kinked {
		p.mendKinks(values, first, c, im, gain, offset)
	}
	return first, values
}

// RowReader fills dst with a row of one band of the source, or reports that the row is missing.
type RowReader interface {
	ReadRow(dst []float32, y int) bool
}

// Straight is Row for a result as wide as the source, which lies along its row y + dy. The curve gives only
// the samples, and need not be traced or weighed. The nearest row stands in for a missing one, and NaN spreads.
func (p *Plan) Straight(s *Scratch, c *Curve, source RowReader, y int, dy, gain, offset float32) (first int, values []float32) {
	sum, row := s.columns[p.margin():][:p.source], s.row[:p.source]
	top, weights := p.y.sharp.at(dy)
	nearest, rest := Round(dy), float32(1)
	clear(sum)
	for k, w := range weights {
		if w != 0 && top+k != nearest && source.ReadRow(row, y+top+k) {
			vec.AddScaled(sum, w, row)
			rest -= w
		}
	}
	if !source.ReadRow(row, y+nearest) {
		return 0, nil
	}
	vec.AddScaled(sum, rest, row)
	return p.across(s, c, 1, gain, offset)
}

// across is the second pass, along the curve, once s.columns has what the first made of each column. Further bands lie
// beyond the length of s.columns, and go beyond that of s.row. It returns the values of the first.
func (p *Plan) across(s *Scratch, c *Curve, bands int, gain, offset float32) (first int, values []float32) {
	margin, f := p.margin(), &p.x.sharp
	ins, outs := len(s.columns), len(s.row)
	places, start := c.U[:outs], offset+float32(margin)-f.lead
	for band := range bands {
		columns := s.columns[band*ins : (band+1)*ins]
		inner := columns[margin:]
		for i := range margin {
			columns[i], inner[p.source+i] = inner[0], inner[p.source-1]
		}
		if f.cubic == nil {
			vec.FIR(s.row[band*outs:(band+1)*outs], columns, places, gain, start, f.table)
		}
	}
	if f.cubic != nil {
		vec.CubicFIR(s.row[:bands*outs], s.columns[:bands*ins], bands, places, gain, start, (*[4 * vec.Phases]float32)(f.table), f.cubic)
	}

	outside := func(x int) bool { return uint(Round(c.U[x]*gain+offset)) >= uint(p.source) }
	end := p.samples
	for first < end && outside(first) {
		first++
	}
	for first < end && outside(end-1) {
		end--
	}
	return first, s.row[first:end]
}

// Missing returns how many resulting samples, from x on and before end, are plainly missing. It is a quick
// way through a stretch of no-data; what it does not count may still be missing by At.
func (p *Plan) Missing(c *Curve, im *Image[float32], x, end int, gain, offset, dy float32) (run int) {
	if p.x.finer || p.y.finer {
		return 0
	}
	for i, u := range c.U[x:end] {
		column, row := Round(u*gain+offset), Round(c.V[x+i]+dy)
		if uint(column) < uint(im.width) && im.has(row) && !vec.IsNaN(im.pix[(row-im.first)*im.stride+column]) {
			return i
		}
	}
	return end - x
}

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
