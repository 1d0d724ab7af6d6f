package stream

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel/vec"
)

var nan32 = float32(math.NaN())

// codec converts between a format's stored values and numbers, in which NaN stands for a missing value.
type codec struct {
	typ               SampleType
	samples, rowBytes int
	low, high         float64
	noData            float64 // NaN when there is none
	special           []float64
	doubt             [2]float32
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
	c.doubt = c.doubtRange()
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

// encode stores a row as put would, but faster. If it returns true, it has left the values that are
// doubtful to the caller.
func (c *codec) encode(row []byte, values []float32) (attention bool) {
	switch c.typ {
	case Uint16:
		return vec.EncodeUint16(row, values, float32(c.noData))
	case Int16:
		return vec.EncodeInt16(row, values, float32(c.noData))
	case Float32:
		row = row[:4*len(values)]
		for i, v := range values {
			if binary.LittleEndian.PutUint32(row[4*i:], math.Float32bits(v)); c.doubtful(v) {
				attention = true
			}
		}
		return attention
	}
	return true
}

// doubtful reports whether encode may have got a value wrong. That is always so for NaN.
func (c *codec) doubtful(v float32) bool { return !(v < c.doubt[0] || v > c.doubt[1]) }

// doubtRange returns the values that encode would store as no-data, or cannot store.
func (c *codec) doubtRange() [2]float32 {
	noData, infinity := float32(c.noData), float32(math.Inf(1))
	switch {
	case c.typ != Uint16 && c.typ != Int16 && c.typ != Float32:
		return [2]float32{-infinity, infinity}
	case math.IsNaN(c.noData):
		return [2]float32{infinity, infinity}
	case c.noData == c.low:
		return [2]float32{-infinity, noData + 0.5}
	case c.noData == c.high:
		return [2]float32{noData - 0.5, infinity}
	case c.typ == Float32:
		return [2]float32{noData, noData}
	}
	return [2]float32{noData - 0.5, noData + 0.5}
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

// Decoder returns a function that fills dst with one band of a line's pixels, as the estimator sees them:
// NaN stands for no-data, special values and saturation.
func (f *Format) Decoder() func(dst []float32, pixels []byte, band int) {
	c := newCodec(f)
	return func(dst []float32, pixels []byte, band int) {
		c.decode(dst[:c.samples], pixels[band*c.rowBytes:][:c.rowBytes], true)
	}
}
