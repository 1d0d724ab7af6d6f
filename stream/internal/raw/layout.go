package raw

import (
	"errors"

	"github.com/hsregd/hsregd/stream/cube"
)

// Axis is one of a cube's three directions.
type Axis int

// The axes.
const (
	Sample Axis = iota
	Band
	Line
)

// Orders lists the axes of each interleave, the fastest first.
var Orders = map[string][3]Axis{"bil": {Sample, Band, Line}, "bip": {Band, Sample, Line}, "bsq": {Sample, Line, Band}}

// Layout says where a cube's values are in a file.
type Layout struct {
	// Offset is the position of the first value.
	Offset int64
	// Order lists the axes, the fastest first.
	Order [3]Axis
	// Padding is the extra bytes that go with each run along the fastest axis, and with each plane of
	// the two fastest.
	Padding [2]int64
	// BigEndian and VAX say how values are stored; Gzip, that the whole file is compressed.
	BigEndian, VAX, Gzip bool
}

// Measure returns the step along each axis, and the position after the last value.
func (l *Layout) Measure(info *cube.Info) (steps [3]int64, end int64, err error) {
	counts := [3]int64{Sample: int64(info.Samples), Band: int64(info.Bands), Line: int64(info.Lines)}
	const limit = 1 << 60
	step := int64(info.Type.Size())
	end = l.Offset + step
	for i, axis := range l.Order {
		if i > 0 {
			step += l.Padding[i-1]
		}
		if min(l.Offset, l.Padding[0], l.Padding[1]) < 0 || max(l.Offset, l.Padding[0], l.Padding[1]) > limit || step > limit/counts[axis] {
			return steps, 0, errors.New("the offsets and padding describe a file of absurd size")
		}
		steps[axis] = step
		end += step * (counts[axis] - 1)
		step *= counts[axis]
	}
	return steps, end, nil
}
