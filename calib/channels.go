package calib

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/detail"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/canon"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/vec"
)

const (
	// The ridges are shares of a detector's total variance. Coarse levels have fewer pixels to learn from.
	fineRidge, coarseRidge = 4e-6, 1e-3
	// leastPixels is the fewest that channels are estimated from, and pixelsEach the fewest for each component.
	// With fewer, many components would match by chance.
	leastPixels, pixelsEach = 64, 48
	// Above this canonical correlation the edges would add nothing to a smooth field, and are not made. They help for
	// longer to place the steps of a fine one, which lie along outlines.
	edgelessCorrelation, edgelessFineField = 0.7, 0.85
	// A channel is left out if it correlates less than leastCorrelation, or than the best one over weakRatio.
	leastCorrelation, weakRatio = 0.02, 5
	// edgeGain lowers the weight of the edges, whose neighbouring pixels repeat each other more.
	edgeGain = 0.3
)

// mixes are canonical pairs, and what each one's difference counts for.
type mixes struct {
	pairs   [lddmm.MaxChannels - 1]canon.Pair
	weights [lddmm.MaxChannels - 1]float64
}

// channels chooses what is compared: canonical pairs of components, and edges with direction.
type channels struct {
	*pair
	sampler
	mixes
	without Ingredients
	solver  canon.Pairs
	// gains weighs the channels, and correlations are theirs. best is the highest.
	gains, correlations [lddmm.MaxChannels]float32
	best                float64
	count               int
	// mix and turn are each detector's weights: see pyramid.
	mix, turn [2][]float32
}

func newChannels(w int, p *pair, without Ingredients) *channels {
	c := &channels{pair: p, sampler: newSampler(w, [2]int{p.pyramids[0].levels[0].N, p.pyramids[1].levels[0].N}), without: without}
	for side := range 2 {
		c.mix[side], c.turn[side] = make([]float32, 0, maxComponents*lddmm.MaxChannels), make([]float32, 0, 4)
	}
	return c
}

// images returns both detectors' channels, as fit last made them.
func (c *channels) images() (fixed, moving *kernel.Stack) {
	return &c.pyramids[0].channels, &c.pyramids[1].channels
}

// fitPairs finds the canonical pairs (Hotelling 1936) of the band-passed images as a warp aligns them. It reports
// whether there is anything to compare.
func (c *channels) fitPairs(warp *compare.Warp, ridge float64) bool {
	c.mixes = mixes{}
	c.take(&c.pyramids[0].passed, &c.pyramids[1].passed, warp, true)
	if c.pixels < leastPixels {
		return false
	}
	// A component's texture has a variance near one. Far less is what rounding leaves of a ramp.
	if min(c.product(0, 0, 0, 0), c.product(1, 0, 1, 0)) < 1e-8 {
		return false
	}
	most := max(c.pixels/pixelsEach, 1)
	if c.without&Canonical != 0 {
		most = 1
	}
	c.solver.Fit(c.pairs[:], c.rows(0, most), c.rows(1, most), c.slopes, c.n, ridge)
	return true
}

// fit makes the channels of the level that was last band-passed, for a warp. It reports whether the images have
// anything in common.
func (c *channels) fit(warp *compare.Warp, ridge float64) bool {
	if !c.fitPairs(warp, ridge) {
		return false
	}
	filled, first := float64(c.pixels)/float64(c.n), c.pairs[0].Correlation
	edgeless := edgelessCorrelation
	if warp.Spacing == detail.Spacing {
		edgeless = edgelessFineField
	}
	var edges edgeFit
	if first < edgeless && c.without&Edges == 0 {
		edges = c.fitEdges(warp)
	}
	c.clear(max(first, edges.correlation))
	room := len(c.pairs)
	if c.counts(edges.correlation) {
		room = lddmm.MaxChannels - 2
	}
	for k := range room {
		c.addPair(k, filled)
	}
	if c.counts(edges.correlation) {
		c.addEdges(edges)
	}
	return c.combine()
}

// useEdges makes the channels the edges alone, which need no alignment to be found.
func (c *channels) useEdges(warp *compare.Warp) bool {
	const nominal = 0.5
	edges := c.fitEdges(warp)
	edges.correlation = nominal
	c.clear(nominal)
	c.addEdges(edges)
	return c.pixels >= leastPixels && c.combine()
}

func (c *channels) clear(best float64) {
	c.best, c.count = best, 0
	for side := range 2 {
		c.mix[side], c.turn[side] = c.mix[side][:0], c.turn[side][:0]
	}
}

