package resample

import (
	"math"

	"github.com/hsregd/hsregd/kernel/vec"
)

// far bounds a place, so that its phase fits 32 bits. Nothing of a source lies that far out.
const far = 1 << 20

var nan32 = float32(math.NaN())

// Curve is the path of one resulting line through the source.
type Curve struct {
	// U and V are the source sample and row of each resulting sample. Set writes them.
	U, V []float32
	// Low and High are the least and the greatest of V, once traced.
	Low, High float32

	// clearance is how many source samples lie between each place and the nearest kink, which is deeper than depth.
	clearance []float32
	depth     float32
	kinked    bool

	// rows is where the curve first crosses each column of the source. dy is what Weigh last added to them.
	rows      []float32
	reach, dy float32
	spans     []vec.Span
	weights   []float32
	empty     bool
	// runs and packed have the same weights for Rows16, which makes them when it finds runs empty.
	runs   []run
	packed []float32
}

// NewCurve returns a curve for the plan's widths.
func (p *Plan) NewCurve() *Curve {
	columns := vec.Pad(p.source)
	return &Curve{
		U: make([]float32, p.samples, vec.Pad(p.samples)), V: make([]float32, p.samples), rows: make([]float32, columns),
		spans: make([]vec.Span, columns/vec.Lanes), weights: make([]float32, columns*p.steepest),
		runs: make([]run, 0, columns/vec.Lanes), packed: make([]float32, columns*p.steepest),
		reach: float32(p.x.sharp.taps/2 + 1), clearance: make([]float32, p.samples), depth: p.kinkDepth,
	}
}

// CurveBytes returns the memory that NewCurve takes.
func (p *Plan) CurveBytes() int { return 12*vec.Pad(p.samples) + vec.Pad(p.source)*(7+8*p.steepest) }

// Set places resulting sample x at sample u and row v of the source.
func (c *Curve) Set(x int, u, v float64) { c.U[x], c.V[x] = confine(u), confine(v) }

func confine(place float64) float32 {
	if math.Abs(place) <= far {
		return float32(place)
	}
	return -far
}

// Trace prepares the curve once all its places are set. It may run either way along the source's lines.
func (c *Curve) Trace() {
	n := len(c.U)
	x, step := 0, 1
	if c.U[n-1] < c.U[0] {
		x, step = n-1, -1
	}
	u, v := c.overhang(x, step)
	low, high, column := v, v, 0
	folded := false
	for ; column < len(c.rows) && float32(column) <= u; column++ {
		c.rows[column] = v
	}
	for i := 0; i <= n; i, x = i+1, x+step {
		var nextU, nextV float32
		if i < n {
			nextU, nextV = c.U[x], c.V[x]
		} else {
			nextU, nextV = c.overhang(x-step, -step)
		}
		folded = folded || nextU <= u
		for slope := (nextV - v) / (nextU - u); column < len(c.rows) && float32(column) <= nextU; column++ {
			c.rows[column] = v + slope*(float32(column)-u)
		}
		if u, v = nextU, nextV; v < low {
			low = v
		} else if v > high {
			high = v
		}
	}
	vec.Fill(c.rows[column:], v)
	c.Low, c.High = low, high
	c.findKinks(folded)
}

// overhang goes straight on beyond the end x, whose neighbour is x+inward, as far as a filter reaches.
func (c *Curve) overhang(x, inward int) (u, v float32) {
	if len(c.U) == 1 {
		return c.U[0] - c.reach*float32(inward), c.V[0]
	}
	du, dv := c.U[x]-c.U[x+inward], c.V[x]-c.V[x+inward]
	steps := c.reach / max(du, -du, dv, -dv, 1.0/64)
	return c.U[x] + steps*du, c.V[x] + steps*dv
}

// Weigh works out the weights down the columns, for bands that lie dy rows further on. They hold for as
// long as the image covers the same rows.
func (p *Plan) Weigh(c *Curve, im *Image[float32], dy float32) {
	c.empty, c.runs, c.dy = !c.kinked, c.runs[:0], dy
	used := 0
	for block := range c.spans {
		rows := (*[vec.Lanes]float32)(c.rows[block*vec.Lanes:])
		if block > 0 && *rows == [vec.Lanes]float32(c.rows[(block-1)*vec.Lanes:]) { // as along a straight curve
			c.spans[block] = c.spans[block-1]
			copy(c.weights[used:], c.weights[used-int(c.spans[block].Count)*vec.Lanes:used])
		} else {
			c.spans[block] = p.weighBlock(c, c.weights[used:], rows, im, dy)
		}
		used += int(c.spans[block].Count) * vec.Lanes
	}
}

// weighBlock weighs the columns that a curve crosses at the given rows.
func (p *Plan) weighBlock(c *Curve, weights []float32, rows *[vec.Lanes]float32, im *Image[float32], dy float32) vec.Span {
	f := &p.y.sharp
	var phases [vec.Lanes]int
	least, most := math.MaxInt, math.MinInt
	for lane, row := range rows {
		phases[lane] = f.phase(row + dy)
		least, most = min(least, phases[lane]), max(most, phases[lane])
	}
	top, bottom := least>>phaseBits, most>>phaseBits+f.taps
	if bottom-top > p.steepest || !im.hasAll(top, bottom) {
		return p.weighAroundGaps(c, weights, rows, im, dy, top, bottom)
	}
	if bottom-top > f.taps {
		clear(weights[:(bottom-top)*vec.Lanes])
	}
	for lane, phase := range &phases {
		at := (phase>>phaseBits-top)*vec.Lanes + lane
		for _, w := range f.weights(phase) {
			weights[at] = w
			at += vec.Lanes
		}
	}
	c.empty = false
	return vec.Span{Row: int32(top - im.first), Count: int32(bottom - top)}
}

// weighAroundGaps weighs a block that draws on the rows [top, bottom), some of which are missing. A column
// that has no value, or that is left to At, gets a weight of NaN.
func (p *Plan) weighAroundGaps(c *Curve, weights []float32, rows *[vec.Lanes]float32, im *Image[float32], dy float32, top, bottom int) vec.Span {
	top, bottom = max(top, im.first), min(bottom, im.first+len(im.present))
	if bottom <= top || bottom-top > p.steepest {
		c.empty = c.empty && bottom <= top
		vec.Fill(weights[:vec.Lanes], nan32)
		return vec.Span{Count: 1}
	}
	clear(weights[:(bottom-top)*vec.Lanes])
	for lane, row := range rows {
		first, taps := p.y.sharp.at(row + dy)
		share, whole := im.share(first, taps)
		if !whole {
			first, taps = p.y.soft.at(row + dy)
			share, _ = im.share(first, taps)
		}
		if area := p.x.finer || p.y.finer; area && share < 0.5 || !area && !im.has(Round(row+dy)) {
			weights[lane] = nan32
			continue
		}
		c.empty = false
		for k, w := range taps {
			if y := first + k; w != 0 && y >= top && y < bottom && im.has(y) {
				weights[(y-top)*vec.Lanes+lane] = w / share
			}
		}
	}
	return vec.Span{Row: int32(top - im.first), Count: int32(bottom - top)}
}

// share returns the weight that falls on rows which are present, and whether that is all of it.
func (im *Image[T]) share(first int, taps []float32) (share float32, whole bool) {
	whole = true
	for k, w := range taps {
		if im.has(first + k) {
			share += w
		} else if w != 0 {
			whole = false
		}
	}
	return share, whole
}
