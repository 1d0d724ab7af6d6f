package footprint

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/raster"
)

// view draws random waves, each damped exactly as a Gaussian footprint of the given variances damps it.
func view(seed uint64, variance [2]float64, shift, contrast float64) kernel.Plane {
	rng, p := rand.New(rand.NewPCG(seed, 1)), kernel.NewPlane(Side, Side)
	for range 150 {
		wx, wy := 5*rng.Float64()-2.5, 2.5*rng.Float64()
		phase := 2 * math.Pi * rng.Float64()
		size := contrast * math.Exp(-(variance[0]*wx*wx+variance[1]*wy*wy)/2) / (0.1 + wx*wx + wy*wy)
		for i := range p.Pix {
			p.Pix[i] += float32(size * math.Sin(wx*(float64(i%Side)+shift)+wy*float64(i/Side)+phase))
		}
	}
	return p
}

func TestBlurIsToldFromShiftContrastAndOtherGround(t *testing.T) {
	m := NewMeter()
	for _, unrelated := range []uint64{0, 100} {
		m.Begin(new(raster.Arena), 1, 1)
		for block := range uint64(4) {
			m.Add([]kernel.Plane{view(block, [2]float64{0.9, 0.2}, 0, 1), view(block+unrelated, [2]float64{0.3, 0.5}, 0.1, -40)})
		}
		variance, _, ok := m.Solve()
		if ok != (unrelated == 0) || ok && math.Hypot(variance[0]-0.6, variance[1]+0.3) > 0.04 {
			t.Errorf("got %v (%t), want [0.6 -0.3] of the same ground and nothing of other", variance, ok)
		}
	}
}
