package sample

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel/vec"
)

// Correction turns a count into (count - Dark) * Gain. Both have an entry for each element, band after
// band. A faulty element has a gain of NaN.
type Correction struct {
	Dark, Gain []float32
}

// Saturate makes Band leave out saturated counts: those from a level on, and those equal to fullScale.
// Either may be zero, for none. An integer type's maximum is saturated in any case.
func (c *Codec) Saturate(level, fullScale float64) {
	c.saturation = min(c.saturation, float32(cmp.Or(level, math.Inf(1))))
	c.fullScale = float32(cmp.Or(fullScale, math.NaN()))
	c.masksSaturation = true
}

// Saturated reports whether a count is.
func (c *Codec) Saturated(count float32) bool { return count >= c.saturation || count == c.fullScale }

// Faulty reports whether an element is dead or hot.
func (c *Codec) Faulty(band, x int) bool {
	k, i := c.Correction, band*c.Samples+x
	return k != nil && vec.IsNaN(k.Gain[i]+k.Dark[i])
}

// Band is Decode and then the correction, if there is one, for a row of the given band.
func (c *Codec) Band(dst []float32, row []byte, band int, saturation bool) {
	c.Decode(dst, row, saturation)
	if c.masksSaturation {
		for x, count := range dst {
			if c.Saturated(count) {
				dst[x] = nan32
			}
		}
	}
	if k := c.Correction; k != nil {
		vec.Linear(dst, 1, dst, -1, k.Dark[band*c.Samples:], 0)
		vec.Mul(dst, dst, k.Gain[band*c.Samples:])
	}
}

// At returns one value of a line, as Band does with saturation set.
func (c *Codec) At(pixels []byte, band, x int) float64 {
	i := band*c.Samples + x
	v := c.Value(pixels, i)
	if c.Saturated(float32(v)) {
		return math.NaN()
	}
	if k := c.Correction; k != nil {
		return (v - float64(k.Dark[i])) * float64(k.Gain[i])
	}
	return v
}

// leastFillBands is how many bands must all be zero before that is fill, and not a black pixel or a mask's.
const leastFillBands = 4

// AppendFill appends the samples of a line that hold a fill value which the format does not declare. Such
// a value is the same in every band, and is at most -9999, at least 1e30, zero or 65535. A format that
// declares its no-data is believed. scratch has room for a row.
func (c *Codec) AppendFill(samples []int32, pixels []byte, scratch []float32) []int32 {
	if !math.IsNaN(c.NoData) {
		return samples
	}
	if c.Type == Uint16 || c.Type == Int16 {
		low, high := vec.Bounds16(pixels[:c.RowBytes], c.Type == Int16)
		if low > 0 && high < math.MaxUint16 {
			return samples
		}
	}
	size := c.Type.Size()
	many := len(pixels) >= leastFillBands*c.RowBytes
	c.Decode(scratch[:c.Samples], pixels[:c.RowBytes], false)
	for x, v := range scratch[:c.Samples] {
		if v > 0 && v < math.MaxUint16 {
			continue
		}
		exact := c.Value(pixels, x)
		fill := exact <= -9999 || exact >= 1e30 || many && (exact == 0 || exact == math.MaxUint16)
		first := pixels[x*size:][:size]
		for at := x*size + c.RowBytes; fill && at < len(pixels); at += c.RowBytes {
			fill = bytes.Equal(first, pixels[at:at+size])
		}
		if fill {
			samples = append(samples, int32(x))
		}
	}
	return samples
}

// Plain reports whether some rows surely hold only measurements, none of them saturated. It judges by their range,
// and answers false for types other than the 16-bit ones.
func (c *Codec) Plain(rows []byte) bool {
	if c.Type != Uint16 && c.Type != Int16 || c.Correction != nil {
		return false
	}
	low, high := vec.Bounds16(rows, c.Type == Int16)
	among := func(v float64) bool { return v >= float64(low) && v <= float64(high) }
	return float32(high) < c.saturation && float64(-low) < c.high &&
		!among(c.NoData) && !among(float64(c.fullScale)) && !slices.ContainsFunc(c.special, among)
}
