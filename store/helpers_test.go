package store_test

import (
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
)

// flatResult returns a measured tile whose displacement is the same everywhere.
func flatResult(first, lines, samples int, dx, dy float32) *calib.Result {
	const spacing = 8
	nodes := kernel.SplineNodes(samples, spacing) * kernel.SplineNodes(lines, spacing)
	r := &calib.Result{Tile: calib.Tile{
		First: first, Lines: lines, Samples: samples, Spacing: spacing,
		Nodes:  [2][]float32{slices.Repeat([]float32{dx}, nodes), slices.Repeat([]float32{dy}, nodes)},
		Jitter: [2][]float32{make([]float32, lines), make([]float32, lines)},
		Sigma:  slices.Repeat([]float32{0.05}, nodes), Sources: slices.Repeat([]byte{byte(calib.Measured)}, nodes),
		Quality: calib.Quality{Verdict: calib.Measured, MeanDX: dx, MeanDY: dy, Sigma: 0.05, MinJacobian: 1},
	}}
	r.Evidence.Valid = true
	for axis, d := range [2]float32{dx, dy} {
		r.Evidence.Slit.Terms[axis][0] = float64(d)
		for i := range calib.SlitTerms {
			r.Evidence.Slit.Covariance[axis][i*calib.SlitTerms+i] = 0.05 * 0.05
		}
	}
	r.Carry.Calibration.Fuse(&r.Evidence)
	return r
}
