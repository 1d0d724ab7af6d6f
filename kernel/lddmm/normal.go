package lddmm

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/moments"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Term is the part of the energy that compares the images.
type Term interface {
	// Linearise fills the five planes of dst, at dst.Level, for the given field.
	Linearise(dst *Normal, f *Field)
}

// Normal is a Term near one field: its gradient G and Gauss-Newton curvature S with respect to the
// displacement, summed over cells. A cell is one row of a pyramid level between two columns of nodes. Each
// plane has a row of Stride values for each of the level's Height rows, with zeros after the cells.
type Normal struct {
	Grid
	Level, Height int
	GX, GY        []float32
	XX, XY, YY    []float32

	// down holds the spline's weights for the rows between two rows of nodes, and up their transpose.
	down, up       [4 * Spacing]float32
	across         [4]float32
	cells          [2][]float32 // a field, at the centre of each cell
	products       [2][]float32 // the curvature times cells
	centres, spare []float32
	ones           []float32
	// memory holds the nine planes, the curvature's first.
	memory []float32
	// sums and totals gather a product for the centres and for the lines.
	sums, totals []float32
}

// newNormal prepares for tiles up to the given grid.
func newNormal(g Grid) *Normal {
	lines := (g.Rows - 3) * Spacing
	n := &Normal{
		centres: make([]float32, 2*g.nodes()+vec.Lanes), sums: make([]float32, 2*g.nodes()+vec.Lanes),
		spare: make([]float32, 4*g.Stride), ones: make([]float32, g.Stride), totals: make([]float32, 2*totalSize*lines),
	}
	n.memory = make([]float32, len(n.planes())*lines*g.Stride)
	vec.Fill(n.ones, 1)
	return n
}

// totalSize is how many values vec.SplineCurvature keeps for each line and axis.
const totalSize = 1 << totalHalvings

const totalHalvings = 4

func (n *Normal) planes() [9]*[]float32 {
	return [...]*[]float32{&n.XX, &n.XY, &n.YY, &n.GX, &n.GY, &n.cells[0], &n.cells[1], &n.products[0], &n.products[1]}
}

// reset zeroes the planes and sizes them for a grid and a level.
func (n *Normal) reset(g Grid, level int) {
	n.Grid, n.Level = g, level
	n.Height = Shrink(g.Lines, level)
	step := n.nodeStep()
	size := (g.Rows - 3) * step * g.Stride
	for i, plane := range n.planes() {
		*plane = n.memory[i*size:][:size:size]
	}
	clear(n.term())
	n.across = kernel.SplineWeights(float32(step-1) / float32(2*step))
	for row := range step {
		for k, w := range kernel.SplineWeights(float32(row) / float32(step)) {
			n.down[4*row+k], n.up[k*step+row] = w, w
		}
	}
}

// nodeStep is the level's pixels from one node to the next.
func (n *Normal) nodeStep() int { return Spacing >> n.Level }

// term returns the five planes that a Term fills.
func (n *Normal) term() []float32 { return n.memory[:5*len(n.XX)] }

// scale multiplies the term by a factor.
func (n *Normal) scale(factor float32) { vec.Affine(n.term(), factor, n.term(), 0) }

// findCentres sets n.centres to a field's nodes, filtered across to the centres of the cells. The filter reads three
// values beyond the nodes, for cells that lie in the padding.
func (n *Normal) findCentres(f *Field) { vec.Combine(n.centres[:2*n.nodes()], f.data, 1, n.across[:]) }

// clearSums returns zeros for each centre of both axes, to which spreadSums is then applied.
func (n *Normal) clearSums() []float32 {
	clear(n.sums)
	return n.sums[vec.Lanes:]
}

// spreadSums is the adjoint of findCentres.
func (n *Normal) spreadSums(dst *Field) {
	vec.Combine(dst.flow(), n.sums[vec.Lanes-3:], 1, []float32{n.across[3], n.across[2], n.across[1], n.across[0]})
}

