package resample

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel/vec"
)

// The two passes take each source column at the row where the curve crosses it, which serves a sample only if the curve is
// nearly straight as far as its filter reaches. Near a kink, as between staggered elements or modules or at the edge of
// a roof, a sample is interpolated in two dimensions at its own place.

// kinkDepth is how far, in lines of the coarser grid, a place may lie from the chord between its neighbours.
const kinkDepth = 1.0 / 16

// findKinks sets c.clearance. All of a folded curve counts as a kink, since it crosses some columns twice.
func (c *Curve) findKinks(folded bool) {
	n := len(c.U)
	c.kinked = folded
	vec.Fill(c.clearance, far)
	for x := 1; x < n-1; x++ {
		width := c.U[x+1] - c.U[x-1]
		area := (c.V[x]-c.V[x-1])*width - (c.V[x+1]-c.V[x-1])*(c.U[x]-c.U[x-1])
		if limit := c.depth * width; area*area > limit*limit {
			clear(c.clearance[x-1 : x+2])
			c.kinked = true
		}
	}
	if folded {
		clear(c.clearance)
	}
	for x := 1; x < n && c.kinked; x++ {
		back := n - 1 - x
		c.clearance[x] = min(c.clearance[x], c.clearance[x-1]+distance(c.U[x], c.U[x-1]))
		c.clearance[back] = min(c.clearance[back], c.clearance[back+1]+distance(c.U[back], c.U[back+1]))
	}
}

func distance(a, b float32) float32 { return float32(math.Abs(float64(a - b))) }

// mendKinks replaces those values, of the samples from first on, whose filter reaches a kink. One that draws on anything
// missing becomes NaN.
func (p *Plan) mendKinks(values []float32, first int, c *Curve, im *Image[float32], gain, offset float32) {
	fx, fy := &p.x.sharp, &p.y.sharp
	reach, gaps := float32(fx.taps)/2, slices.Contains(im.present, false)
	for i, place := range c.U[first:][:len(values)] {
		u := place*gain + offset
		if c.clearance[first+i] > reach+distance(u, place) {
			continue
		}
		left, across := fx.at(u)
		top, down := fy.at(c.V[first+i] + c.dy)
		row := top - im.first
		values[i] = nan32
		if left >= 0 && left+fx.stride <= im.width && row >= 0 && row+fy.taps <= len(im.present) && (!gaps || im.hasAll(top, top+fy.taps)) {
			values[i] = weighted(im.pix[row*im.stride+left:], im.stride, across[:fx.stride], down)
		}
	}
}

// weighted returns the sum of down[j] across[i] pix[j stride + i]. The length of across is a multiple of four.
func weighted(pix []float32, stride int, across, down []float32) (sum float32) {
	for i := 0; i < len(across); i += 4 {
		w := (*[4]float32)(across[i:])
		for j, weight := range down {
			v := (*[4]float32)(pix[j*stride+i:])
			sum += weight * (w[0]*v[0] + w[1]*v[1] + (w[2]*v[2] + w[3]*v[3]))
		}
	}
	return sum
}

// Jumps reports whether a field jumps between its pixels 0 and 1, so that nothing can be interpolated there: whether their
// difference is a quarter of a pixel from what pixels -1 and 2 give. A parabola has no jump.
func Jumps(field func(pixel int) (dx, dy float32)) bool {
	var dx, dy [4]float32
	for i := range dx {
		dx[i], dy[i] = field(i - 1)
	}
	return max(distance(dx[2]-dx[1], (dx[3]-dx[0])/3), distance(dy[2]-dy[1], (dy[3]-dy[0])/3)) > 0.25
}
