// Package small solves the normal equations of two unknowns, which are too small for LAPACK to pay.
package small

// Symmetric is a symmetric 2 by 2 matrix.
type Symmetric struct{ XX, XY, YY float64 }

// Determinant returns that of the matrix.
func (m Symmetric) Determinant() float64 { return m.XX*m.YY - m.XY*m.XY }

// Solve returns the inverse of the matrix times (x, y), by Cramer's rule. That is not finite if it is singular.
func (m Symmetric) Solve(x, y float64) (u, v float64) {
	return (m.YY*x - m.XY*y) / m.Determinant(), (m.XX*y - m.XY*x) / m.Determinant()
}
