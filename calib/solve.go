package calib

import (
	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/kernel"
)

// solver is a method: the one stage that differs between them. The default is in solve_default.go, and the
// papers' are in solve_published.go.
type solver interface {
	// solve finds the field of the estimator's tile from dst.from, and reports whether it found any. It leaves the
	// moving detector loaded.
	solve(dst *solution) bool
}

// solution is what a solver finds, and what verification finds of that.
type solution struct {
	from start
	// tile has the field, and the solver's part of the quality.
	tile Tile
	// variance is that of the field, in px^2, and information the Fisher information that the images gave, in 1/px^2.
	// Both are at nodes that lie spacing apart.
	variance, information kernel.Plane
	spacing               int
	// hyperparameters are those of relief and jitter that the field was found with.
	hyperparameters Habit
	// drift is the steady part of the change from the middle of the tile to its end, in pixels.
	drift [2]float64
	// mixes says which bands were compared. hasChannels is set if the estimator's channels are still those.
	mixes       mixes
	hasChannels bool
	// compared is set if the estimator's comparison and cells are those of this field.
	compared bool

	verification
	// misfit is the variance that verification adds at each corner of its cells, in px^2, and spread is scratch.
	misfit kernel.Plane
	spread []float32
	// rival is the distance, in pixels, to another solution that is as good, or zero.
	rival float64
}

// leastSpacing is the least distance between the nodes of any method's field.
const leastSpacing = 2

func newSolution(w, h int) *solution {
	cols, rows := compare.CellCount(w)+1, compare.CellCount(h)+1
	s := &solution{misfit: kernel.NewPlane(cols, rows), spread: make([]float32, cols*rows)}
	s.windows = make([]window, cols*rows)
	s.shape(span{samples: w, lines: h}, leastSpacing)
	return s
}

// solutionValues returns about how many float32 values newSolution takes.
func solutionValues(w, h int) int64 {
	nodes := int64(kernel.SplineNodes(w, leastSpacing)) * int64(kernel.SplineNodes(h, leastSpacing))
	return nodes*21/4 + 7*int64(compare.CellCount(w)+1)*int64(compare.CellCount(h)+1)
}

// shape sizes the solution for a field.
func (s *solution) shape(at span, spacing int) {
	s.tile.shape(at.first, at.lines, at.samples, spacing)
	nodes := s.tile.grid(s.tile.Sigma)
	s.variance = s.variance.Resized(nodes.W, nodes.H)
	s.information = s.information.Resized(nodes.W, nodes.H)
	s.spacing, s.compared = spacing, false
}
