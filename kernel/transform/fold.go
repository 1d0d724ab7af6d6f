package transform

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
)

// MinJacobian returns the least determinant of the derivative of a field's map, by central differences
// inside and one-sided ones on the border. The map folds where that is not positive.
func MinJacobian(field *[2]kernel.Plane) float32 {
	dx, dy, least := field[0], field[1], float32(math.Inf(1))
	for y := range dx.H {
		up, down := max(y-1, 0), min(y+1, dx.H-1)
		sy := 1 / float32(max(down-up, 1))
		for x := range dx.W {
			left, right := max(x-1, 0), min(x+1, dx.W-1)
			sx := 1 / float32(max(right-left, 1))
			xx, xy := (dx.At(right, y)-dx.At(left, y))*sx, (dx.At(x, down)-dx.At(x, up))*sy
			yx, yy := (dy.At(right, y)-dy.At(left, y))*sx, (dy.At(x, down)-dy.At(x, up))*sy
			least = min(least, (1+xx)*(1+yy)-xy*yx)
		}
	}
	return least
}

// Squeeze is a penalty that keeps a map from folding: gain times the squared shortfall, below least, of the
// Jacobian at each corner of each cell of nodes. It adds its gradient to force, and is zero for most maps.
func (g Grid) Squeeze(force, nodes []float32, least, gain float32) (energy float64) {
	n, s := g.Cols*g.Rows, 1/float32(g.Spacing)
	for row := range g.Rows - 1 {
		for cell := row * g.Cols; cell < (row+1)*g.Cols-1; cell++ {
			for corner := range 4 {
				// The corner's two sides start at these nodes.
				across, down := cell+corner/2*g.Cols, cell+corner%2
				xx, yx := 1+s*(nodes[across+1]-nodes[across]), s*(nodes[n+across+1]-nodes[n+across])
				xy, yy := s*(nodes[down+g.Cols]-nodes[down]), 1+s*(nodes[n+down+g.Cols]-nodes[n+down])
				short := least - (xx*yy - xy*yx)
				if short <= 0 {
					continue
				}
				energy += float64(gain * short * short)
				push := func(from, to int, slope float32) {
					force[to] -= 2 * gain * short * s * slope
					force[from] += 2 * gain * short * s * slope
				}
				push(across, across+1, yy)
				push(n+across, n+across+1, -xy)
				push(down, down+g.Cols, -yx)
				push(n+down, n+down+g.Cols, xx)
			}
		}
	}
	return energy
}
