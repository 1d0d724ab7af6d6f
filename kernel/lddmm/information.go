package lddmm

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// information is the Fisher information, which is a Term's curvature, about the displacement near each node and on each line.
type information struct {
	// nodes has the channels xx, xy and yy of the curvature, for each node, averaged over its neighbours.
	nodes, raw     kernel.Stack
	lines          []float32 // the same three for each line
	scratch        []float32
	relief, jitter histogram // of the nodes, and of the lines
}

func newInformation(g Grid) *information {
	return &information{
		nodes: kernel.NewStack(g.Cols, g.Rows, 3), raw: kernel.NewStack(g.Cols, g.Rows, 3),
		lines: make([]float32, 3*g.Lines), scratch: make([]float32, 3*kernel.Pitch(g.Cols)),
	}
}

func (in *information) gather(n *Normal) {
	in.nodes.Shape(n.Cols, n.Rows, 3)
	in.raw.Shape(n.Cols, n.Rows, 3)
	clear(in.raw.Pix)
	step, stride := n.nodeStep(), n.Stride
	for c, plane := range [...][]float32{n.XX, n.XY, n.YY} {
		// A square of cells gives a quarter to each node at its corners.
		for row := range n.Rows - 3 {
			sums := in.scratch[:stride]
			vec.Combine(sums, plane[row*step*stride:], stride, n.ones[:step])
			for corner := range 4 {
				vec.AddScaled(in.raw.Plane(c).Row(row + 1 + corner/2)[1+corner%2:][:n.Cols-3], 0.25, sums)
			}
		}
		for y := range n.Lines {
			in.lines[3*y+c] = vec.Dot(n.ones[:stride], plane[y>>n.Level*stride:]) / float32(int(1)<<n.Level)
		}
	}
	in.relief, in.jitter = histogram{}, histogram{}
	for row := range n.Rows {
		in.raw.Smooth(in.nodes.Row(row), in.scratch, row, kernel.BinomialTaps)
		for col := range n.Cols {
			in.relief.add(in.atNode(col, row))
		}
	}
	for y := range n.Lines {
		in.jitter.add(in.atLine(y))
	}
}

func (in *information) atNode(col, row int) curvature {
	at, pitch := in.nodes.Pix[row*in.nodes.Stride()+kernel.Margin+col:], in.nodes.Pitch
	return curvature{at[0], at[pitch], at[2*pitch]}
}

func (in *information) atLine(y int) curvature {
	return curvature{in.lines[3*y], in.lines[3*y+1], in.lines[3*y+2]}
}

// Uncertainty fills two planes of nodes: the posterior variance of the solution along each axis, from its flow and
// its line offsets, and the Fisher information that the data gave near the node, in 1/px^2.
func (s *Solver) Uncertainty(variance, information kernel.Plane) {
	relief, jitter := s.relief.posteriorVariances(), s.jitter.posteriorVariances()
	for row := range s.grid.Rows {
		var ofLines float32
		for k := range Spacing {
			y := min(max((row-1)*Spacing-Spacing/2+k, 0), s.grid.Lines-1)
			ofLines += jitter.at(s.information.atLine(y)) / Spacing
		}
		for col := range s.grid.Cols {
			c := s.information.atNode(col, row)
			variance.Set(col, row, ofLines+relief.at(c))
			information.Set(col, row, (c.xx+c.yy)/2)
		}
	}
}
