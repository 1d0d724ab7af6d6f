package stream

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel/vec"
)

// firstStretch is how many values encode first tries at once. It takes more while all is well.
const firstStretch = 256

var nan32 = float32(math.NaN())

// codec converts between a format's stored values and numbers, in which NaN stands for a missing value.
type codec struct {
	typ               SampleType
	samples, rowBytes int
	low, high         float64
	noData            float64 // NaN when there is none
	special           []float64
}

func newCodec(f *Format) *codec {
	c := &codec{typ: f.Type, samples: f.Samples, rowBytes: f.Samples * f.Type.Size(), noData: math.NaN()}
	c.low, c.high = f.Type.bounds()
	if f.HasNoData {
		c.noData = f.Type.stored(f.NoData)
	}
	for _, v := range f.Special {
		if v = f.Type.stored(v); !math.IsNaN(v) && v != c.noData {
			c.special = append(c.special, v)
		}
	}
	return c
}

// value returns value i of a row exactly, or NaN for no-data, a special value or an infinity.
func (c *codec) value(row []byte, i int) float64 {
	v := c.typ.Value(row, i)
	if v == c.noData || math.IsInf(v, 0) || slices.Contains(c.special, v) {
		return math.NaN()
	}
	return v
}

// decode converts a row as value does. With saturation set, an integer type's maximum is missing too.
func (c *codec) decode(dst []float32, row []byte, saturation bool) {
	limit := float32(math.Inf(1))
	if saturation && c.typ.integer() {
		limit = float32(c.high)
	}
	switch c.typ {
	case Uint16:
		vec.DecodeUint16(dst, row, float32(c.noData), limit)
	case Int16:
		vec.DecodeInt16(dst, row, float32(c.noData), limit)
	case Float32:
		vec.DecodeFloat32(dst, row, float32(c.noData), limit)
	default:
		c.decodeSlowly(dst, row, saturation && c.typ.integer())
		return
	}
	for _, special := range c.special {
		for i, v := range dst {
			if v == float32(special) {
				dst[i] = nan32
			}
		}
	}
}

func (c *codec) decodeSlowly(dst []float32, row []byte, saturation bool) {
	for i := range dst {
		v := c.value(row, i)
		if saturation && v >= c.high || math.Abs(v) > math.MaxFloat32 {
			v = math.NaN()
		}
		dst[i] = float32(v)
	}
}

// decodeExactly converts a row as value does.
func (c *codec) decodeExactly(dst []float64, row []byte) {
	for i := range dst {
		dst[i] = c.value(row, i)
	}
}

// encode stores the values before from as put would, but faster. It stops at the stretch [from, to), which
// may hold NaN or no-data, and which the caller must put one by one. Both are len(values) when all is done.
func (c *codec) encode(row []byte, values []float32) (from, to int) {
	fast := vec.EncodeUint16
	switch c.typ {
	case Uint16:
	case Int16:
		fast = vec.EncodeInt16
	case Float32:
		for i, v := range values {
			if !(v > -math.MaxFloat32 && v < math.MaxFloat32) || v == float32(c.noData) {
				return i, i + 1
			}
			binary.LittleEndian.PutUint32(row[4*i:], math.Float32bits(v))
		}
		return len(values), len(values)
	default:
		return 0, len(values)
	}
	for stretch := firstStretch; from < len(values); {
		to = min(from+stretch, len(values))
		switch {
		case !fast(row[2*from:], values[from:to], float32(c.noData)):
			from, stretch = to, 4*stretch
		case stretch > vec.Lanes:
			stretch = max(stretch/8, vec.Lanes)
		default:
			return from, to
		}
	}
	return from, from
}

// put stores a number as value i of a row: NaN as no-data, anything else rounded and clamped, and moved
// by the least step if it would read as no-data.
func (c *codec) put(row []byte, i int, v float64) {
	if math.IsNaN(v) {
		c.typ.put(row, i, c.noData)
		return
	}
	stored := min(max(v, c.low), c.high)
	if c.typ.integer() {
		stored = math.RoundToEven(stored)
	}
	if stored = c.typ.stored(stored); stored == c.noData {
		stored = c.typ.beside(stored, stored == c.low || v >= stored && stored < c.high)
	}
	c.typ.put(row, i, stored)
}

// fill makes a stretch of a row all no-data.
func (c *codec) fill(row []byte) {
	if len(row) == 0 {
		return
	}
	c.typ.put(row, 0, c.noData)
	for done := c.typ.Size(); done < len(row); done *= 2 {
		copy(row[done:], row[:done])
	}
}
