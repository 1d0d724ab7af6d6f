// Package solve is the one stage of a tile that differs between methods: it finds a field, and its posterior, from
// one start.
//
// The default (default.go) minimises a negative log posterior, by package lddmm. For the channels F and M, their
// weights w and the dispersion κ, and a field u of a trend c, line offsets j and the flow of velocities v:
//
//	E = Σ w·(M(p + u(p)) - F(p))²/2κ + ½|Lv|² + ½|L'j|² + ½(c - m)ᵀP(c - m)
//
// The best of all starts then gets the terms that held-out pixels call for: offsets of lines and columns (terms.go), and
// finer nodes (detail.go). The papers' methods (published.go) have their energies in package method.
package solve

import (
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
)

// Solver is a method.
type Solver interface {
	// Solve finds the field of a scene from dst.From, and reports whether it found any. It leaves the moving detector
	// loaded. The match is what it has already made of the field's channels, which stay borrowed from the arena. It adds
	// to dst.Iterations.
	Solve(dst *record.Solution, s *scene.Scene) (scene.Match, bool)
	// Refine adds to the best solution what the method keeps for last, and returns the match of the field that it leaves.
	// match is the solution's own, or empty. anchor, unless nil, is the ground's solution where the best has followed
	// another layer too.
	Refine(dst *record.Solution, s *scene.Scene, match scene.Match, anchor *record.Solution) scene.Match
}
