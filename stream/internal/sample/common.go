package sample

import (
	"math"
	"slices"
)

// Common returns a type that holds the values of both codecs, and a no-data value that is a measurement in
// neither: their own if possible, or else NaN or the far end of an integer type of 16 bits or more.
func Common(a, b *Codec) (t Type, noData float64) {
	t = promote(a.Type, b.Type)
	for _, own := range [...]float64{a.NoData, b.NoData} {
		if !math.IsNaN(own) && a.spares(own) && b.spares(own) {
			return t, own
		}
	}
	if t.Size() == 1 {
		t = Int16
	}
	low, high := t.Bounds()
	switch {
	case !t.Integer():
		return t, math.NaN()
	case t.unsigned():
		return t, high
	}
	return t, low
}

// spares reports whether v is never a measurement.
func (c *Codec) spares(v float64) bool {
	return v == c.NoData || slices.Contains(c.special, v) || c.Type.Stored(v) != v
}

// Verbatim reports whether every stored value means the same to another codec.
func (c *Codec) Verbatim(to *Codec) bool {
	measuredThere := func(v float64) bool { return !to.spares(v) }
	return c.Correction == nil && c.Type == to.Type && (math.IsNaN(c.NoData) || c.NoData == to.NoData) && !slices.ContainsFunc(c.special, measuredThere)
}
