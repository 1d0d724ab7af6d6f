// Package taylor tests gradients by the remainder of a first-order Taylor expansion.
package taylor

import (
	"math"
	"math/rand/v2"
	"testing"
)

// Random returns n seeded normal values with a standard deviation.
func Random(seed uint64, n int, deviation float64) []float32 {
	random, values := rand.New(rand.NewPCG(seed, 1)), make([]float32, n)
	for i := range values {
		values[i] = float32(deviation * random.NormFloat64())
	}
	return values
}

// Check tests the gradient of f at x, along random directions whose values are about step in size.
//
// With the right gradient g, f(x+h*d) - f(x) - h*g·d falls fourfold when h is halved. Since float32 lets h be
// halved only a few times, the remainder's odd part, which is all that a wrong gradient enters, must also be
// a small share of the slope that a random direction is expected to have.
func Check(t testing.TB, f func(gradient, x []float32) float64, x []float32, step float64) {
	t.Helper()
	gradient, scratch, moved := make([]float32, len(x)), make([]float32, len(x)), make([]float32, len(x))
	value := f(gradient, x)
	for seed := range uint64(3) {
		d := Random(100+seed, len(x), step)
		var slope, usual float64
		for i, g := range gradient {
			slope, usual = slope+float64(g)*float64(d[i]), math.Hypot(usual, step*float64(g))
		}
		remainder := func(h float32) float64 {
			for i := range x {
				moved[i] = x[i] + h*d[i]
			}
			return f(scratch, moved) - value - float64(h)*slope
		}
		const share = 0.01
		long, short := max(math.Abs(remainder(1)), math.Abs(remainder(-1))), math.Abs(remainder(0.25))
		if !(short <= long/8+share*usual/4) {
			t.Errorf("direction %d: the remainder falls from %.3g to only %.3g at a quarter of the step", seed, long, short)
		}
		if odd := 2 * (remainder(0.25) - remainder(-0.25)); !(math.Abs(odd) < share*usual) {
			t.Errorf("direction %d: the gradient gives a slope of %.5g, and differences %.5g", seed, slope, slope+odd)
		}
	}
}
