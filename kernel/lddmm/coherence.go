package lddmm

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Coherence is measured in square blocks of a level's pixels.
const (
	blockHalvings = 3
	blockSize     = 1 << blockHalvings
)

// Coherence is the local correlation of two registered images. Over water, cloud or shadow each detector
// has only its own noise, which has gradients but tells nothing; there it is near zero.
type Coherence struct {
	// power holds, for each block, that of the sum of the images and that of their difference.
	power, smooth kernel.Stack
	blocks        kernel.Plane
	scratch       []float32
}

func newCoherence(g Grid) Coherence {
	w, h := Shrink(g.Samples, blockHalvings), Shrink(g.Lines, blockHalvings)
	return Coherence{
		power: kernel.NewStack(w, h, 2), smooth: kernel.NewStack(w, 1, 2), blocks: kernel.NewPlane(w, h),
		scratch: make([]float32, 2*max(kernel.Pitch(w), g.Stride)),
	}
}

func (c *Coherence) reset(w, h int) {
	c.blocks.W, c.blocks.H = Shrink(w, blockHalvings), Shrink(h, blockHalvings)
	c.power.Shape(c.blocks.W, c.blocks.H, 2)
	c.smooth.Shape(c.blocks.W, 1, 2)
	clear(c.power.Pix)
}

// add takes in the powers of the mean and of the difference in each block of row y.
func (c *Coherence) add(y int, mean, difference []float32) {
	vec.AddScaled(c.power.Plane(0).Row(y/blockSize), 4, mean)
	vec.AddScaled(c.power.Plane(1).Row(y/blockSize), 1, difference)
}

var blockTaps = []float32{0.25, 0.5, 0.25}

func (c *Coherence) measure() {
	for y := range c.power.H {
		c.power.Extend(c.power.Row(y))
	}
	for y := range c.power.H {
		c.power.Smooth(c.smooth.Pix, c.scratch, y, blockTaps)
		sum, difference := c.smooth.Plane(0).Row(0), c.smooth.Plane(1).Row(0)
		for x := range sum {
			// The constant keeps a few stray pixels from making a block coherent.
			r := (sum[x] - difference[x]) / (sum[x] + difference[x] + blockSize)
			// Where the contrast is reversed, as on snow, a block would push the images apart, so its neighbours
			// cannot vouch for it.
			if c.power.Plane(0).At(x, y) < c.power.Plane(1).At(x, y) {
				r = min(r, 0)
			}
			c.blocks.Set(x, y, r)
		}
	}
}

// weigh scales each cell by a weight that rises with its block's correlation r. The curvature also loses the share
// that is the noise's own gradient: the mean of two images has the reliability 2r/(1+r) (Spearman 1910).
func (c *Coherence) weigh(n *Normal, usual float32) {
	// In a faint match a block's own correlation is mostly chance, so all blocks keep some weight.
	var floor float32
	if usual > 0 {
		floor = clamp(1-usual/fullCorrelation, 0, 1)
	}
	leastShare := leastCurvatureShare * (1 - floor*floor/2)
	weights, curvatureWeights := c.scratch[:n.Stride], c.scratch[n.Stride:2*n.Stride]
	clear(c.scratch)
	for y := range n.Height {
		if y%blockSize == 0 {
			for x := range n.Cols - 3 {
				r := c.blocks.At(x*n.nodeStep()/blockSize, y/blockSize)
				weights[x] = clamp((r-leastCorrelation)/(fullCorrelation-leastCorrelation), floor, 1)
				curvatureWeights[x] = weights[x] * max(2*r/(1+max(r, 0)), leastShare)
			}
		}
		for i, plane := range [...][]float32{n.GX, n.GY, n.XX, n.XY, n.YY} {
			row, factors := plane[y*n.Stride:][:n.Stride], curvatureWeights
			if i < 2 {
				factors = weights
			}
			vec.Mul(row, row, factors)
		}
	}
}

// Above returns how many blocks correlate better than the given value, and in how many the images overlap.
func (c *Coherence) Above(correlation float32) (above, all int) {
	for y := range c.blocks.H {
		for x, r := range c.blocks.Row(y) {
			if c.power.Plane(1).At(x, y) > 0 {
				all++
				if r > correlation {
					above++
				}
			}
		}
	}
	return above, all
}
