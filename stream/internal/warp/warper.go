package warp

import (
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/kernel/vec"
	"github.com/hsregd/hsregd/stream/internal/ring"
)

// farthestLine lies beyond the end of any pass, and still fits a 32-bit int.
const farthestLine = 1 << 30

// Warper is one worker's memory for a transfer.
type Warper struct {
	*Transfer
	curves    [PartLines]*resample.Curve
	scratch   *resample.Scratch
	image     *resample.Image[float32]
	exact     *resample.Image[float64] // in place of image, for a wide type
	present   []bool
	row       []float32
	shifted   []Route
	sourceRow []float32
	fill      fill
	// plain has the lines that the image covers if they can be read as they are stored, and is empty otherwise.
	plain [][]byte
	// For nearest neighbour: where each pixel's spectrum starts, and a band's values in the source's type.
	spectra  [][]byte
	gathered []byte
}

// NewWarper takes the memory for parts that draw on up to the given number of source lines.
func NewWarper(t *Transfer, rows int) *Warper {
	w := &Warper{Transfer: t, scratch: t.plan.NewScratch(), present: make([]bool, 0, rows), row: make([]float32, t.Out.Samples)}
	for i := range w.curves {
		w.curves[i] = t.plan.NewCurve()
	}
	w.sourceRow = make([]float32, t.In.Samples)
	w.plain = make([][]byte, 0, rows)
	w.shifted = make([]Route, 0, len(t.Routes))
	if t.nearest {
		w.spectra, w.gathered = make([][]byte, t.Out.Samples), make([]byte, t.Out.Samples*t.In.Type.Size())
	} else if t.wide {
		w.exact = resample.NewImage[float64](t.In.Samples, rows)
	} else {
		w.image = resample.NewImage[float32](t.In.Samples, rows)
	}
	return w
}

// WarperBytes returns the memory that NewWarper takes.
func (t *Transfer) WarperBytes(rows int) int64 {
	const fillBytes = 4
	value := int64(4)
	if t.wide {
		value = 8
	}
	return int64(PartLines*t.plan.CurveBytes()+52*t.Out.Samples) + int64(rows+10)*int64(vec.Pad(t.In.Samples))*(value+fillBytes) + 24*int64(rows)
}

