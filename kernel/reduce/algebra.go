package reduce

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/hsregd/hsregd/kernel/linalg"
	"github.com/hsregd/hsregd/kernel/vec"
)

// krylov is the most Lanczos steps that are taken. With fewer bands the result is exact.
const krylov = 40

// algebra is the memory for a sample's matrices, which have a row and a column for each used band.
type algebra struct {
	signal, noise []float64
	factored      bool // whether noise holds its Cholesky factor
	weights, work []float64
	basis         []float64
	small, ritz   [krylov * krylov]float64
}

func newAlgebra(bands int) algebra {
	return algebra{
		signal: make([]float64, bands*bands), noise: make([]float64, bands*bands),
		weights: make([]float64, bands), work: make([]float64, 3*bands), basis: make([]float64, (krylov+1)*bands),
	}
}

// chunk is how many products are added in float32. It also keeps the rows being multiplied in the cache.
const chunk = 512

func dot(a, b []float32) (sum float64) {
	for at := 0; at < len(a); at += chunk {
		sum += float64(vec.Dot(a[at:min(at+chunk, len(a))], b[at:]))
	}
	return sum
}

// addMoments adds to dst the mean products of a plane's rows, times gain.
func (s *Sample) addMoments(dst []float64, plane int, gain float64) {
	k := len(s.used)
	for at := 0; at < s.n; at += chunk {
		for i := range k {
			row := s.row(plane, i)[at:min(at+chunk, s.n)]
			for j := range i + 1 {
				dst[i*k+j] += gain / s.count * float64(vec.Dot(row, s.row(plane, j)[at:]))
			}
		}
	}
	for i := range k {
		for j := range i {
			dst[j*k+i] = dst[i*k+j]
		}
	}
}

func multiply(dst, matrix, v []float64) {
	for i := range dst {
		dst[i] = floats.Dot(matrix[i*len(v):][:len(v)], v)
	}
}

// leading sets h to the vector with the largest hᵀAh / hᵀBh, by Lanczos's method. factor is the Cholesky
// factor of B, or nil for the identity.
func (m *algebra) leading(h, a, factor []float64) {
	k := len(h)
	basis := func(j int) []float64 { return m.basis[j*k:][:k] }
	var diagonal, beside [krylov]float64
	for i := range k {
		basis(0)[i] = 2 + math.Sin(float64(i*i+1)) // any start with no symmetry
	}
	floats.Scale(1/floats.Norm(basis(0), 2), basis(0))
	steps := 0
	for steps < min(k, krylov) {
		next := basis(steps + 1)
		if copy(h, basis(steps)); factor != nil {
			linalg.Backward(factor, h)
		}
		if multiply(next, a, h); factor != nil {
			linalg.Forward(factor, next)
		}
		diagonal[steps] = floats.Dot(next, basis(steps))
		for range 2 { // once is not enough when little is left of next
			for j := range steps + 1 {
				floats.AddScaled(next, -floats.Dot(next, basis(j)), basis(j))
			}
		}
		length := floats.Norm(next, 2)
		beside[steps] = length
		if steps++; length <= 1e-12*diagonal[0] {
			break
		}
		floats.Scale(1/length, next)
	}
	small := m.small[:steps*steps]
	clear(small)
	for j := range steps {
		if small[j*steps+j] = diagonal[j]; j > 0 {
			small[j*steps+j-1], small[(j-1)*steps+j] = beside[j-1], beside[j-1]
		}
	}
	linalg.Eigen(diagonal[:steps], m.ritz[:steps*steps], small)
	clear(h)
	for j := range steps {
		floats.AddScaled(h, m.ritz[j], basis(j))
	}
	if factor != nil {
		linalg.Backward(factor, h)
	}
}
