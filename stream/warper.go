package stream

import (
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/kernel/vec"
)

// partLines is how many lines a worker makes at a time, band after band, so that each source row is decoded
// little more than once while the weights stay in the cache.
const partLines = 8

// warper is one worker's memory for a transfer.
type warper struct {
	*transfer
	curves  [partLines]*resample.Curve
	scratch *resample.Scratch
	image   *resample.Image[float32]
	exact   *resample.Image[float64] // in place of image, for a wide type
	present []bool
	row     []float32
	// For nearest neighbour: where each pixel's spectrum starts, and a band's values in the source's type.
	spectra  [][]byte
	gathered []byte
}

// newWarper takes the memory for parts that draw on up to the given number of source lines.
func newWarper(t *transfer, rows int) *warper {
	w := &warper{transfer: t, scratch: t.plan.NewScratch(), present: make([]bool, 0, rows), row: make([]float32, t.out.samples)}
	for i := range w.curves {
		w.curves[i] = t.plan.NewCurve()
	}
	if t.nearest {
		w.spectra, w.gathered = make([][]byte, t.out.samples), make([]byte, t.out.samples*t.in.typ.Size())
	} else if t.wide {
		w.exact = resample.NewImage[float64](t.in.samples, rows)
	} else {
		w.image = resample.NewImage[float32](t.in.samples, rows)
	}
	return w
}

func (t *transfer) warperBytes(rows int) int64 {
	value := int64(4)
	if t.wide {
		value = 8
	}
	return int64(partLines*t.plan.CurveBytes()+40*t.out.samples) + int64(rows+8)*int64(vec.Pad(t.in.samples))*value
}

// part is some lines of the cube in the making: a batch, or one worker's share of it.
type part struct {
	first, lines int
	pixels       []byte
	// extra holds the bands beyond the cube's own, which are made only to be averaged.
	extra           []byte
	bands, rowBytes int
}

// row returns one band of the part's line i.
func (p *part) row(i, band int) []byte {
	if band >= p.bands {
		return p.extra[((band-p.bands)*partLines+i)*p.rowBytes:][:p.rowBytes]
	}
	return p.pixels[(i*p.bands+band)*p.rowBytes:][:p.rowBytes]
}

func (p *part) parts() int { return (p.lines + partLines - 1) / partLines }

// part returns one worker's share of a batch.
func (p *part) part(index int) part {
	own, skip := *p, index*partLines
	own.first, own.lines, own.pixels = p.first+skip, min(partLines, p.lines-skip), p.pixels[skip*p.bands*p.rowBytes:]
	return own
}

// trace lays the curves along a field, or along the source's own lines for none. Their rows count from the
// line that it returns, which keeps them exact in float32 however long the pass.
func (w *warper) trace(p *part, field []*calib.Row) (base int) {
	for i, c := range w.curves[:p.lines] {
		y := float64(p.first + i)
		if field == nil {
			base = p.first
			for x := range c.U {
				c.Set(x, float64(x), float64(i))
			}
		} else {
			f := field[i]
			if _, v := w.geometry.Position(0, y, 0, float64(f.DY[len(f.DY)/2]), false); i == 0 && math.Abs(v) < MaxLines {
				base = int(v)
			}
			for x := range c.U {
				u, v := w.geometry.Position(float64(x), y, float64(f.DX[x]), float64(f.DY[x]), f.Mirrored)
				c.Set(x, u, v-float64(base))
			}
		}
		c.Trace()
	}
	return base
}

// warp makes the routes' bands of a part from the source's lines [from, to). It reads no others.
func (w *warper) warp(p *part, routes []route, field []*calib.Row, src *window, from, to int) {
	base := w.trace(p, field)
	if w.nearest {
		w.gather(p, routes, src, base, from, to)
		return
	}
	top := w.cover(p, src, base, from, to)
	for n := range routes {
		r := &routes[n]
		for i, there := range w.present {
			if there && w.wide {
				w.in.decodeExactly(w.exact.Row(top+i), src.row(base+top+i, r.from))
			} else if there {
				w.in.decode(w.image.Row(top+i), src.row(base+top+i, r.from), false)
			}
		}
		for i, c := range w.curves[:p.lines] {
			if w.wide {
				w.exactRow(p.row(i, r.to), c, r)
				continue
			}
			if n == 0 || r.dy != routes[n-1].dy {
				w.plan.Weigh(c, w.image, r.dy)
			}
			w.fastRow(p.row(i, r.to), c, r)
		}
	}
}

// cover sets the image to the rows that the curves draw on, and returns the first.
func (w *warper) cover(p *part, src *window, base, from, to int) (top int) {
	top, bottom := math.MaxInt32, math.MinInt32
	for _, c := range w.curves[:p.lines] {
		top = min(top, resample.Round(c.Low+w.routes[0].dy)-w.plan.Reach())
		bottom = max(bottom, resample.Round(c.High+w.routes[len(w.routes)-1].dy)+w.plan.Reach()+1)
	}
	top, bottom = max(top, from-base), min(bottom, to-base)
	w.present = w.present[:0]
	for y := top; y < bottom; y++ {
		w.present = append(w.present, src.Has(base+y))
	}
	if w.wide {
		w.exact.Cover(top, w.present)
	} else {
		w.image.Cover(top, w.present)
	}
	return top
}

func (w *warper) fastRow(dst []byte, c *resample.Curve, r *route) {
	first, values := w.plan.Row(w.scratch, c, w.image, r.gain, r.offset)
	size := w.out.typ.Size()
	w.out.fill(dst[:first*size])
	w.out.fill(dst[(first+len(values))*size:])
	if !w.out.encode(dst[first*size:], values) {
		return
	}
	for i := 0; i < len(values); i++ {
		switch x, v := first+i, values[i]; {
		case !w.out.doubtful(v):
		case !vec.IsNaN(v):
			w.out.put(dst, x, float64(v))
		default:
			if run := w.plan.Missing(c, w.image, x, first+len(values), r.gain, r.offset, r.dy); run > 0 {
				w.out.fill(dst[x*size:][:run*size])
				i += run - 1
			} else {
				w.out.put(dst, x, resample.At(w.plan, w.image, c.U[x]*r.gain+r.offset, c.V[x]+r.dy))
			}
		}
	}
}

func (w *warper) exactRow(dst []byte, c *resample.Curve, r *route) {
	for x, u := range c.U {
		w.out.put(dst, x, resample.At(w.plan, w.exact, u*r.gain+r.offset, c.V[x]+r.dy))
	}
}
