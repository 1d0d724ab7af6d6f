// Package linalg is a building block: gonum's LAPACK and BLAS for small dense matrices, in a form that allocates
// nothing once warm. Matrices are square, n by n, row by row.
package linalg

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	blasgonum "gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	lapackgonum "gonum.org/v1/gonum/lapack/gonum"
)

// workspaces holds the memory that no call is using. LAPACK reaches BLAS through an interface, so an array that
// it is given moves from the caller's stack to the heap; it is given a copy instead. A sync.Pool would be emptied
// by the garbage collector. The capacity is more calls than run at once.
var workspaces = make(chan []float64, 256)

func borrow(n int) (work []float64) {
	select {
	case work = <-workspaces:
	default:
	}
	return slices.Grow(work[:0], n)[:n]
}

func giveBack(work []float64) {
	select {
	case workspaces <- work:
	default:
	}
}

// Cholesky replaces a symmetric matrix by the lower triangle L with L*Lᵀ equal to it, and zeroes the rest.
// It reads only the lower triangle, and reports whether the matrix was positive definite.
func Cholesky(a []float64, n int) bool {
	work := borrow(n * n)
	defer giveBack(work)
	copy(work, a)
	// Dpotf2 is Potrf without its blocks, whose products start goroutines when a matrix is large.
	ok := lapackgonum.Implementation{}.Dpotf2(blas.Lower, n, work, max(n, 1))
	clear(a[:n*n])
	for i := range n {
		copy(a[i*n:], work[i*n:][:i+1])
		ok = ok && !math.IsInf(a[i*n+i], 1)
	}
	return ok
}

// Forward replaces b by the solution of L*x = b.
func Forward(l, b []float64) {
	blasgonum.Implementation{}.Dtrsv(blas.Lower, blas.NoTrans, blas.NonUnit, len(b), l, max(len(b), 1), b, 1)
}

// Backward replaces b by the solution of Lᵀ*x = b.
func Backward(l, b []float64) {
	blasgonum.Implementation{}.Dtrsv(blas.Lower, blas.Trans, blas.NonUnit, len(b), l, max(len(b), 1), b, 1)
}

// Solve replaces b by the solution of A*x = b, given the Cholesky factor of A.
func Solve(l, b []float64) {
	Forward(l, b)
	Backward(l, b)
}

// Invert sets dst to the inverse of a symmetric matrix, which it replaces by its Cholesky factor. It
// reports whether the matrix was positive definite.
func Invert(dst, a []float64, n int) bool {
	if !Cholesky(a, n) {
		return false
	}
	clear(dst[:n*n])
	for i := range n {
		dst[i*n+i] = 1
		Solve(a, dst[i*n:][:n])
	}
	return true
}

// Form returns uᵀ*A*v.
func Form(u, a, v []float64) (sum float64) {
	for i, ui := range u {
		for j, vj := range v {
			sum += ui * a[i*len(v)+j] * vj
		}
	}
	return sum
}

// Eigen finds the eigenvalues of a symmetric matrix, largest first, by Syev. The rows of vectors become the unit
// eigenvectors, each with its largest element positive. The lower triangle defines the matrix, and vectors may
// be the same as a. If any of a is not finite, all become NaN.
func Eigen(values, vectors, a []float64) {
	n := len(values)
	work := borrow(n*n + 4*n + 1)
	defer giveBack(work)
	columns, rising := work[:n*n], work[n*n:][:n]
	scratch := work[n*n+n:] // too little for Syev's blocks, which start goroutines
	copy(columns, a)
	finite := !math.IsNaN(0 * floats.Sum(columns))
	if !finite || !(lapackgonum.Implementation{}).Dsyev(lapack.EVCompute, blas.Lower, n, columns, max(n, 1), rising, scratch, len(scratch)) {
		floats.AddConst(math.NaN(), work)
	}
	for i := range n {
		column := columns[n-1-i:]
		largest := max(blasgonum.Implementation{}.Idamax(n, column, n), 0)
		values[i] = rising[n-1-i]
		for j := range n {
			vectors[i*n+j] = column[j*n] * math.Copysign(1, column[largest*n])
		}
	}
}
