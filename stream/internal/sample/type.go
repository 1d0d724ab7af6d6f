// Package sample converts between stored values and numbers. It is the first and the last step of a line
// in the pipeline, and knows nothing of the steps between.
package sample

import (
	"encoding/binary"
	"math"
)

// Type is how one value of one band is stored. It is what package stream exports as SampleType.
type Type uint8

// The types.
const (
	Uint8 Type = iota + 1
	Int8
	Uint16
	Int16
	Uint32
	Int32
	Uint64
	Int64
	Float32
	Float64
)

var types = [...]struct {
	name string
	size int
}{
	{"invalid", 0},
	{"uint8", 1}, {"int8", 1}, {"uint16", 2}, {"int16", 2}, {"uint32", 4}, {"int32", 4},
	{"uint64", 8}, {"int64", 8}, {"float32", 4}, {"float64", 8},
}

func (t Type) index() int {
	if int(t) >= len(types) {
		return 0
	}
	return int(t)
}

// Size returns the bytes in one value, or zero for an invalid type.
func (t Type) Size() int { return types[t.index()].size }

func (t Type) String() string { return types[t.index()].name }

// Value returns value i of little-endian pixels, as stored. It is the slow, exact way to read a pixel.
func (t Type) Value(pixels []byte, i int) float64 {
	b, le := pixels[i*t.Size():], binary.LittleEndian
	switch t {
	case Uint8:
		return float64(b[0])
	case Int8:
		return float64(int8(b[0]))
	case Uint16:
		return float64(le.Uint16(b))
	case Int16:
		return float64(int16(le.Uint16(b)))
	case Uint32:
		return float64(le.Uint32(b))
	case Int32:
		return float64(int32(le.Uint32(b)))
	case Uint64:
		return float64(le.Uint64(b))
	case Int64:
		return float64(int64(le.Uint64(b)))
	case Float32:
		return float64(math.Float32frombits(le.Uint32(b)))
	default:
		return math.Float64frombits(le.Uint64(b))
	}
}

// Put stores a number that the type can hold as value i of little-endian pixels.
func (t Type) Put(pixels []byte, i int, v float64) {
	var bits uint64
	switch {
	case t == Float32:
		bits = uint64(math.Float32bits(float32(v)))
	case t == Float64:
		bits = math.Float64bits(v)
	case t == Uint64 && v >= 1<<64:
		bits = math.MaxUint64
	case t == Uint64:
		bits = uint64(v)
	case v >= 1<<63:
		bits = math.MaxInt64
	default:
		bits = uint64(int64(v))
	}
	switch b, le := pixels[i*t.Size():], binary.LittleEndian; t.Size() {
	case 1:
		b[0] = byte(bits)
	case 2:
		le.PutUint16(b, uint16(bits))
	case 4:
		le.PutUint32(b, uint32(bits))
	default:
		le.PutUint64(b, bits)
	}
}

// Integer reports whether the type holds only whole numbers.
func (t Type) Integer() bool { return t < Float32 }

func (t Type) unsigned() bool { return t == Uint8 || t == Uint16 || t == Uint32 || t == Uint64 }

// Bounds returns the least and the greatest finite value of the type, as Value gives them.
func (t Type) Bounds() (low, high float64) {
	span := math.Ldexp(1, 8*t.Size())
	switch {
	case t == Float32:
		return -math.MaxFloat32, math.MaxFloat32
	case t == Float64:
		return -math.MaxFloat64, math.MaxFloat64
	case t.unsigned():
		return 0, span - 1
	}
	return -span / 2, span/2 - 1
}

// Stored returns what Value gives for a number, such as a header's, that was stored in this type. It is
// NaN for a number that the type cannot hold.
func (t Type) Stored(v float64) float64 {
	if t == Float32 {
		// Headers round the greatest float32 upwards: -3.4028235e38.
		if math.Abs(v) < math.MaxFloat32*(1+1e-6) {
			v = min(max(v, -math.MaxFloat32), math.MaxFloat32)
		}
		return float64(float32(v))
	}
	if low, high := t.Bounds(); t.Integer() && (v < low || v > high || v != math.Trunc(v)) {
		return math.NaN()
	}
	return v
}

// beside returns the type's next value above or below v.
func (t Type) beside(v float64, above bool) float64 {
	step := -1.0
	if above {
		step = 1
	}
	switch {
	case t == Float32:
		return float64(math.Nextafter32(float32(v), float32(math.Inf(int(step)))))
	case t.Integer() && v+step != v:
		return v + step
	}
	return math.Nextafter(v, math.Inf(int(step)))
}

// Holds reports whether every value of another type is one of this type.
func (t Type) Holds(other Type) bool {
	if t.Integer() != other.Integer() {
		return other.Integer() && t.Size() > other.Size()
	}
	low, high := t.Bounds()
	otherLow, otherHigh := other.Bounds()
	return low <= otherLow && high >= otherHigh
}

// promote returns the smallest type that holds both a and b. Where none does, as for a 64-bit integer
// beside a float, it returns Float64.
func promote(a, b Type) Type {
	for _, t := range [...]Type{a, b, Int16, Int32, Int64} {
		if t.Holds(a) && t.Holds(b) {
			return t
		}
	}
	return Float64
}
