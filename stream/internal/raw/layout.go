package raw

import (
	"errors"
	"fmt"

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

// The bounds by which GuessInterleave tells an axis of bands.
const (
	// fewBands is the most that a multispectral camera has.
	fewBands = 16
	// manyBands is more than nearly any imaging spectrometer has.
	manyBands = 512
)

// GuessInterleave says how an array with unnamed axes of these sizes, the slowest first, most likely holds
// a cube, and returns a warning that says so. Where two sizes are equal they are the image's. Otherwise the
// bands are last, as NumPy's users keep them, unless the sizes speak for GDAL's order, in which they are first.
func GuessInterleave(sizes [3]int64) (interleave, warning string) {
	first, middle, last := sizes[0], sizes[1], sizes[2]
	switch {
	case first == middle:
		interleave = "bip"
	case middle == last:
		interleave = "bsq"
	case first == last:
		interleave = "bil"
	case first < last && (first <= fewBands || last > manyBands):
		interleave = "bsq"
	default:
		interleave = "bip"
	}
	meaning := map[string]string{"bip": "lines x samples x bands", "bsq": "bands x lines x samples", "bil": "lines x bands x samples"}
	return interleave, fmt.Sprintf("the array of %d x %d x %d does not name its axes, and is taken as %s; end the name in #interleave=%s to confirm that, or in another of bsq, bil and bip",
		first, middle, last, meaning[interleave], interleave)
}

// Counts returns the count along each axis of an array with this order and these sizes, the slowest first.
func Counts(order [3]Axis, sizes [3]int64) (counts [3]int64) {
	for i, axis := range order {
		counts[axis] = sizes[2-i]
	}
	return counts
}
