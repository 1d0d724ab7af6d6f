package resample

import (
	"math"
	"testing"

	"github.com/hsregd/hsregd/internal/heaptest"
)

// A wave comes out where it should, damped by a Gaussian's own transform and by the pixel's area.
func TestLanczosAndBlurFollowTheirTransferFunctions(t *testing.T) {
	const across, along = 1.5, 1.1 // radians for each pixel of the result
	for _, scale := range []float64{1, 2.6} {
		wave := func(u, v float64) float64 { return math.Sin((across*u + along*v) / scale) }
		im := picture(200, 80, func(x, y int) float32 { return float32(wave(float64(x), float64(y))) })
		place := func(x float64) (u, v float64) { return 30.3 + 1.01*x*scale, 40.4 + x/50 }
		p := NewPlan(Lanczos, 200, 40, scale, scale)
		for _, sigma := range [][2]float64{{1.2, 1.2}, {0.2, 0.9}, {0.6, 0}, {0, 0}} {
			p.Blur(sigma[0]*scale, sigma[1]*scale)
			gain := 1.0
			for axis, w := range [2]float64{across, along} {
				gain *= math.Exp(-w*w*sigma[axis]*sigma[axis]/2) * math.Sin(w/2) / (scale * math.Sin(w/scale/2))
			}
			got, fast := line(p, im, place)
			for x, value := range got {
				if want := gain * wave(place(float64(x))); !(math.Abs(value-want) < 0.015) || fast != len(got) {
					t.Fatalf("scale %g, blur %v: sample %d is %g, want %g (%d fast)", scale, sigma, x, value, want, fast)
				}
			}
		}
		if n := heaptest.Least(func() { p.Blur(1, 1); p.Blur(0, 0) }).Objects; n != 0 {
			t.Errorf("a smaller blur allocates %d times", n)
		}
	}
}

func TestLanczosKeepsValuesAtPixelCentres(t *testing.T) {
	im := picture(20, 20, func(x, y int) float32 { return float32(x*x*y%17) - 3 })
	got, _ := line(NewPlan(Lanczos, 20, 20, 1, 1), im, func(x float64) (u, v float64) { return x, 9 })
	for x, value := range got {
		if value != float64(im.Row(9)[x]) {
			t.Errorf("sample %d is %g, want %g", x, value, im.Row(9)[x])
		}
	}
}

func TestLanczosKeepsALevelAtAnyScale(t *testing.T) {
	const level = 1000
	im := picture(200, 80, func(int, int) float32 { return level })
	for _, scale := range []float64{1.13, 1.5, 2.6, 3.85} {
		got, _ := line(NewPlan(Lanczos, 200, 40, scale, scale), im, func(x float64) (u, v float64) { return 20.3 + x*scale, 40.4 + x/50 })
		for x, value := range got {
			if !(math.Abs(value-level) < 0.01) {
				t.Fatalf("scale %g: sample %d is %g", scale, x, value)
			}
		}
	}
}
