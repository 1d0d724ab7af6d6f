package scene

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/kernel/vec"
)

// band is the filter of the finest level: the image smoothed by inner, less the image smoothed by outer. While both are
// empty it is nearly a Laplacian, which suits two sharp detectors.
type band struct {
	inner, outer []float32
	memory       [2][2*kernel.Margin + 1]float32
}

// set makes the filter first blur the image by a variance, in px^2, if that is positive.
func (b *band) set(variance float64) {
	b.inner, b.outer = nil, nil
	if variance > 0 {
		b.inner = b.memory[0][:5]
		kernel.Gaussian(b.inner, 2, math.Sqrt(variance))
		b.outer = convolve(b.memory[1][:], b.inner, fineTaps)
	}
}

// convolve returns the convolution of two filters, in dst.
func convolve(dst, a, b []float32) []float32 {
	dst = stat.Zeroed(dst, len(a)+len(b)-1)
	for i, u := range a {
		vec.AddScaled(dst[i:][:len(b)], u, b)
	}
	return dst
}

// MatchBlur blurs the sharper detector towards the other, given the variance of the fixed footprint less that of the
// moving one, in px^2. It reports whether the difference is large enough for that. An edge that is steeper on one side
// seems to move as it is blurred, but blurring loses information too, so the two meet half way.
func (s *Scene) MatchBlur(variance float64) bool {
	const least = 0.15 // px^2, which is about the spline's own smoothing
	measured := variance != 0
	// A finer detector has been averaged onto the fixed grid.
	variance -= resample.AreaVariance(s.plan.ScaleX) / (s.plan.ScaleX * s.plan.ScaleX)
	if math.Abs(variance) < least || !measured || s.Finest > 0 {
		variance = 0
	}
	s.unlike = math.Abs(variance)
	s.Images[0].band.set(-variance / 2)
	s.Images[1].band.set(variance / 2)
	return variance != 0 && !s.Images[0].raw
}

// BlurBias returns the error, in pixels, that the difference of the footprints may leave in a field.
func (s *Scene) BlurBias() float32 {
	const lopsidedness = 0.08 // how far an edge seems to move for each pixel of blur
	return float32(lopsidedness * math.Sqrt(s.unlike))
}
