package feature

import (
	"math"

	"github.com/hsregd/hsregd/kernel/raster"
)

// Wavelet is an isotropic or separable pyramid: its filter's gain for a frequency, in radians for each pixel
// of the level that it makes.
type Wavelet func(across, down float64) float64

// Spline is the least-squares approximation by cubic splines (Unser et al. 1993), at its knots.
func Spline(across, down float64) float64 { return splineGain(across) * splineGain(down) }

func splineGain(w float64) float64 {
	w = math.Abs(w)
	if w < 1e-9 {
		return 1
	}
	if w >= 2*math.Pi { // what lies beyond is under a hundredth
		return 0
	}
	sinc, c := math.Sin(w/2)/(w/2), math.Cos(w)
	// The B-spline's transform, times its samples', over those of its autocorrelation.
	return sinc * sinc * sinc * sinc * (2 + c) / 3 * 630 / (272 + c*(297+c*(60+c)))
}

// LowPass is the raised-cosine low-pass of the steerable pyramid (Simoncelli and Freeman 1995).
func LowPass(across, down float64) float64 {
	switch r := math.Sqrt(across*across+down*down) / math.Pi; {
	case r <= 0.5:
		return 1
	case r < 1:
		return math.Cos(math.Pi / 2 * math.Log2(2*r))
	}
	return 0
}

// BandPass is what the steerable pyramid keeps between one LowPass and the next, over all orientations.
func BandPass(across, down float64) float64 {
	next := LowPass(2*across, 2*down)
	return LowPass(across, down) * math.Sqrt(1-next*next)
}

// Wavelet returns the thresholded coefficients of one level of a pyramid, less their mean.
func (s *Spectrum) Wavelet(w Wavelet, level int) raster.Image {
	a, n, size := s.arena, s.w*s.h, float64(int(1)<<level)
	out := s.level(level)
	defer a.Release(a.Mark())
	window := a.Floats(n)
	s.each(func(at int, across, down float64) { window[at] = float32(w(size*across, size*down) / float64(n)) })
	window[0] = 0
	re, _ := s.filter(a.Floats(2*n), window)
	raster.Pick(out.Plane, re, 1<<level)
	threshold(a, out, 0.1)
	return out
}
