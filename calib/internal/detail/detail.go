// Package detail adds to a field what is too fine or too abrupt for a flow on coarse nodes: relief a few pixels wide,
// and steps at the edges of raised things.
//
// On nodes Spacing apart it minimises the linearised squared difference of the images, plus the total variation of
// the field u, less its trend (Rudin, Osher and Fatemi 1992):
//
//	E(δ) = Σ ½ δᵀSδ + gᵀδ + λ √(|∇(u + δ)|² + ε²)
//
// Total variation costs a step no more than a ramp of the same height, so it keeps edges. Each step lags the
// diffusivity λ/√(...) (Vogel and Oman 1996), and is solved by conjugate gradients.
package detail

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/moments"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Spacing is the distance between the nodes, in pixels.
const Spacing = 2

// Products is how many of each pixel's moments a step needs.
const Products = moments.YD + 1

const iterations = 25 // of conjugate gradients

// splineTaps are the cubic B-spline at the pixels around a node.
var splineTaps = []float32{1. / 48, 8. / 48, 23. / 48, 32. / 48, 23. / 48, 8. / 48, 1. / 48}

// Prior is the penalty on a field's slopes.
type Prior struct {
	// Lambda is its weight, in nats for a pixel of height between neighbouring nodes. Epsilon is the height, in
	// pixels, below which it is quadratic.
	Lambda, Epsilon float32
}

// vector has dx and dy at each node.
type vector [2][]float32

// Refiner holds the memory for one step after another.
type Refiner struct {
	cols, n int
	// curvature is S, as xx, xy and yy.
	curvature [3][]float32
	// across and down are the diffusivity between each node and the next to its right, and below it.
	across, down []float32

	step, residual, direction, product, diagonal vector
	flux, scratch                                []float32
}

const planes = 16

// Borrow takes the memory for a tile of w by h pixels.
func (r *Refiner) Borrow(arena *raster.Arena, w, h int) {
	r.scratch = arena.Floats(2 * Products * kernel.Pitch(w))
	for _, plane := range r.planes() {
		*plane = arena.Floats(kernel.SplineNodes(w, Spacing) * kernel.SplineNodes(h, Spacing))
	}
}

// Values returns how many float32 values Borrow takes.
func Values(w, h int) int64 {
	return planes*int64(kernel.SplineNodes(w, Spacing))*int64(kernel.SplineNodes(h, Spacing)) + 2*Products*int64(kernel.Pitch(w))
}

func (r *Refiner) planes() [planes]*[]float32 {
	return [...]*[]float32{
		&r.curvature[0], &r.curvature[1], &r.curvature[2], &r.residual[0], &r.residual[1], &r.across, &r.down, &r.flux,
		&r.step[0], &r.step[1], &r.direction[0], &r.direction[1], &r.product[0], &r.product[1], &r.diagonal[0], &r.diagonal[1],
	}
}

// Step improves nodes by one Gauss-Newton step on a comparison that was made with them. trend has the part of the
// field that costs nothing. The nodes are in full-size pixels, of which the comparison's level has so many in one.
func (r *Refiner) Step(nodes, trend [2]kernel.Plane, products *kernel.Stack, pixel float32, prior Prior) {
	r.cols, r.n = nodes[0].W, len(nodes[0].Pix)
	for _, plane := range r.planes() {
		*plane = (*plane)[:r.n]
		clear(*plane)
	}
	r.gather(products)
	for axis, free := range r.direction {
		vec.Linear(free, 1/pixel, nodes[axis].Pix, -1/pixel, trend[axis].Pix, 0)
	}
	r.setDiffusivity(r.direction, prior)
	for axis, residual := range r.residual {
		r.diffuse(residual, r.direction[axis])
		vec.Affine(residual, -1, residual, 0)
	}
	r.solve()
	for axis, step := range r.step {
		// The linearisation holds for about half a pixel.
		for i, v := range step {
			nodes[axis].Pix[i] += pixel * min(max(v, -0.6), 0.6)
		}
	}
}

// gather sums the pixels' curvature and gradient under each node's B-spline. Lumping the curvature on the diagonal
// overstates it, which only shortens the step.
func (r *Refiner) gather(products *kernel.Stack) {
	n := Products * products.Pitch
	row, targets := r.scratch[:n], [Products][]float32{r.curvature[0], r.curvature[1], r.curvature[2], r.residual[0], r.residual[1]}
	for y := 0; y < products.H; y += Spacing {
		products.Smooth(row, r.scratch[n:], y, splineTaps)
		for moment, target := range targets {
			values, out := products.Channel(row, moment), target[(y/Spacing+1)*r.cols+1:]
			for x := 0; x < len(values); x += Spacing {
				out[x/Spacing] = values[x]
			}
		}
	}
}

