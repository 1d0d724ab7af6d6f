// Package sample converts between stored values and numbers. It is the first and the last step of a line
// in the pipeline, and knows nothing of the steps between.
package sample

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
