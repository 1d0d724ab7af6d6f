package calib

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/canon"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/vec"
)

// pairPixels is how many pixels the canonical pairs are estimated from.
const pairPixels = 8192

const (
	// The ridges are shares of a detector's total variance. Coarse levels have fewer pixels to learn from.
	fineRidge, coarseRidge = 2e-5, 1e-3
	// edgeGain halves the edge term, since it repeats much of what the other channels say.
	edgeGain = 0.5
	// slopeComponents is how many components' gradients are kept out of the pairs.
	slopeComponents = 2
)

// mixes are canonical pairs, and what each one's difference counts for.
type mixes struct {
	pairs   [lddmm.MaxChannels - 1]canon.Pair
	weights [lddmm.MaxChannels - 1]float64
}

// channels chooses what is compared: canonical pairs of components, and the edge strength.
type channels struct {
	fixed, moving *pyramid
	match         *lddmm.Match
	solver        canon.Pairs
	mixes

	// samples holds a row of n aligned values for each of a detector's band-passed channels.
	samples        [2][]float32
	n              int
	valid, scratch []float32
	slopes         []float32
	// rows holds, for each detector, a row of weights for each channel.
	rows [2][]float32
}

func newChannels(w int, fixed, moving *pyramid, match *lddmm.Match) *channels {
	pixels := max(pairPixels, vec.Pad(w))
	c := &channels{
		fixed: fixed, moving: moving, match: match,
		slopes: make([]float32, 2*slopeComponents*pixels),
		valid:  make([]float32, pixels), scratch: make([]float32, max(2*(1+maxComponents)*kernel.Pitch(w), pixels)),
	}
	for side := range 2 {
		c.samples[side] = make([]float32, (1+maxComponents)*pixels)
		c.rows[side] = make([]float32, 0, (1+maxComponents)*lddmm.MaxChannels)
	}
	return c
}

// gather samples rows of both band-passed images as the field aligns them, and returns how many pixels
// both have. The others are zero.
func (c *channels) gather(field *lddmm.Field, level int) int {
	fixed, moving, warp := &c.fixed.passed, &c.moving.passed, c.match.Warp
	w := vec.Pad(fixed.W)
	rows := min(max(pairPixels/w, 1), fixed.H)
	c.n = rows * w
	valid := c.valid[:c.n]
	c.slopes = c.slopes[:2*min(slopeComponents, moving.N-1)*c.n]
	clear(valid)
	warp.Set(field, level)
	for k := range rows {
		y, row := (2*k+1)*fixed.H/(2*rows), c.scratch[:fixed.Stride()]
		fixed.Smooth(row, c.scratch[len(row):], y, kernel.SplineTaps)
		for channel := range fixed.N {
			copy(c.samples[0][channel*c.n+k*w:][:w], row[channel*fixed.Pitch+kernel.Margin:])
		}
		warp.Row(c.samples[1][k*w:], c.n, moving.N, moving, y, c.scratch)
		c.gatherSlopes(k*w, w, y, level)
		vec.Fill(valid[k*w:][:fixed.W], 1)
	}
	sizes := [2]int{fixed.N, moving.N}
	for side, n := range sizes {
		for channel := range n {
			vec.Mask(c.sample(side, channel), valid)
		}
	}
	for at := 0; at < len(c.slopes); at += c.n {
		vec.Mask(c.slopes[at:at+c.n], valid)
	}
	count := int(vec.Dot(valid, valid))
	c.soften(valid, count, sizes)
	for side, n := range sizes {
		for channel := range n {
			vec.Mul(c.sample(side, channel), c.sample(side, channel), valid)
		}
	}
	for at := 0; at < len(c.slopes); at += c.n {
		vec.Mul(c.slopes[at:at+c.n], c.slopes[at:], valid)
	}
	return count
}

// soften lowers the weights of the pixels with the most contrast, so that a few edges cannot choose the pairs.
func (c *channels) soften(weights []float32, count int, sizes [2]int) {
	energy := c.scratch[:c.n]
	clear(energy)
	for side, n := range sizes {
		for channel := 1; channel < min(n, 4); channel++ {
			vec.AddProduct(energy, c.sample(side, channel), c.sample(side, channel))
		}
	}
	vec.Affine(energy, float32(count)/(vec.Dot(energy, weights)+1e-30), energy, 1)
	vec.Sqrt(energy, energy)
	vec.Div(weights, weights, energy)
}

