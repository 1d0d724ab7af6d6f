package resample

import (
	"math"
	"testing"

	"github.com/hsregd/hsregd/kernel"
)

func TestSincFollowsAFineWave(t *testing.T) {
	wave := func(u, v float64) float64 { return math.Sin(1.5*u - 1.1*v) }
	p := kernel.NewPlane(20, 16)
	for i := range p.Pix {
		p.Pix[i] = float32(wave(float64(i%p.W), float64(i/p.W)))
	}
	for u := 4.0; u < 15; u += 0.23 {
		if v := 11 - u/2; math.Abs(Sinc(p, u, v)-wave(u, v)) > 0.02 {
			t.Errorf("at %.2f, %.2f: got %.4f, want %.4f", u, v, Sinc(p, u, v), wave(u, v))
		}
	}
	if got := Sinc(p, 19, 15); math.Abs(got-wave(19, 15)) > 1e-6 || !math.IsNaN(Sinc(p, 19.01, 3)) || !math.IsNaN(Sinc(p, 3, -0.01)) {
		t.Errorf("the last pixel is %g, or there are values beyond the edge", got)
	}
}
