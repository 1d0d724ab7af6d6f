// Package linalg factors small dense matrices in place. It exists because gonum's factorisations
// allocate, and a tile may not. Matrices are square, n by n, row by row.
package linalg

import "math"

// Cholesky replaces a symmetric matrix by the lower triangle L with L*Lᵀ equal to it, and zeroes the rest.
// It reads only the lower triangle, and reports whether the matrix was positive definite.
func Cholesky(a []float64, n int) bool {
	for i := range n {
		row := a[i*n:][:n]
		for j := range i + 1 {
			sum := row[j]
			for k, v := range a[j*n:][:j] {
				sum -= row[k] * v
			}
			switch {
			case j < i:
				row[j] = sum / a[j*n+j]
			case sum > 0 && !math.IsInf(sum, 1):
				row[j] = math.Sqrt(sum)
			default:
				return false
			}
		}
		clear(row[i+1:])
	}
	return true
}

// Forward replaces b by the solution of L*x = b.
func Forward(l, b []float64) {
	n := len(b)
	for i := range b {
		for k, v := range l[i*n:][:i] {
			b[i] -= v * b[k]
		}
		b[i] /= l[i*n+i]
	}
}

// Backward replaces b by the solution of Lᵀ*x = b.
func Backward(l, b []float64) {
	n := len(b)
	for i := n - 1; i >= 0; i-- {
		b[i] /= l[i*n+i]
		for k, v := range l[i*n:][:i] {
			b[k] -= v * b[i]
		}
	}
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
	for i := range n {
		row := dst[i*n:][:n]
		clear(row)
		row[i] = 1
		Solve(a, row)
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

// Eigen finds the eigenvalues of a symmetric matrix, largest first, by Jacobi rotations. The rows of
// vectors become the unit eigenvectors. The matrix is destroyed.
func Eigen(values, vectors, a []float64) {
	n := len(values)
	clear(vectors[:n*n])
	for i := range n {
		vectors[i*n+i] = 1
	}
	const maxSweeps = 30
	for sweep, turned := 0, true; turned && sweep < maxSweeps; sweep++ {
		turned = false
		for p := range n {
			for q := p + 1; q < n; q++ {
				if off := a[p*n+q]; off*off > 1e-20*math.Abs(a[p*n+p]*a[q*n+q])+1e-200 {
					rotate(vectors, a, n, p, q)
					turned = true
				}
			}
		}
	}
	for i := range n {
		values[i] = a[i*n+i]
		for j := i; j > 0 && values[j] > values[j-1]; j-- {
			values[j], values[j-1] = values[j-1], values[j]
			for k := range n {
				vectors[j*n+k], vectors[(j-1)*n+k] = vectors[(j-1)*n+k], vectors[j*n+k]
			}
		}
	}
}

// rotate zeroes a[p][q].
func rotate(vectors, a []float64, n, p, q int) {
	theta := (a[q*n+q] - a[p*n+p]) / (2 * a[p*n+q])
	tan := math.Copysign(1, theta) / (math.Abs(theta) + math.Sqrt(theta*theta+1))
	cos := 1 / math.Sqrt(tan*tan+1)
	sin := tan * cos
	for k := range n {
		a[k*n+p], a[k*n+q] = cos*a[k*n+p]-sin*a[k*n+q], sin*a[k*n+p]+cos*a[k*n+q]
	}
	for _, m := range [2][]float64{a, vectors} {
		for k := range n {
			m[p*n+k], m[q*n+k] = cos*m[p*n+k]-sin*m[q*n+k], sin*m[p*n+k]+cos*m[q*n+k]
		}
	}
}
