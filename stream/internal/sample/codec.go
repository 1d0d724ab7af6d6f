package sample

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel/vec"
)

var nan32 = float32(math.NaN())

// Codec converts between the stored values of a row and numbers, in which NaN stands for a missing value.
type Codec struct {
	Type              Type
	Samples, RowBytes int
	NoData            float64 // NaN when there is none
	// Correction, unless nil, is applied by Band and At.
	Correction *Correction

	low, high float64
	special   []float64
	doubt     [2]float32

	saturation, fullScale float32
	masksSaturation       bool
}

// NewCodec returns the codec of rows in which noData, unless it is NaN, and the special values are missing.
func NewCodec(t Type, samples int, noData float64, special []float64) *Codec {
	c := &Codec{Type: t, Samples: samples, RowBytes: samples * t.Size(), NoData: t.Stored(noData)}
	c.low, c.high = t.Bounds()
	c.saturation, c.fullScale = float32(math.Inf(1)), nan32
	if t.Integer() {
		c.saturation = float32(c.high)
	}
	for _, v := range special {
		v = t.Stored(v)
		if !math.IsNaN(v) && v != c.NoData {
			c.special = append(c.special, v)
		}
	}
	c.doubt = c.doubtRange()
	return c
}

// Value returns value i of a row exactly, or NaN for no-data, a special value or an infinity.
func (c *Codec) Value(row []byte, i int) float64 {
	v := c.Type.Value(row, i)
	if v == c.NoData || math.IsInf(v, 0) || slices.Contains(c.special, v) {
		return math.NaN()
	}
	return v
}

// Decode converts a row as Value does. With saturation set, an integer type's maximum is missing too.
func (c *Codec) Decode(dst []float32, row []byte, saturation bool) {
	limit := float32(math.Inf(1))
	if saturation && c.Type.Integer() {
		limit = float32(c.high)
	}
	switch c.Type {
	case Uint16:
		vec.DecodeUint16(dst, row, float32(c.NoData), limit)
	case Int16:
		vec.DecodeInt16(dst, row, float32(c.NoData), limit)
	case Float32:
		vec.DecodeFloat32(dst, row, float32(c.NoData), limit)
	default:
		c.decodeSlowly(dst, row, saturation && c.Type.Integer())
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

func (c *Codec) decodeSlowly(dst []float32, row []byte, saturation bool) {
	for i := range dst {
		v := c.Value(row, i)
		if saturation && v >= c.high || math.Abs(v) > math.MaxFloat32 {
			v = math.NaN()
		}
		dst[i] = float32(v)
	}
}

// DecodeExactly converts a row as Value does.
func (c *Codec) DecodeExactly(dst []float64, row []byte) {
	for i := range dst {
		dst[i] = c.Value(row, i)
	}
}

// Encode stores a row as Put would, but faster. If it returns true, it has left the values that are
// Doubtful to the caller.
func (c *Codec) Encode(row []byte, values []float32) (attention bool) {
	switch c.Type {
	case Uint16:
		return vec.EncodeUint16(row, values, float32(c.NoData))
	case Int16:
		return vec.EncodeInt16(row, values, float32(c.NoData))
	case Float32:
		row = row[:4*len(values)]
		for i, v := range values {
			if binary.LittleEndian.PutUint32(row[4*i:], math.Float32bits(v)); c.Doubtful(v) {
				attention = true
			}
		}
		return attention
	}
	return true
}

// Doubtful reports whether Encode may have got a value wrong. That is always so for NaN.
func (c *Codec) Doubtful(v float32) bool { return !(v < c.doubt[0] || v > c.doubt[1]) }

// doubtRange returns the values that Encode would store as no-data, or cannot store.
func (c *Codec) doubtRange() [2]float32 {
	noData, infinity := float32(c.NoData), float32(math.Inf(1))
	switch {
	case c.Type != Uint16 && c.Type != Int16 && c.Type != Float32:
		return [2]float32{-infinity, infinity}
	case math.IsNaN(c.NoData):
		return [2]float32{infinity, infinity}
	case c.NoData == c.low:
		return [2]float32{-infinity, noData + 0.5}
	case c.NoData == c.high:
		return [2]float32{noData - 0.5, infinity}
	case c.Type == Float32:
		return [2]float32{noData, noData}
	}
	return [2]float32{noData - 0.5, noData + 0.5}
}

// Put stores a number as value i of a row: NaN as no-data, anything else rounded and clamped, and moved
// by the least step if it would read as no-data.
func (c *Codec) Put(row []byte, i int, v float64) {
	if math.IsNaN(v) {
		c.Type.Put(row, i, c.NoData)
		return
	}
	stored := min(max(v, c.low), c.high)
	if c.Type.Integer() {
		stored = math.RoundToEven(stored)
	}
	if stored = c.Type.Stored(stored); stored == c.NoData {
		stored = c.Type.beside(stored, stored == c.low || v >= stored && stored < c.high)
	}
	c.Type.Put(row, i, stored)
}

// Fill makes a stretch of a row all no-data.
func (c *Codec) Fill(row []byte) {
	if len(row) == 0 {
		return
	}
	c.Type.Put(row, 0, c.NoData)
	for done := c.Type.Size(); done < len(row); done *= 2 {
		copy(row[done:], row[:done])
	}
}

// Common returns a type that holds the values of both codecs, and a no-data value that is a measurement in
// neither: their own if possible, or else NaN or the far end of an integer type of 16 bits or more.
func Common(a, b *Codec) (t Type, noData float64) {
	t = promote(a.Type, b.Type)
	for _, own := range [...]float64{a.NoData, b.NoData} {
		if !math.IsNaN(own) && a.spares(own) && b.spares(own) {
			return t, own
		}
	}
	if t.Size() == 1 {
		t = Int16
	}
	low, high := t.Bounds()
	switch {
	case !t.Integer():
		return t, math.NaN()
	case t.unsigned():
		return t, high
	}
	return t, low
}

// spares reports whether v is never a measurement.
func (c *Codec) spares(v float64) bool {
	return v == c.NoData || slices.Contains(c.special, v) || c.Type.Stored(v) != v
}

// Verbatim reports whether every stored value means the same to another codec.
func (c *Codec) Verbatim(to *Codec) bool {
	measuredThere := func(v float64) bool { return !to.spares(v) }
	return c.Correction == nil && c.Type == to.Type && (math.IsNaN(c.NoData) || c.NoData == to.NoData) && !slices.ContainsFunc(c.special, measuredThere)
}