// trace lays the curves along a field, or along the source's own lines for none. Their rows count from the
// line that it returns, which keeps them exact in float32 however long the pass.
func (w *Warper) trace(p *Part, field []*calib.Row) (base int) {
	for i, c := range w.curves[:p.Lines] {
		y := float64(p.First + i)
		if field == nil {
			base = p.First
			for x := range c.U {
				c.Set(x, float64(x), float64(i))
			}
		} else {
			f := field[i]
			if _, v := w.geometry.Position(0, y, 0, float64(f.DY[len(f.DY)/2]), false); i == 0 && math.Abs(v) < farthestLine {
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

// Warp makes the routes' bands of a part from the source's lines [from, to). It reads no others.
func (w *Warper) Warp(p *Part, routes []Route, field []*calib.Row, src *ring.Window, from, to int) {
	base := w.trace(p, field)
	if w.nearest {
		w.gather(p, routes, src, base, from, to)
		return
	}
	top := w.cover(p, src, base, from, to)
	w.findPlain(src, base+top)
	for n := 0; n < len(routes); {
		for i := 0; i < p.Lines && !w.wide && (n == 0 || routes[n].dy != routes[n-1].dy); i++ {
			w.plan.Weigh(w.curves[i], w.image, routes[n].dy)
		}
		done, left := w.warpPlain(p, routes[n:])
		for k := range max(done, 1) {
			if r := &routes[n+k]; done == 0 || left[k] {
				w.load(src, r.From, base, top)
				w.warpBand(p, r)
			}
		}
		n += max(done, 1)
	}
}

// warpBand makes one band of a part from the image.
func (w *Warper) warpBand(p *Part, r *Route) {
	for i, c := range w.curves[:p.Lines] {
		if w.wide {
			w.exactRow(p.Row(i, r.To), c, r)
		} else {
			w.fastRow(p.Row(i, r.To), c, r)
		}
	}
}

// load fills the image with a band.
func (w *Warper) load(src *ring.Window, band, base, top int) {
	for i, there := range w.present {
		if there && w.wide {
			w.In.DecodeExactly(w.exact.Row(top+i), src.Row(base+top+i, band))
			maskFill(w.exact.Row(top+i), &w.fill, i)
		} else if there {
			w.In.Band(w.image.Row(top+i), src.Row(base+top+i, band), band, false)
			maskFill(w.image.Row(top+i), &w.fill, i)
		}
	}
}

// cover sets the image to the rows that the curves draw on, and returns the first.
func (w *Warper) cover(p *Part, src *ring.Window, base, from, to int) (top int) {
	top, bottom := math.MaxInt32, math.MinInt32
	for _, c := range w.curves[:p.Lines] {
		top = min(top, resample.Round(c.Low+w.Routes[0].dy)-w.plan.Reach())
		bottom = max(bottom, resample.Round(c.High+w.Routes[len(w.Routes)-1].dy)+w.plan.Reach()+1)
	}
	top, bottom = max(top, from-base), min(bottom, to-base)
	w.present = w.present[:0]
	w.fill.reset()
	for y := top; y < bottom; y++ {
		w.present = append(w.present, src.Has(base+y))
		w.findFill(src.Line(base + y))
	}
	if w.wide {
		w.exact.Cover(top, w.present)
	} else {
		w.image.Cover(top, w.present)
	}
	return top
}

// encode fills a row of the cube with values from a sample on. It reports whether that is all: whether none is doubtful.
func (w *Warper) encode(dst []byte, first int, values []float32) bool {
	size := w.Out.Type.Size()
	w.Out.Fill(dst[:first*size])
	w.Out.Fill(dst[(first+len(values))*size:])
	return !w.Out.Encode(dst[first*size:], values)
}

func (w *Warper) fastRow(dst []byte, c *resample.Curve, r *Route) {
	first, values := w.plan.Row(w.scratch, c, w.image, r.gain, r.offset)
	if w.encode(dst, first, values) {
		return
	}
	size := w.Out.Type.Size()
	for i := 0; i < len(values); i++ {
		switch x, v := first+i, values[i]; {
		case !w.Out.Doubtful(v):
		case !vec.IsNaN(v):
			w.Out.Put(dst, x, float64(v))
		default:
			if run := w.plan.Missing(c, w.image, x, first+len(values), r.gain, r.offset, r.dy); run > 0 {
				w.Out.Fill(dst[x*size:][:run*size])
				i += run - 1
			} else {
				w.Out.Put(dst, x, resample.At(w.plan, w.image, c.U[x]*r.gain+r.offset, c.V[x]+r.dy))
			}
		}
	}
}

func (w *Warper) exactRow(dst []byte, c *resample.Curve, r *Route) {
	for x, u := range c.U {
		w.Out.Put(dst, x, resample.At(w.plan, w.exact, u*r.gain+r.offset, c.V[x]+r.dy))
	}
}

// fill lists, for each of some source lines, the samples that hold an undeclared fill value.
type fill struct {
	samples []int32
	// ends has, for each line, the length of samples once that line was in.
	ends []int
}

func (f *fill) reset() { f.samples, f.ends = f.samples[:0], append(f.ends[:0], 0) }

// findFill adds a line, which is nil for a gap.
func (w *Warper) findFill(pixels []byte) {
	if pixels != nil {
		w.fill.samples = w.In.AppendFill(w.fill.samples, pixels, w.sourceRow)
	}
	w.fill.ends = append(w.fill.ends, len(w.fill.samples))
}

// maskFill makes the fill of line i missing in one of its rows.
func maskFill[T float32 | float64](row []T, f *fill, i int) {
	for _, x := range f.samples[f.ends[i]:f.ends[i+1]] {
		row[x] = T(math.NaN())
	}
}
