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
	Warp Warp
}

// Under aligns the channels by a field. The result shares the memory of both.
func (c *Channels) Under(f *record.Field) Aligned {
	return Aligned{*c, Warp{Field: *f, Level: c.Level, Origin: c.Origin}}
}

// Pair returns the images for a moments.Scanner.
func (a *Aligned) Pair() moments.Pair {
	return moments.Pair{Fixed: a.Fixed, Moving: a, Gains: a.Gains[:a.Fixed.N]}
}

// WarpRow implements moments.Warped.
func (a *Aligned) WarpRow(dst []float32, pitch, y int, scratch []float32) {
	xs, ys := a.Warp.Places(y, scratch)
	a.Moving.Sample(dst, pitch, a.Moving.N, xs, ys)
}

// Squash zeroes what is missing in row y of a copy of some channels. It then bounds each channel, and scales it by its
// correlation alone, so that no channel and no bright object decides a sum of products. scratch holds a channel.
func (c *Channels) Squash(s *kernel.Stack, y int, scratch []float32) {
	for k := range s.N {
		values, spare := s.Row(y)[k*s.Pitch:][:s.Pitch], scratch[:s.Pitch]
		r := min(c.Correlations[k], 0.9999)
		vec.Mask(values, spare)
		vec.Fill(spare, 1/(1-r)) // twice the channel's variance
		vec.AddProduct(spare, values, values)
		vec.Sqrt(spare, spare)
		vec.Div(values, values, spare)
		vec.Affine(values, r, values, 0)
	}
}