// sample sets n.cells to a field's values at the centres of the cells.
func (n *Normal) sample(f *Field) {
	step, stride := n.nodeStep(), n.Stride
	n.findCentres(f)
	for axis, cells := range n.cells {
		for row := range n.Rows - 3 {
			vec.Mix(cells[row*step*stride:], stride, n.centres[axis*n.nodes()+row*stride:], stride, n.down[:4*step], 4, stride)
		}
		jitter := f.Jitter(axis)
		for y := range n.Height {
			row := cells[y*stride:][:stride]
			vec.Affine(row, 1, row, jitter[y<<n.Level])
		}
	}
}

// gradient sets dst to the term's gradient with respect to a field's nodes and line offsets. It is the adjoint of sample.
func (n *Normal) gradient(dst *Field) {
	step, stride := n.nodeStep(), n.Stride
	sums := n.clearSums()
	for axis, gradient := range [2][]float32{n.GX, n.GY} {
		for row := range n.Rows - 3 {
			vec.Mix(n.spare, stride, gradient[row*step*stride:], stride, n.up[:4*step], step, stride)
			vec.AddScaled(sums[axis*n.nodes()+row*stride:][:4*stride], 1, n.spare)
		}
		jitter := dst.Jitter(axis)
		clear(jitter)
		for y := range n.Height {
			jitter[y<<n.Level] = vec.Dot(gradient[y*stride:][:stride], n.ones)
		}
	}
	n.spreadSums(dst)
}

// multiplyCells sets n.products to the change in each cell's gradient that a change of field makes.
func (n *Normal) multiplyCells(change *Field) {
	n.sample(change)
	vec.Mul(n.products[0], n.XX, n.cells[0])
	vec.AddProduct(n.products[0], n.XY, n.cells[1])
	vec.Mul(n.products[1], n.YY, n.cells[1])
	vec.AddProduct(n.products[1], n.XY, n.cells[0])
}

// multiply sets dst, which may be change, to the term's curvature times a change of field.
func (n *Normal) multiply(dst, change *Field) {
	const perLine = 2 + 4
	step, stride := n.nodeStep(), n.Stride
	n.findCentres(change)
	sums, totals := n.clearSums(), n.totals[:2*totalSize*n.Height]
	clear(totals)
	var lines [perLine * Spacing]float32
	for y := range step {
		copy(lines[y*perLine+2:], n.down[4*y:][:4])
	}
	dx, dy := change.Jitter(0), change.Jitter(1)
	for row := 0; row*step < n.Height; row++ {
		first := row * step
		count := min(step, n.Height-first)
		for y := range count {
			lines[y*perLine], lines[y*perLine+1] = dx[(first+y)<<n.Level], dy[(first+y)<<n.Level]
		}
		vec.SplineCurvature(sums[row*stride:], n.centres[row*stride:], n.nodes(), n.memory[first*stride:], len(n.XX),
			lines[:count*perLine], totals[2*totalSize*first:], stride)
	}
	n.spreadSums(dst)
	totals = moments.Halve(totals, totalHalvings)
	clear(dst.lineOffsets())
	dx, dy = dst.Jitter(0), dst.Jitter(1)
	for y := range n.Height {
		dx[y<<n.Level], dy[y<<n.Level] = totals[2*y], totals[2*y+1]
	}
}

// dispersion returns Σ|g|² / Σ trace S over the squares between nodes, for the gradient g that is left after a
// change. If the Term were a true log likelihood, the variance of g would be S and this would be 1. Pixels are not
// independent and channels repeat each other, so it is more: the dispersion of quasi-likelihood (Wedderburn 1974).
func (n *Normal) dispersion(change *Field) float32 {
	n.multiplyCells(change)
	step, stride := n.nodeStep(), n.Stride
	var scatter, predicted float32
	for axis, gradient := range [2][]float32{n.GX, n.GY} {
		vec.AddScaled(n.products[axis], 1, gradient)
		for row := range n.Rows - 3 {
			sums := n.spare[:stride]
			vec.Combine(sums, n.products[axis][row*step*stride:], stride, n.ones[:step])
			scatter += vec.Dot(sums, sums)
		}
	}
	for y := range n.Height {
		predicted += vec.Dot(n.ones[:stride], n.XX[y*stride:]) + vec.Dot(n.ones[:stride], n.YY[y*stride:])
	}
	return scatter / (predicted + 1e-20)
}
