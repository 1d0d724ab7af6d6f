// Package spectral holds what the regularisers share. Each is a differential operator on a periodic grid, and
// so a factor for each Fourier mode. A vector field is transformed as one complex array: dx + i·dy.
package spectral

import (
	"github.com/hsregd/hsregd/kernel/fft"
	"github.com/hsregd/hsregd/kernel/vec"
)

// CauchyNavier is the operator L = (Gamma - Alpha·∇²)^Power (Beg et al. 2005; Liao 2019, equation 3.37).
type CauchyNavier struct {
	Alpha, Gamma float64
	Power        int
}

// Symbol returns the eigenvalue of L for a wave, given that of -∇².
func (l CauchyNavier) Symbol(laplacian float64) float64 {
	symbol := 1.0
	for range l.Power {
		symbol *= l.Gamma + l.Alpha*laplacian
	}
	return symbol
}

// Scale sets dst to src times a factor for each mode. They may hold any number of arrays of modes.
func Scale(dst, src, factors []float32) {
	for at := 0; at < len(dst); at += len(factors) {
		vec.Mul(dst[at:][:len(factors)], src[at:], factors)
	}
}

// Synthesise sets field to the sum of the modes, each times its coefficient and its gain.
func Synthesise(plan *fft.Plan, field, coefficients, gains []float32) {
	Scale(field, coefficients, gains)
	plan.Inverse(field)
}

// Analyse is the transpose of Synthesise. It destroys field, which may be the same as coefficients.
func Analyse(plan *fft.Plan, coefficients, field, gains []float32) {
	plan.Forward(field)
	Scale(coefficients, field, gains)
}

// CopyNodes copies the first cols by rows values of both components of a vector field, as between the nodes and
// the larger grid of a transform.
func CopyNodes(dst []float32, dstStride int, src []float32, srcStride, cols, rows int) {
	for axis := range 2 {
		for row := range rows {
			copy(dst[axis*len(dst)/2+row*dstStride:][:cols], src[axis*len(src)/2+row*srcStride:])
		}
	}
}
