package fft_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/hsregd/hsregd/kernel/fft"
)

func Example() {
	a := make([]float32, 2*8)
	for i := range 8 {
		a[i] = 1
	}
	fft.NewPlan(1, 8).Forward(a)
	fmt.Println(a[:3], fft.Size(130))
	// Output: [8 0 0] 144
}

// reference gives the transposed spectrum through gonum.
func reference(a []float32, w, h int) []complex128 {
	out, row := make([]complex128, w*h), make([]complex128, w)
	for y := range h {
		for x := range row {
			row[x] = complex(float64(a[y*w+x]), float64(a[w*h+y*w+x]))
		}
		for x, c := range fourier.NewCmplxFFT(w).Coefficients(nil, row) {
			out[x*h+y] = c
		}
	}
	for x := range w {
		column := out[x*h:][:h]
		fourier.NewCmplxFFT(h).Coefficients(column, column)
	}
	return out
}

func TestMatchesGonumAndInverts(t *testing.T) {
	checkSizes(t, fft.NewPlan(144, 216), [][2]int{{8, 8}, {1, 216}, {24, 1}, {144, 32}, {16, 72}})
}

func TestSingleRowMatchesGonumAndInverts(t *testing.T) {
	checkSizes(t, fft.NewPlan(384, 1), [][2]int{{384, 1}, {8, 1}, {1, 1}, {24, 1}, {216, 1}, {256, 1}})
}

func checkSizes(t *testing.T, plan *fft.Plan, sizes [][2]int) {
	t.Helper()
	rng := rand.New(rand.NewPCG(1, 2))
	for _, size := range sizes {
		w, h := size[0], size[1]
		a := make([]float32, 2*w*h)
		for i := range a {
			a[i] = float32(rng.NormFloat64())
		}
		b := append([]float32(nil), a...)
		plan.Resize(w, h)
		plan.Forward(b)
		for i, want := range reference(a, w, h) {
			if got := complex(float64(b[i]), float64(b[w*h+i])); cmplx.Abs(got-want) > 1e-5*math.Sqrt(float64(w*h)) {
				t.Fatalf("%d x %d: coefficient %d is %v, want %v", w, h, i, got, want)
			}
		}
		plan.Inverse(b)
		for i := range a {
			if got := b[i] / float32(w*h); math.Abs(float64(got-a[i])) > 1e-5 {
				t.Fatalf("%d x %d: value %d came back as %g, not %g", w, h, i, got, a[i])
			}
		}
	}
}

func BenchmarkForward(b *testing.B) {
	plan, a := fft.NewPlan(144, 32), make([]float32, 2*144*32)
	for b.Loop() {
		plan.Forward(a)
	}
}

func BenchmarkGonum(b *testing.B) {
	across, down, a := fourier.NewCmplxFFT(144), fourier.NewCmplxFFT(32), make([]complex128, 144*32)
	for b.Loop() { // without the transposition, in gonum's favour
		for y := range 32 {
			across.Coefficients(a[y*144:][:144], a[y*144:][:144])
		}
		for x := range 144 {
			down.Coefficients(a[x*32:][:32], a[x*32:][:32])
		}
	}
}
