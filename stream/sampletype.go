package stream

import (
	"fmt"

	"github.com/hsregd/hsregd/stream/internal/sample"
)

// SampleType is how one value of one band is stored.
type SampleType uint8

// The sample types.
const (
	Uint8   = SampleType(sample.Uint8)
	Int8    = SampleType(sample.Int8)
	Uint16  = SampleType(sample.Uint16)
	Int16   = SampleType(sample.Int16)
	Uint32  = SampleType(sample.Uint32)
	Int32   = SampleType(sample.Int32)
	Uint64  = SampleType(sample.Uint64)
	Int64   = SampleType(sample.Int64)
	Float32 = SampleType(sample.Float32)
	Float64 = SampleType(sample.Float64)
)

// Size returns the bytes in one value, or zero for an invalid type.
func (t SampleType) Size() int { return sample.Type(t).Size() }

func (t SampleType) String() string { return sample.Type(t).String() }

// Value returns value i of little-endian pixels, as stored. It is the slow, exact way to read a pixel.
func (t SampleType) Value(pixels []byte, i int) float64 { return sample.Type(t).Value(pixels, i) }

// Append appends a number that the type can hold to little-endian pixels. It is the inverse of Value.
func (t SampleType) Append(pixels []byte, v float64) []byte {
	pixels = append(pixels, make([]byte, t.Size())...)
	sample.Type(t).Put(pixels[len(pixels)-t.Size():], 0, v)
	return pixels
}

// ParseSampleType returns the type that String names.
func ParseSampleType(name string) (SampleType, error) {
	for t := Uint8; t <= Float64; t++ {
		if t.String() == name {
			return t, nil
		}
	}
	return 0, fmt.Errorf("unknown sample type %.40q: use uint8, int8, uint16, int16, uint32, int32, uint64, int64, float32 or float64", name)
}
