// Package fft is a two-dimensional complex Fourier transform in float32, for sizes 2^a * 3^b.
//
// It runs the Stockham algorithm down all columns at once, so that the inner loops are long and
// contiguous. gonum's transform, which the tests compare it with, is one-dimensional and float64, and too
// slow for the hundreds of transforms that a tile takes.
//
// It is a building block.
package fft

import (
	"math"

	"github.com/hsregd/hsregd/kernel/vec"
)

// Size returns the least size that the transform takes and that is n or more. It is 1 or a multiple of 8.
func Size(n int) int {
	if n <= 1 {
		return 1
	}
	for n = vec.Pad(n); ; n += vec.Lanes {
		rest := n
		for radix := radixOf(rest); radix > 0; radix = radixOf(rest) {
			rest /= radix
		}
		if rest == 1 {
			return n
		}
	}
}

func radixOf(n int) int {
	for radix := 4; radix >= 2; radix-- {
		if n%radix == 0 {
			return radix
		}
	}
	return 0
}

// Plan transforms arrays of one size. An array holds W*H real parts and then W*H imaginary parts, each
// row by row. A spectrum is stored transposed: frequency (i across, j down) is at index i*H + j.
// A Plan is not safe for concurrent use.
type Plan struct {
	W, H         int
	across, down []float32 // twiddles, in the order of use
	scratch      []float32
	row          *row // nil unless the plan was made for a single row
}

// NewPlan makes a plan. Both sizes must be results of Size.
func NewPlan(w, h int) *Plan {
	p := NewBarePlan(max(w, h))
	p.Lend(make([]float32, 2*w*h))
	if h == 1 {
		p.row = newRow(w)
	}
	p.Resize(w, h)
	return p
}

// NewBarePlan makes a plan for any sizes of at most side. It needs Resize and Lend before it transforms.
func NewBarePlan(side int) *Plan {
	return &Plan{across: make([]float32, 0, 2*side), down: make([]float32, 0, 2*side)}
}

// Lend gives the plan its scratch memory, which is as large as an array.
func (p *Plan) Lend(scratch []float32) { p.scratch = scratch }

// Resize changes the plan to sizes no larger than those that it was made with, without allocating.
func (p *Plan) Resize(w, h int) {
	if w != Size(w) || h != Size(h) {
		panic("fft: sizes must come from Size")
	}
	if w == p.W && h == p.H {
		return
	}
	p.W, p.H = w, h
	if p.isRow() {
		p.row.resize(w)
	} else {
		p.across, p.down = twiddles(p.across[:0], w), twiddles(p.down[:0], h)
	}
}

func (p *Plan) isRow() bool { return p.row != nil && p.H == 1 && p.W > 1 }

func twiddles(dst []float32, n int) []float32 {
	for ; n > 1; n /= radixOf(n) {
		radix := radixOf(n)
		for p := range n / radix {
			for k := 1; k < radix; k++ {
				sin, cos := math.Sincos(-2 * math.Pi * float64(p*k) / float64(n))
				dst = append(dst, float32(cos), float32(sin))
			}
		}
	}
	return dst
}

// Frequency returns the angular frequency, in radians for each step, of index i of a transform of size n.
func Frequency(i, n int) float64 {
	if 2*i > n {
		i -= n
	}
	return 2 * math.Pi * float64(i) / float64(n)
}

// parts is a complex array, split.
type parts struct{ re, im []float32 }

func (p *Plan) split(a []float32) parts { return parts{a[:p.W*p.H], a[p.W*p.H : 2*p.W*p.H]} }

// Forward replaces an array by its spectrum. It is not normalised.
func (p *Plan) Forward(a []float32) { p.transform(p.split(a), p.W, p.H, p.across, p.down) }

// Inverse replaces a spectrum by its array, times W*H. It is the adjoint of Forward.
func (p *Plan) Inverse(a []float32) {
	// Exchanging the real and imaginary parts before and after turns a transform into its inverse.
	s := p.split(a)
	p.transform(parts{s.im, s.re}, p.H, p.W, p.down, p.across)
}

func (p *Plan) transform(data parts, w, h int, across, down []float32) {
	if p.isRow() {
		p.row.transform(data, p.split(p.scratch))
		return
	}
	from, to := columns(data, p.split(p.scratch), w, h, down)
	rows(data, from, to, w, h, across)
}

// rows transforms the h rows of from, and leaves their transpose in dst. One of from and to is dst.
func rows(dst, from, to parts, w, h int, twiddles []float32) {
	if w > 1 && h > 1 {
		vec.Transpose(to.re, h, from.re, w, w, h)
		vec.Transpose(to.im, h, from.im, w, w, h)
		from, to = to, from
	}
	from, _ = columns(from, to, h, w, twiddles)
	if &from.re[0] != &dst.re[0] {
		copy(dst.re, from.re)
		copy(dst.im, from.im)
	}
}

// columns transforms w columns of n values, and returns the array that holds the result and the other.
func columns(from, to parts, w, n int, twiddles []float32) (result, spare parts) {
	for run := w; n > 1; from, to = to, from {
		radix := radixOf(n)
		n /= radix
		for p := range n {
			in, out := p*run, p*run*radix
			vec.Butterfly(to.re[out:], to.im[out:], run, from.re[in:], from.im[in:], n*run, run, twiddles[:2*radix-2])
			twiddles = twiddles[2*radix-2:]
		}
		run *= radix
	}
	return from, to
}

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