// setDiffusivity sets the weights between neighbouring nodes for a field.
func (r *Refiner) setDiffusivity(field vector, prior Prior) {
	for i, weights := range [2][]float32{r.across, r.down} {
		gap := [2]int{1, r.cols}[i]
		weights, difference := weights[:r.n-gap], r.flux[:r.n-gap]
		vec.Fill(weights, prior.Epsilon*prior.Epsilon)
		for _, u := range field {
			vec.Linear(difference, 1, u[gap:], -1, u, 0)
			vec.AddProduct(weights, difference, difference)
		}
		vec.Sqrt(weights, weights)
		vec.Fill(difference, prior.Lambda)
		vec.Div(weights, difference, weights)
	}
	for last := r.cols - 1; last < r.n; last += r.cols {
		r.across[last] = 0
	}
}

// diffuse adds to dst the gradient of ½ Σ diffusivity·|∇u|².
func (r *Refiner) diffuse(dst, u []float32) {
	for i, weights := range [2][]float32{r.across, r.down} {
		gap := [2]int{1, r.cols}[i]
		flux := r.flux[:r.n-gap]
		vec.Linear(flux, 1, u[gap:], -1, u, 0)
		vec.Mul(flux, flux, weights)
		vec.AddScaled(dst[gap:], 1, flux)
		vec.AddScaled(dst[:r.n-gap], -1, flux)
	}
}

// multiply sets product to the equations' matrix times direction.
func (r *Refiner) multiply() {
	for axis, product := range r.product {
		vec.Mul(product, r.curvature[2*axis], r.direction[axis])
		vec.AddProduct(product, r.curvature[1], r.direction[1-axis])
		r.diffuse(product, r.direction[axis])
	}
}

// solve finds step by conjugate gradients with Jacobi's preconditioner (Nocedal and Wright 2006, algorithm 5.3).
func (r *Refiner) solve() {
	for axis, diagonal := range r.diagonal {
		vec.Linear(diagonal, 1, r.across, 1, r.down, 1e-6)
		vec.AddScaled(diagonal[1:], 1, r.across)
		vec.AddScaled(diagonal[r.cols:], 1, r.down)
		vec.AddScaled(diagonal, 1, r.curvature[2*axis])
		vec.Div(r.direction[axis], r.residual[axis], diagonal)
	}
	norm := dot(r.residual, r.direction)
	for i := 0; i < iterations && norm > 0; i++ {
		r.multiply()
		alpha := norm / dot(r.direction, r.product)
		if !(alpha > 0) {
			return
		}
		for axis := range 2 {
			vec.AddScaled(r.step[axis], alpha, r.direction[axis])
			vec.AddScaled(r.residual[axis], -alpha, r.product[axis])
			vec.Div(r.product[axis], r.residual[axis], r.diagonal[axis])
		}
		next := dot(r.residual, r.product)
		for axis, direction := range r.direction {
			vec.Linear(direction, 1, r.product[axis], next/norm, direction, 0)
		}
		norm = next
	}
}

func dot(a, b vector) float32 { return vec.Dot(a[0], b[0]) + vec.Dot(a[1], b[1]) }

// Subdivide sets the nodes of dst, which lie half as far apart, to give the same spline as those of src (Lane and
// Riesenfeld 1980).
func Subdivide(dst, src kernel.Plane) {
	last := src.H - 1
	for row := range dst.H {
		down := [2][3]float32{{0.5, 0.5, 0}, {0.125, 0.75, 0.125}}[row%2] // the same weights serve along the row
		above, middle, below := src.Row(min(row/2, last)), src.Row(min(row/2+1, last)), src.Row(min(row/2+2, last))
		blend := func(col int) float32 {
			col = min(col, src.W-1)
			return down[0]*above[col] + down[1]*middle[col] + down[2]*below[col]
		}
		out, left, centre := dst.Row(row), blend(0), blend(1)
		for col := 0; col < len(out); col += 2 {
			right := blend(col/2 + 2)
			out[col] = (left + centre) / 2
			if col+1 < len(out) {
				out[col+1] = (left + 6*centre + right) / 8
			}
			left, centre = centre, right
		}
	}
}

// Unfold smooths a field wherever its map would fold, as it does behind a tall step. It returns the least Jacobian
// that is left between the nodes.
func Unfold(nodes [2]kernel.Plane) (least float32) {
	const leastJacobian, sweeps = 0.15, 50
	dx, dy, w := nodes[0].Pix, nodes[1].Pix, nodes[0].W
	for range sweeps {
		least = 1
		for cell := range len(dx) - w - 1 {
			for corner := 0; corner < 4 && cell%w < w-1; corner++ {
				across, down := cell+corner/2*w, cell+corner%2
				jacobian := ((Spacing+dx[across+1]-dx[across])*(Spacing+dy[down+w]-dy[down]) -
					(dx[down+w]-dx[down])*(dy[across+1]-dy[across])) / (Spacing * Spacing)
				least = min(least, jacobian)
				if jacobian < leastJacobian {
					relax(dx[cell:], w)
					relax(dy[cell:], w)
				}
			}
		}
		if least >= leastJacobian {
			break
		}
	}
	return least
}

// relax draws the four nodes of a cell towards their mean.
func relax(u []float32, w int) {
	mean := (u[0] + u[1] + u[w] + u[w+1]) / 4
	for _, i := range [...]int{0, 1, w, w + 1} {
		u[i] += (mean - u[i]) / 3
	}
}
