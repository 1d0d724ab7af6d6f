package linalg_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/hsregd/hsregd/internal/heaptest"
	"github.com/hsregd/hsregd/kernel/linalg"
)

func ExampleSolve() {
	a, b := []float64{4, 2, 2, 5}, []float64{8, 12}
	linalg.Cholesky(a, 2)
	linalg.Solve(a, b)
	fmt.Println(b)
	// Output: [1 2]
}

func TestMatchesGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{1, 2, 5, 16} {
		root := mat.NewDense(n, n+2, nil)
		root.Apply(func(_, _ int, _ float64) float64 { return rng.NormFloat64() }, root)
		var a, want mat.Dense
		a.Mul(root, root.T())
		data := a.RawMatrix().Data

		inverse := make([]float64, n*n)
		if err := want.Inverse(&a); err != nil || !linalg.Invert(inverse, slices.Clone(data), n) {
			t.Fatalf("n = %d: not inverted: %v", n, err)
		}
		if !mat.EqualApprox(mat.NewDense(n, n, inverse), &want, 1e-9) {
			t.Errorf("n = %d: the inverse differs from gonum's", n)
		}

		var eigen mat.EigenSym
		eigen.Factorize(mat.NewSymDense(n, data), false)
		values, vectors := make([]float64, n), make([]float64, n*n)
		linalg.Eigen(values, vectors, slices.Clone(data))
		for i, value := range values {
			v, want := vectors[i*n:][:n], eigen.Values(nil)[n-1-i]
			if math.Abs(value-want) > 1e-9 || math.Abs(linalg.Form(v, data, v)-want) > 1e-9 {
				t.Errorf("n = %d: eigenpair %d has value %g, want %g", n, i, value, want)
			}
		}
	}
}

func TestCholeskyRefusesIndefinite(t *testing.T) {
	for _, a := range [][]float64{{1, 2, 2, 1}, {math.NaN(), 0, 0, 1}, {0, 0, 0, 0}} {
		if linalg.Cholesky(slices.Clone(a), 2) {
			t.Errorf("%v was factored", a)
		}
	}
}

func TestEigenOfWhatIsNotFinite(t *testing.T) {
	for _, bad := range []float64{math.NaN(), math.Inf(1)} {
		values, vectors := make([]float64, 2), make([]float64, 4)
		linalg.Eigen(values, vectors, []float64{1, bad, bad, 1})
		if !math.IsNaN(values[0]) || !math.IsNaN(vectors[3]) {
			t.Errorf("%g gives %v and %v", bad, values, vectors)
		}
	}
}

func TestArraysStayOnTheStack(t *testing.T) {
	allocations := heaptest.Least(func() {
		a := [4]float64{4, 2, 2, 5}
		var inverse, vectors [4]float64
		var values [2]float64
		linalg.Eigen(values[:], vectors[:], a[:])
		linalg.Invert(inverse[:], a[:], 2)
	}).Objects
	if allocations > 0 {
		t.Errorf("%d allocations", allocations)
	}
}
