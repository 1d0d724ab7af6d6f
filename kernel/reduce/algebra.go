package reduce

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"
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
	projection    [krylov * krylov]float64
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

// multiply sets dst to a square matrix times v.
func multiply(dst, matrix, v []float64) {
	n := len(v)
	gonum.Implementation{}.Dgemv(blas.NoTrans, n, n, 1, matrix, n, v, 1, 0, dst, 1)
}

// leading sets h to the vector with the largest hᵀAh / hᵀBh. factor is the Cholesky factor L of B, or nil for the
// identity. Then Lᵀh is the leading eigenvector of L⁻¹AL⁻ᵀ.
//
// Lanczos's method (Golub and Van Loan 2013, section 10.1) projects that matrix onto a small basis, and Syev solves
// the projection. Syev on the whole would take, on each tile, 12 times as long for 133 bands and 50 times for 288
// (BenchmarkLeading). A test compares the two.
func (m *algebra) leading(h, a, factor []float64) {
	k := len(h)
	basis := func(j int) []float64 { return m.basis[j*k:][:k] }
	for i := range k {
		basis(0)[i] = 2 + math.Sin(float64(i*i+1)) // any start with no symmetry
	}
	var diagonal, lengths [krylov]float64 // of the projection, which is tridiagonal
	var steps int
	for ; steps < min(k, krylov); steps++ {
		lengths[steps] = floats.Norm(basis(steps), 2)
		if lengths[steps] <= 1e-12*diagonal[0] {
			break
		}
		floats.Scale(1/lengths[steps], basis(steps))
		next := basis(steps + 1)
		copy(h, basis(steps))
		solveFactor(blas.Trans, factor, h)
		multiply(next, a, h)
		solveFactor(blas.NoTrans, factor, next)
		diagonal[steps] = floats.Dot(next, basis(steps))
		for range 2 { // once is not enough when little is left of next
			for j := range steps + 1 {
				floats.AddScaled(next, -floats.Dot(next, basis(j)), basis(j))
			}
		}
	}
	projection := m.projection[:steps*steps] // its lower triangle
	clear(projection)
	projection[0] = diagonal[0]
	for j := 1; j < steps; j++ {
		projection[j*steps+j-1], projection[j*steps+j] = lengths[j], diagonal[j]
	}
	linalg.Eigen(diagonal[:steps], projection, projection)
	gonum.Implementation{}.Dgemv(blas.Trans, steps, k, 1, m.basis, k, projection, 1, 0, h, 1)
	solveFactor(blas.Trans, factor, h)
}

// solveFactor replaces b by L⁻¹b or L⁻ᵀb. A nil factor is the identity.
func solveFactor(transpose blas.Transpose, factor, b []float64) {
	if factor != nil {
		gonum.Implementation{}.Dtrsv(blas.Lower, transpose, blas.NonUnit, len(b), factor, len(b), b, 1)
	}
}
