package sample

import (
	"encoding/binary"
	"math"
)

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
