// Package resample moves the bands of a detector onto another grid, a line at a time.
//
// A line of the result is a [Curve] through the source. [Plan.Row] follows it in two passes, first down
// the source's columns and then along the curve, with weights that are worked out once for all bands. Where
// the curve has a kink, it interpolates in both dimensions at once. A
// missing value spoils what that fast way makes of its neighbours; [At] then gives those one by one.
//
// A result is missing if the source pixel under its centre is, or, where the source is finer, if more than
// half of its area is. So no-data neither spreads nor shrinks, and never enters a value.
//
// It is a building block of package stream.
package resample

import "fmt"

// Method is a way to find a value between pixel centres.
type Method uint8

// The methods. Where the source is finer than the result, all but Nearest average over the area of
// the resulting pixel.
const (
	Cubic    Method = iota // Keys's (1981) cubic convolution, with a = -1/2
	Bilinear               // never overshoots
	Nearest                // gives only measured values
	Lanczos                // a sinc in a window of four lobes (Duchon 1979): the most faithful to well-sampled images
)

var methodNames = [...]string{"cubic", "bilinear", "nearest", "lanczos"}

func (m Method) String() string {
	if int(m) >= len(methodNames) {
		return "invalid"
	}
	return methodNames[m]
}

// MarshalText gives the method's name.
func (m Method) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText reads a method's name.
func (m *Method) UnmarshalText(text []byte) error {
	for i, name := range methodNames {
		if name == string(text) {
			*m = Method(i)
			return nil
		}
	}
	return fmt.Errorf("unknown resampling %.40q: use nearest, bilinear, cubic or lanczos", text)
}
