package taylor

import (
	"math"
	"testing"
)

type recorder struct {
	testing.TB
	failed bool
}

func (r *recorder) Errorf(string, ...any) { r.failed = true }

func TestCheckCatchesAWrongGradient(t *testing.T) {
	for gain, wrong := range map[float64]bool{1: false, 1.05: true, 0: true, -1: true} {
		r := &recorder{TB: t}
		Check(r, func(gradient, x []float32) (sum float64) {
			for i, v := range x {
				sum, gradient[i] = sum+math.Sin(float64(v)), float32(gain*math.Cos(float64(v)))
			}
			return sum
		}, Random(1, 50, 1), 0.05)
		if r.failed != wrong {
			t.Errorf("a gradient times %g: failed is %v", gain, r.failed)
		}
	}
}