// gatherSlopes samples, for one row, the gradients of the moving detector's first components.
func (c *channels) gatherSlopes(at, w, y, level int) {
	warp, n := c.match.Warp, len(c.slopes)/c.n/2
	step := 0.25 * float32(int(1)<<level)
	for axis, origin := range [2]*float32{&warp.OriginX, &warp.OriginY} {
		was := *origin
		sides := [2][]float32{c.scratch[2*w:], c.scratch[(3+n)*w:]}
		for side, dst := range sides {
			*origin = was + step*float32(2*side-1)
			warp.Row(dst, w, 1+n, &c.moving.passed, y, c.scratch)
		}
		*origin = was
		for k := range n {
			vec.Linear(c.slopes[(axis*n+k)*c.n+at:][:w], 1, sides[0][(1+k)*w:], -1, sides[1][(1+k)*w:], 0)
		}
	}
}

func (c *channels) sample(side, channel int) []float32 { return c.samples[side][channel*c.n:][:c.n] }

// leastPixels is the fewest that channels are estimated from.
const leastPixels = 64

// fitPairs finds the canonical pairs of the band-passed images as a field aligns them. It returns how many
// pixels they rest on, which is zero if there is nothing to compare.
func (c *channels) fitPairs(field *lddmm.Field, level int, ridge float64, without Ingredients) int {
	count := c.gather(field, level)
	if count < leastPixels {
		return 0
	}
	// A component's texture has a variance near one. Far less is what rounding leaves of a ramp.
	for side := range 2 {
		if first := c.sample(side, 1); vec.Dot(first, first) < 1e-8*float32(count) {
			return 0
		}
	}
	nf, nm := c.fixed.passed.N, c.moving.passed.N
	// With few pixels, many components would match by chance.
	most := max(count/48, 1)
	if without&Canonical != 0 {
		most = 1
	}
	c.solver.Fit(c.pairs[:], c.samples[0][c.n:min(nf, 1+most)*c.n], c.samples[1][c.n:min(nm, 1+most)*c.n], c.slopes, c.n, ridge)
	return count
}

// fit estimates the channels for a field and hands them to the match. It reports whether the images have
// anything in common.
func (c *channels) fit(field *lddmm.Field, level int, ridge float64, without Ingredients) bool {
	count := c.fitPairs(field, level, ridge, without)
	if count == 0 {
		return false
	}
	nf, nm := c.fixed.passed.N, c.moving.passed.N
	c.rows[0], c.rows[1] = c.rows[0][:0], c.rows[1][:0]
	filled := float64(count) / float64(c.n)
	for k := range c.pairs {
		pair := &c.pairs[k]
		c.weights[k] = c.add(0, 0, pair.Fixed[:nf-1], pair.Moving[:nm-1], pair.Correlation, filled, 1)
	}
	if without&Edges == 0 {
		var none canon.Pair
		a, b := c.sample(0, 0), c.sample(1, 0)
		sa, sb := math.Sqrt(float64(vec.Dot(a, a))/float64(c.n)), math.Sqrt(float64(vec.Dot(b, b))/float64(c.n))
		c.add(1/sa, 1/sb, none.Fixed[:nf-1], none.Moving[:nm-1], float64(vec.Dot(a, b))/float64(c.n)/(sa*sb), filled, edgeGain)
	}
	if len(c.rows[0]) == 0 {
		return false
	}
	c.fixed.combine(c.rows[0])
	c.moving.combine(c.rows[1])
	c.match.Fixed, c.match.Moving = &c.fixed.channels, &c.moving.channels
	return true
}

// add makes a channel of two mixes of unit variance over the sample, of which the share filled is pixels.
// It returns the channel's weight, which is zero for one too weak to be used.
func (c *channels) add(fixedEdge, movingEdge float64, fixed, moving []float64, correlation, filled float64, gain float32) float64 {
	// A channel counts by its correlation squared, so beside a better one a weak one costs time for nothing.
	if !(correlation > max(0.02, c.pairs[0].Correlation/5)) {
		return 0
	}
	scale := math.Sqrt(filled / (2 * max(1-correlation, 1e-4)))
	c.match.Gains[len(c.rows[0])/(1+len(fixed))] = gain * float32(correlation*correlation)
	edges := [2]float64{fixedEdge, movingEdge}
	for side, mix := range [2][]float64{fixed, moving} {
		c.rows[side] = append(c.rows[side], float32(scale*edges[side]))
		for _, weight := range mix {
			c.rows[side] = append(c.rows[side], float32(scale*weight))
		}
	}
	return correlation * scale * scale
}

// grain returns about how many pixels of the first channel make one independent value, up to a limit.
func (c *channels) grain() float32 {
	const most = 25
	fixed, valid := c.match.Fixed.Plane(0), c.valid[:c.match.Fixed.W]
	var next, own float32
	for y := 0; y < fixed.H; y += 1 + fixed.H/32 {
		row := c.scratch[:fixed.W]
		copy(row, fixed.Row(y))
		vec.Mask(row, valid)
		next, own = next+vec.Dot(row[1:], row), own+vec.Dot(row, row)
	}
	r := max(next/(own+1e-30), 0)
	return min(1/((1-r*r)*(1-r*r)), most)
}
