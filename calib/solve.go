package calib

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
)

// solver is a method: the one stage that differs between them. The default is in solve_default.go, and the
// papers' are in solve_published.go.
type solver interface {
	// solve finds the field of the estimator's tile from a start, and reports whether it found any.
	solve(dst *solution, from *start) bool
}

// solution is what a solver finds.
type solution struct {
	// tile has the field, and the solver's part of the quality.
	tile Tile
	// variance is that of the field at each node, in px^2. information is the Fisher information that the
	// images gave near the node, in 1/px^2.
	variance, information kernel.Plane
	// hyperparameters are those of relief and jitter that the field was found with.
	hyperparameters Habit
	// mixes says which bands were compared.
	mixes mixes
	// cover is the share of the overlap where the images agree, or zero if chance could give as much.
	cover float32
}

// leastSpacing returns the least distance between the nodes of a method's field.
func leastSpacing(o *Options) int {
	if o.Method.Default() {
		return lddmm.Spacing
	}
	return 2
}

func newSolution(g *Geometry, o Options) *solution {
	s := new(solution)
	s.shape(0, o.TileLines, g.Fixed.Samples, leastSpacing(&o))
	return s
}

// shape sizes the solution for a field.
func (s *solution) shape(first, lines, samples, spacing int) {
	s.tile.shape(first, lines, samples, spacing)
	nodes := s.tile.grid(s.tile.Sigma)
	s.variance = s.variance.Resized(nodes.W, nodes.H)
	s.information = s.information.Resized(nodes.W, nodes.H)
}
