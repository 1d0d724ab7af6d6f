package calib

import "github.com/hsregd/hsregd/kernel"

const (
	// goodCover is the share of a tile that must match for no other start to be tried.
	goodCover = 0.5
	// floorSigma is the error, in pixels, that interpolation and aliasing leave whatever the images tell.
	floorSigma = 0.01
	// leastInformation is the Fisher information, in 1/px^2, from which a node counts as measured.
	leastInformation = 0.2
	// unknownSigma is the standard error, in pixels, from which a node that was not measured is unknown.
	unknownSigma = 1.0
)

// verify keeps the trial if it is the best solution so far, and reports whether that is good enough to stop.
func (e *estimator) verify() bool {
	if e.trial.cover > e.best.cover {
		e.best, e.trial = e.trial, e.best
	}
	return e.best.cover >= goodCover
}

// label sets each node's standard error and source. Far from any texture the field is the slit's, and has
// that error too. area is how many nodes make one independent value, and bias the error that keystone leaves.
func (s *solution) label(tile *Tile, slit Slit, area float64, bias float32) {
	sigma := tile.grid(tile.Sigma)
	for col := range sigma.W {
		_, ofSlit := slit.At(tile.nodeAcross(col))
		for row := range sigma.H {
			information := inner(s.information, col, row)
			unseen := float32(ofSlit[0] / (1 + float64(information)*area*ofSlit[0]))
			total := sqrt(s.variance.At(col, row) + unseen + floorSigma*floorSigma + bias*bias)
			source := Unknown
			if information >= leastInformation {
				source = Measured
			} else if total < unknownSigma {
				source = Calibrated
			}
			sigma.Set(col, row, total)
			tile.Sources[row*sigma.W+col] = byte(source)
		}
	}
}

// inner returns the value of the nearest node that is not on the border, which lies outside the tile.
func inner(nodes kernel.Plane, col, row int) float32 {
	return nodes.At(min(max(col, 1), nodes.W-2), min(max(row, 1), nodes.H-2))
}
