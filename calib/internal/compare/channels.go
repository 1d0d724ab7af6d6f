package compare

import (
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/moments"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Channels are two images that look alike, at one level of the pyramid. Their differences have unit variance.
type Channels struct {
	Fixed, Moving *kernel.Stack
	// Gains weighs the channels, and Correlations are theirs. Best is the highest.
	Gains, Correlations [lddmm.MaxChannels]float32
	Best                float64
	// Mixes says which bands they are made of.
	Mixes record.Mixes
	Level int
	// Origin places the moving image's first pixel on the tile, in full-size pixels.
	Origin [2]float32
}

// Aligned is channels as a field aligns them.
type Aligned struct {
	Channels
	Warp lddmm.Warp
}

// Under aligns the channels by a field. The result shares the memory of both.
func (c *Channels) Under(f *record.Field) Aligned {
	return Aligned{*c, f.Warp(c.Level, c.Origin)}
}

// Pair returns the images for a moments.Scanner.
func (a *Aligned) Pair() moments.Pair {
	return moments.Pair{Fixed: a.Fixed, Moving: a, Gains: a.Gains[:a.Fixed.N]}
}

// WarpRow implements moments.Warped.
func (a *Aligned) WarpRow(dst []float32, pitch, y int, scratch []float32) {
	a.Warp.Row(dst, pitch, a.Moving.N, a.Moving, y, scratch)
}

// Squash zeroes what is missing in a copy of a row of channels, which lie pitch apart. It then bounds each channel, and scales it by its
// correlation alone, so that no channel and no bright object decides a sum of products. scratch holds a channel.
func (c *Channels) Squash(row []float32, pitch int, scratch []float32) {
	for k := range len(row) / pitch {
		values, spare := row[k*pitch:][:pitch], scratch[:pitch]
		r := min(c.Correlations[k], 0.9999)
		vec.Mask(values, spare)
		vec.Fill(spare, 1/(1-r)) // twice the channel's variance
		vec.AddProduct(spare, values, values)
		vec.Sqrt(spare, spare)
		vec.Div(values, values, spare)
		vec.Affine(values, r, values, 0)
	}
}
