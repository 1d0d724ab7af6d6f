package feature

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/fft"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Spectrum is an image's Fourier transform, from which its features at each level of a pyramid are taken.
// Pixel i of level l lies on pixel i<<l of the image.
type Spectrum struct {
	arena  *raster.Arena
	image  raster.Image
	w, h   int
	values []float32
}

// Padded returns the size of the transform of n pixels.
func Padded(n int) int { return fft.Size(n + 32) }

// NewSpectrum transforms an image. The padding fades from each side to the opposite one, and so has no edge.
func NewSpectrum(a *raster.Arena, im raster.Image) *Spectrum {
	w, h := Padded(im.W), Padded(im.H)
	s := &Spectrum{a, im, w, h, a.Floats(2 * w * h)}
	p := kernel.Plane{Pix: s.values, W: w, H: h, Stride: w}
	fade := func(i, n, padded int) float32 { return float32(step(float64(i-n+1) / float64(padded-n+1))) }
	for y := range im.H {
		row := p.Row(y)
		copy(row, im.Row(y))
		for x := im.W; x < w; x++ {
			row[x] = row[im.W-1] + fade(x, im.W, w)*(row[0]-row[im.W-1])
		}
	}
	for y := im.H; y < h; y++ {
		t := fade(y, im.H, h)
		vec.Linear(p.Row(y), 1-t, p.Row(im.H-1), t, p.Row(0), 0)
	}
	a.Plan(w, h).Forward(s.values)
	return s
}

// step rises smoothly from 0 at 0 to 1 at 1, and step(t) + step(1-t) is 1. It is Meyer's polynomial.
func step(t float64) float64 {
	t = min(max(t, 0), 1)
	return t * t * t * t * (35 - t*(84-t*(70-20*t)))
}

// each calls visit for each frequency, with its index.
func (s *Spectrum) each(visit func(at int, across, down float64)) {
	for i := range s.w {
		across := fft.Frequency(i, s.w)
		for j := range s.h {
			visit(i*s.h+j, across, fft.Frequency(j, s.h))
		}
	}
}

// filter sets dst to the complex image of the spectrum times a window, and returns views of its two parts.
func (s *Spectrum) filter(dst, window []float32) (re, im kernel.Plane) {
	n := len(window)
	vec.Mul(dst[:n], s.values, window)
	vec.Mul(dst[n:], s.values[n:], window)
	s.arena.Plan(s.w, s.h).Inverse(dst)
	re = kernel.Plane{Pix: dst[:n], W: s.image.W, H: s.image.H, Stride: s.w}
	im = re
	im.Pix = dst[n:]
	return re, im
}

// level returns room for a level's features, with its mask.
func (s *Spectrum) level(level int) raster.Image {
	mask := s.arena.Decimate(s.image.Mask, 1<<level)
	return raster.Image{Plane: s.arena.Plane(mask.W, mask.H), Mask: mask}
}

// threshold shrinks the coefficients towards zero by the magnitude that a share of them lie below, and then
// gives them zero mean and unit variance, so that two sensors' features can be subtracted.
func threshold(a *raster.Arena, im raster.Image, share float64) {
	defer a.Release(a.Mark())
	magnitude := a.Plane(im.W, im.H)
	for i, v := range im.Pix {
		magnitude.Pix[i] = max(v, -v)
	}
	least := a.Quantile(magnitude, im.Mask, share)
	for i, v := range im.Pix {
		im.Pix[i] = float32(math.Copysign(float64(max(magnitude.Pix[i]-least, 0)), float64(v)))
	}
	if mean, deviation, _ := raster.Moments(im.Plane, im.Mask); deviation > 0 {
		vec.Affine(im.Pix, float32(1/deviation), im.Pix, float32(-mean/deviation))
	}
}
