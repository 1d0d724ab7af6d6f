// Package stat has the few functions of numbers that the stages share, and the standard library lacks.
package stat

import (
	"math"
	"slices"
)

// NaN marks a missing value.
var NaN = float32(math.NaN())

// Abs returns the absolute value.
func Abs(v float32) float32 { return max(v, -v) }

// Sqrt returns the square root.
func Sqrt(v float32) float32 { return float32(math.Sqrt(float64(v))) }

// Mean returns the arithmetic mean, or zero if there are no values.
func Mean(values []float32) float32 {
	var sum float64
	for _, v := range values {
		sum += float64(v)
	}
	return float32(sum / float64(max(len(values), 1)))
}

// Median sorts the values, and is zero if there are none.
func Median(values []float32) float32 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

// Zeroed returns n zeros, in the memory of s if that has room.
func Zeroed[T float32 | byte](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	clear(s[:n])
	return s[:n]
}

// Within reports whether all values lie between two bounds. NaN does not.
func Within[T float32 | float64](least, most T, values ...T) bool {
	for _, v := range values {
		if v < least || v > most || math.IsNaN(float64(v)) {
			return false
		}
	}
	return true
}

// NewestShare is the weight of the newest value in a running mean, and OutlierRatio bounds how far it may lie from that.
const NewestShare, OutlierRatio = 0.1, 2

// Towards returns a running mean of sizes, after the nth. It forgets, and one size counts as at most OutlierRatio times
// the mean or as little (Huber 1964). Zero is a size that is not known.
func Towards(mean, size float32, n int) float32 {
	if mean == 0 || size == 0 {
		return mean + size
	}
	size = min(max(size, mean/OutlierRatio), mean*OutlierRatio)
	return mean + (size-mean)*max(1/float32(n), NewestShare)
}