func (c *channels) combine() bool {
	if c.count > 0 {
		c.makeChannels(c.mix, c.turn)
	}
	return c.count > 0
}

// counts reports whether a channel is worth its time beside the best one.
func (c *channels) counts(correlation float64) bool {
	return correlation > max(leastCorrelation, c.best/weakRatio)
}

// add counts a channel of two images with unit variance and the correlation r. It returns the factor that gives their
// difference unit variance. The weight r² lets each channel count by what it tells.
func (c *channels) add(r, gain float64) (scale float64) {
	c.gains[c.count], c.correlations[c.count] = float32(gain*r*r/(c.best*c.best)*max(c.best*c.best, c.best/2)), float32(r)
	c.count++
	return 1 / math.Sqrt(2*max(1-r, 1e-4))
}

// addPair makes a channel of a canonical pair, which has unit variance over a sample that is partly filled.
func (c *channels) addPair(k int, filled float64) {
	pair := &c.pairs[k]
	if !c.counts(pair.Correlation) {
		return
	}
	scale := math.Sqrt(filled) * c.add(pair.Correlation, 1)
	c.weights[k] = pair.Correlation * scale * scale
	for side, mix := range [2][]float64{pair.Fixed[:], pair.Moving[:]} {
		for _, weight := range mix[:c.pyramids[side].passed.N] {
			c.mix[side] = append(c.mix[side], float32(scale*weight))
		}
	}
}

// edgeFit relates the two detectors' edges.
type edgeFit struct {
	correlation float64
	// deviations are each detector's standard deviation, and sin and cos those of twice the warp's mean turn.
	deviations [2]float64
	sin, cos   float64
}

func (c *channels) fitEdges(warp *compare.Warp) (f edgeFit) {
	fixed, moving := c.edges(warp.Level, warp.Level+1)
	c.take(&fixed[0], &moving[0], warp, false)
	for side := range 2 {
		f.deviations[side] = math.Sqrt((c.product(side, 0, side, 0)+c.product(side, 1, side, 1))/2 + 1e-20)
	}
	f.sin, f.cos = math.Sincos(2 * meanTurn(&warp.Field))
	along, across := c.product(0, 0, 1, 0)+c.product(0, 1, 1, 1), c.product(0, 0, 1, 1)-c.product(0, 1, 1, 0)
	f.correlation = (f.cos*along + f.sin*across) / (2 * f.deviations[0] * f.deviations[1])
	return f
}

// addEdges makes two channels of the edges, with the moving ones turned back.
func (c *channels) addEdges(f edgeFit) {
	c.add(f.correlation, edgeGain)
	scale := c.add(f.correlation, edgeGain)
	fixed, moving := float32(scale/f.deviations[0]), scale/f.deviations[1]
	sin, cos := float32(moving*f.sin), float32(moving*f.cos)
	c.turn[0] = append(c.turn[0], fixed, 0, 0, fixed)
	c.turn[1] = append(c.turn[1], cos, sin, -sin, cos)
}

// meanTurn returns the angle by which a field turns the tile: half its mean curl.
func meanTurn(f *compare.Field) float64 {
	dx, dy := f.Nodes[0], f.Nodes[1]
	var tilt, lean float32
	for row := range dy.H {
		tilt += (dy.At(dy.W-1, row) - dy.At(0, row)) / float32(dy.H*(dy.W-1)*f.Spacing)
	}
	for col := range dx.W {
		lean += (dx.At(col, dx.H-1) - dx.At(col, 0)) / float32(dx.W*(dx.H-1)*f.Spacing)
	}
	return math.Atan(float64(tilt-lean) / 2)
}

// grain returns about how many pixels of the first channel make one independent value, up to a limit. For the
// correlation ρ between neighbours that is 1/(1-ρ²) along each axis (Bartlett 1935).
func (c *channels) grain() float64 {
	const most = 25
	fixed := c.pyramids[0].channels.Plane(0)
	row, valid := c.scratch[:fixed.W], c.valid[:fixed.W]
	var next, own float32
	for y := 0; y < fixed.H; y += 1 + fixed.H/32 {
		copy(row, fixed.Row(y))
		vec.Mask(row, valid)
		next += vec.Dot(row[1:], row)
		own += vec.Dot(row, row)
	}
	r := float64(max(next/(own+1e-30), 0))
	return min(1/((1-r*r)*(1-r*r)), most)
}
