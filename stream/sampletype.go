package stream

import "fmt"

// SampleType is how one value of one band is stored.
type SampleType uint8

// The sample types.
const (
	Uint8 SampleType = iota + 1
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

var sampleTypes = [...]struct {
	name string
	size int
}{
	{"invalid", 0},
	{"uint8", 1}, {"int8", 1}, {"uint16", 2}, {"int16", 2}, {"uint32", 4}, {"int32", 4},
	{"uint64", 8}, {"int64", 8}, {"float32", 4}, {"float64", 8},
}

func (t SampleType) index() int {
	if int(t) >= len(sampleTypes) {
		return 0
	}
	return int(t)
}

// Size returns the bytes in one value, or zero for an invalid type.
func (t SampleType) Size() int { return sampleTypes[t.index()].size }

func (t SampleType) String() string { return sampleTypes[t.index()].name }

// ParseSampleType returns the type that String names.
func ParseSampleType(name string) (SampleType, error) {
	for t := Uint8; t <= Float64; t++ {
		if t.String() == name {
			return t, nil
		}
	}
	return 0, fmt.Errorf("unknown sample type %.40q: use uint8, int8, uint16, int16, uint32, int32, uint64, int64, float32 or float64", name)
}
