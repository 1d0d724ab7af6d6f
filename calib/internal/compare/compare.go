// Package compare aligns two images by any method's field, and sums what they share in small windows.
package compare

import (
	"github.com/hsregd/hsregd/calib/internal/rows"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/vec"
)

// The channels of Comparison.Moments. With f and m the fixed and the warped image, d = m - f, and (x, y) the
// gradient of their mean, each is a weighted product, summed over the images' channels. Count is 1 where both
// images have a pixel, and Weight is the first channel's weight: about 1, and far less where the images differ most.
const (
	XX = iota
	XY
	YY
	XD
	YD
	FF
	MM
	FM
	Count
	Weight
	moments
)

// varianceFloor, in units of the usual variance, keeps pixels that happen to agree from taking all the weight.
const varianceFloor = 0.3

var (
	// slopeTaps are a derivative that holds up to the fine detail which a band-pass leaves.
	slopeTaps = []float32{0.15, -0.8, 0, 0.8, -0.15}
	boxTaps   = []float32{0.2, 0.2, 0.2, 0.2, 0.2}
)

// Comparison holds two aligned images and their products.
//
// lddmm.Match forms the same products, but fused with the solver's own grid of nodes. This takes any field, and
// shares no sums with a solver, so it can check one.
type Comparison struct {
	// Fixed and Moving are the channels to compare, whose differences have unit variance, and Gains their weights.
	Fixed, Moving *kernel.Stack
	Gains         [lddmm.MaxChannels]float32
	// Correlations are the channels'.
	Correlations [lddmm.MaxChannels]float32
	Warp         Warp
	// Moments has the products at each pixel.
	Moments kernel.Stack

	// mean and difference are those of the aligned images. variance is the squared difference, and valid is 1 where
	// there is one.
	mean, difference, variance, valid kernel.Stack
	runner                            *rows.Runner[*Comparison]
}

// scratchRows is how many rows of channels a worker needs.
const scratchRows = 7 // a coarse level needs two full-size rows, which is less

// New prepares for images of up to w by h pixels.
func New(w, h int, team *kernel.Team) *Comparison {
	c := &Comparison{
		Moments: kernel.NewStack(w, h, moments),
		runner:  rows.NewRunner[*Comparison](scratchRows*lddmm.MaxChannels*kernel.Pitch(w), team),
	}
	for _, s := range c.images() {
		*s = kernel.NewStack(w, h, lddmm.MaxChannels)
	}
	return c
}

// Values returns how many float32 values New takes.
func Values(w, h, workers int) int64 {
	return int64(kernel.Pitch(w)) * int64((moments+4*lddmm.MaxChannels)*h+workers*scratchRows*lddmm.MaxChannels)
}

func (c *Comparison) images() [4]*kernel.Stack {
	return [...]*kernel.Stack{&c.mean, &c.difference, &c.variance, &c.valid}
}

// Run aligns the images by the warp, and fills Moments.
func (c *Comparison) Run() {
	f := c.Fixed
	for _, s := range c.images() {
		s.Shape(f.W, f.H, f.N)
	}
	c.Moments.Shape(f.W, f.H, moments)
	c.runner.Run(f.H, c, (*Comparison).alignRow)
	c.runner.Run(f.H, c, (*Comparison).multiplyRow)
}

// Aligned sets row y of the two images as they were compared, with zero where either has no pixel.
func (c *Comparison) Aligned(fixed, moving []float32, y int) {
	vec.Linear(fixed, 1, c.mean.Row(y), -0.5, c.difference.Row(y), 0)
	vec.Linear(moving, 1, c.mean.Row(y), 0.5, c.difference.Row(y), 0)
}

func (c *Comparison) alignRow(y int, scratch []float32) {
	n := c.Fixed.Stride()
	mean, difference := c.mean.Row(y), c.difference.Row(y)
	variance, valid := c.variance.Row(y), c.valid.Row(y)
	c.Fixed.Smooth(mean, scratch, y, kernel.SplineTaps) // as sampling smooths the moving image
	c.Warp.Row(difference[kernel.Margin:], c.Fixed.Pitch, c.Moving, y, scratch)
	c.Fixed.Extend(difference)
	vec.AddScaled(difference, -1, mean)
	vec.Fill(valid, 1)
	vec.Mask(difference, valid)
	vec.Mask(mean, valid)
	vec.AddScaled(mean, 0.5, difference)
	vec.Mul(mean, mean, valid)
	// A missing pixel counts as one of the usual variance.
	vec.Affine(variance[:n], -1, valid, 1+varianceFloor)
	vec.AddProduct(variance, difference, difference)
}

func (c *Comparison) multiplyRow(y int, scratch []float32) {
	n, pitch := c.Fixed.Stride(), c.Fixed.Pitch
	row := func(i int) []float32 { return scratch[i*n:][:n] }
	weight, product := row(0), row(1)
	across, down := row(2), row(3)
	fixed, moving := row(4), row(5)
	weighted, difference := row(6), c.difference.Row(y)
	c.variance.Smooth(weight, product, y, boxTaps)
	vec.Div(weight, c.valid.Row(y), weight)
	kernel.Along(across, c.mean.Row(y), slopeTaps)
	c.Fixed.Extend(across)
	c.mean.Down(down, y, 0, slopeTaps)
	c.Aligned(fixed, moving, y)

	out := c.Moments.Row(y)
	sum := func(moment int, b []float32) {
		vec.Mul(product, weighted, b)
		vec.Combine(out[moment*pitch:][:pitch], product, pitch, c.Gains[:c.Fixed.N])
	}
	vec.Mul(weighted, weight, across)
	sum(XX, across)
	sum(XY, down)
	sum(XD, difference)
	vec.Mul(weighted, weight, down)
	sum(YY, down)
	sum(YD, difference)
	vec.Mul(weighted, weight, fixed)
	sum(FF, fixed)
	sum(FM, moving)
	vec.Mul(weighted, weight, moving)
	sum(MM, moving)
	copy(out[Count*pitch:][:pitch], c.valid.Row(y))
	copy(out[Weight*pitch:][:pitch], weight)
}

// Squash zeroes what is missing in row y of some channels. It then bounds each channel, and scales it by its
// correlation alone, so that no channel and no bright object decides a sum of products. scratch holds a channel.
func Squash(s *kernel.Stack, y int, correlations [lddmm.MaxChannels]float32, scratch []float32) {
	for c := range s.N {
		values, spare := s.Row(y)[c*s.Pitch:][:s.Pitch], scratch[:s.Pitch]
		r := min(correlations[c], 0.9999)
		vec.Mask(values, spare)
		vec.Fill(spare, 1/(1-r)) // twice the channel's variance
		vec.AddProduct(spare, values, values)
		vec.Sqrt(spare, spare)
		vec.Div(values, values, spare)
		vec.Affine(values, r, values, 0)
	}
}
