package fft

import (
	"math"

	"github.com/hsregd/hsregd/kernel/vec"
)

// row transforms a single row by the four-step algorithm (Bailey 1990), since one column leaves the inner loops nothing
// to run along. The row's n values are folded into m rows of w. With ω(n) = exp(-2πi/n),
//
//	X[j + m·k] = Σ_b ω(w)^(b·k) · ω(n)^(b·j) · Σ_a ω(m)^(a·j) · x[w·a + b]
//
// which is the transform of that array, with a factor between its two passes.
type row struct {
	across, down []float32 // twiddles
	// factors has the cosines of those between the passes, then their sines, and then the sines negated.
	factors []float32
}

// foldedWidth is w. It divides every size but 1.
const foldedWidth = vec.Lanes

func newRow(n int) *row {
	return &row{across: twiddles(nil, foldedWidth), down: make([]float32, 0, 2*n/foldedWidth), factors: make([]float32, 3*n)}
}

func (r *row) resize(n int) {
	r.down, r.factors = twiddles(r.down[:0], n/foldedWidth), r.factors[:3*n]
	for i := range n {
		j, b := i/foldedWidth, i%foldedWidth
		sin, cos := math.Sincos(-2 * math.Pi * float64(b*j) / float64(n))
		r.factors[i], r.factors[n+i], r.factors[2*n+i] = float32(cos), float32(sin), float32(-sin)
	}
}

func (r *row) transform(data, spare parts) {
	n := len(data.re)
	cos, sin, minusSin := r.factors[:n], r.factors[n:2*n], r.factors[2*n:]
	from, to := columns(data, spare, foldedWidth, n/foldedWidth, r.down)
	vec.Mul(to.re, from.re, cos)
	vec.AddProduct(to.re, from.im, minusSin)
	vec.Mul(to.im, from.im, cos)
	vec.AddProduct(to.im, from.re, sin)
	rows(data, to, from, foldedWidth, n/foldedWidth, r.across)
}
