package raw

import "fmt"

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
