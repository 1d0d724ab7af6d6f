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
