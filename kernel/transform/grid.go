// Package transform holds the transformations: each turns unknowns into a displacement, and a force on the
// displacement into one on the unknowns. A displacement pulls, so fixed pixel (x, y) shows moving position
// (x + dx, y + dy), and is kept as the coefficients of a cubic B-spline.
//
// It is a building block of package method.
package transform

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Transformation maps unknowns to the nodes of a Grid.
type Transformation interface {
	// Size returns the number of unknowns. When all are zero, the transformation is at its start.
	Size() int
	// Apply sets nodes to the displacement of x.
	Apply(nodes, x []float32)
	// Adjoint sets gradient to the force on the unknowns of the last Apply, given the force on the nodes,
	// which it may destroy.
	Adjoint(gradient, force []float32)
}

// Grid is the nodes that cover W by H pixels (see [kernel.SplineNodes]). Their values are Cols*Rows of dx, row
// by row, and then as many of dy, in pixels.
type Grid struct{ W, H, Spacing, Cols, Rows int }

// NewGrid returns the grid of an image.
func NewGrid(w, h, spacing int) Grid {
	return Grid{w, h, spacing, kernel.SplineNodes(w, spacing), kernel.SplineNodes(h, spacing)}
}

// Size returns the number of values.
func (g Grid) Size() int { return 2 * g.Cols * g.Rows }

// Axis views the values of dx (0) or dy (1).
func (g Grid) Axis(nodes []float32, axis int) kernel.Plane {
	n := g.Cols * g.Rows
	return kernel.Plane{Pix: nodes[axis*n:][:n], W: g.Cols, H: g.Rows, Stride: g.Cols}
}

// Place returns the pixel that a column, or a row, of nodes lies on.
func (g Grid) Place(node int) float64 { return float64((node - 1) * g.Spacing) }

// taps returns the first of the four nodes that a pixel of a pyramid level lies under, and their weights.
func (g Grid) taps(pixel, level int) (first int, weights [4]float32) {
	pixel <<= level
	return pixel / g.Spacing, kernel.SplineWeights(float32(pixel%g.Spacing) / float32(g.Spacing))
}

// Expand sets field to the displacement at each pixel of a pyramid level, in that level's pixels.
func (g Grid) Expand(a *raster.Arena, field *[2]kernel.Plane, nodes []float32, level int) {
	defer a.Release(a.Mark())
	wide, scale := a.Plane(field[0].W, 2*g.Rows), 1/float32(int(1)<<level)
	for x := range wide.W {
		first, w := g.taps(x, level)
		for row := range wide.H {
			n := nodes[row*g.Cols+first:][:4]
			wide.Pix[row*wide.W+x] = scale * (w[0]*n[0] + w[1]*n[1] + w[2]*n[2] + w[3]*n[3])
		}
	}
	for y := range field[0].H {
		first, w := g.taps(y, level)
		for axis, p := range field {
			vec.Combine(p.Row(y), wide.Pix[(axis*g.Rows+first)*wide.W:], wide.W, w[:])
		}
	}
}

// Gather is the adjoint of Expand: it sets nodes to the force that a force on the pixels puts on them.
func (g Grid) Gather(a *raster.Arena, nodes []float32, force *[2]kernel.Plane, level int) {
	defer a.Release(a.Mark())
	wide, scale := a.Plane(force[0].W, 2*g.Rows), 1/float32(int(1)<<level)
	for y := range force[0].H {
		first, w := g.taps(y, level)
		for axis, p := range force {
			for k, weight := range w {
				vec.AddScaled(wide.Row(axis*g.Rows+first+k), scale*weight, p.Row(y))
			}
		}
	}
	clear(nodes)
	for x := range wide.W {
		first, w := g.taps(x, level)
		for row := range wide.H {
			n, v := nodes[row*g.Cols+first:][:4], wide.Pix[row*wide.W+x]
			n[0], n[1], n[2], n[3] = n[0]+w[0]*v, n[1]+w[1]*v, n[2]+w[2]*v, n[3]+w[3]*v
		}
	}
}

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
