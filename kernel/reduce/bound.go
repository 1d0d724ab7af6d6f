package reduce

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/floats"

	"github.com/hsregd/hsregd/kernel/linalg"
)

// Likeness returns the correlation between the gradients of each two bands, which is zero unless both are
// usable.
func (s *Sample) Likeness() [][]float64 {
	k, r := len(s.used), s.information(Translation)
	likeness := make([][]float64, len(s.Bands))
	for band := range likeness {
		likeness[band] = make([]float64, len(s.Bands))
	}
	for i, a := range s.used {
		for j, b := range s.used {
			likeness[a][b] = r[i*k+j] / math.Sqrt(r[i*k+i]*r[j*k+j]+1e-30)
		}
	}
	return likeness
}

// Bounds returns the Cramér-Rao bound of each mix, and that of all usable bands together. A bound is the
// root of the harmonic mean over the model's parameters, in pixels of RMS motion, for an image of one
// pixel: divide it by the root of the image's size. It is NaN or infinite for an image without texture.
func (s *Sample) Bounds(m Model, noise NoiseModel, mixes []Mix) (each []float64, all float64) {
	k := len(s.used)
	factor, r := s.noiseFactor(noise), s.information(m)
	if noise == Sensor {
		for i := range k {
			r[i*k+i] -= factor[i*k+i] * factor[i*k+i] / 2 // what noise adds to a central difference
		}
	}
	h := s.weights[:k]
	for _, mix := range mixes {
		clear(h)
		for j, band := range mix.Used {
			if i, found := slices.BinarySearch(s.used, band); found {
				h[i] = float64(mix.Weights[j]) * s.Bands[band].Spread
			}
		}
		information := linalg.Form(h, r, h)
		gonum.Implementation{}.Dtrmv(blas.Lower, blas.Trans, blas.NonUnit, k, factor, k, h, 1)
		each = append(each, floats.Norm(h, 2)/math.Sqrt(information)) // |Lᵀh|² is the mix's noise variance
	}
	var trace float64
	for i := range k {
		copy(h, r[i*k:][:k])
		linalg.Solve(factor, h)
		trace += h[i]
	}
	return each, math.Sqrt(1 / trace)
}
