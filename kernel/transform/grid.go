// Package transform holds the transformations: each turns unknowns into a displacement, and a force on the
// displacement into one on the unknowns. A displacement pulls, so fixed pixel (x, y) shows moving position
// (x + dx, y + dy), and is kept as the coefficients of a cubic B-spline.
//
// It is a building block of package method.
package transform

import (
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
