package feature

import (
	"math"

	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

// shears returns how many shears, each way, a cone has at a level. They double with every second level, which
// is the parabolic scaling of Murphy's matrix A.
func shears(level int) int { return max(4>>(level/2), 1) }

// octave is a window that peaks at 1 for t = 0 and ends at t = -1 and 1. The squares of its whole shifts add to 1.
func octave(t float64) float64 { return math.Sqrt(step(1 - math.Abs(t))) }

// shearCoordinate runs once round, from 0 to 8, with a frequency's direction. Within each of the four cones it
// is linear in the slope, so that a shear shifts it.
func shearCoordinate(across, down float64) float64 {
	switch {
	case across > math.Abs(down):
		return 1 + down/across
	case down >= math.Abs(across):
		return 3 - across/down
	case -across > math.Abs(down):
		return 5 + down/across
	}
	return 7 - across/down
}

// Shearlet returns the features of one scale of a cone-adapted, band-limited shearlet transform (after Häuser
// and Steidl 2012): at each pixel the strongest coefficient over the shears, thresholded. Each shearlet takes
// one half of the spectrum, so its coefficients are complex, and their magnitude neither oscillates nor
// changes when contrast reverses.
func (s *Spectrum) Shearlet(level int) raster.Image {
	a, n, k := s.arena, s.w*s.h, float64(shears(level))
	out := s.level(level)
	defer a.Release(a.Mark())
	radial, direction := a.Floats(n), a.Floats(n)
	window, work := a.Floats(n), a.Floats(2*n)
	peak := math.Pi / float64(int(2)<<level)
	s.each(func(at int, across, down float64) {
		if r := max(math.Abs(across), math.Abs(down)) / peak; r > 0.5 && r < 2 {
			radial[at], direction[at] = float32(octave(math.Log2(r))/float64(n)), float32(k*shearCoordinate(across, down))
		}
	})
	for shear := range 4 * shears(level) {
		for at, d := range direction {
			// No shear of the first half circle but its first reaches round to the end.
			d -= float32(shear)
			if d > float32(7*k) {
				d -= float32(8 * k)
			}
			window[at] = 0
			if radial[at] > 0 && d > -1 && d < 1 {
				window[at] = radial[at] * float32(octave(float64(d)))
			}
		}
		re, im := s.filter(work, window)
		for y := range out.H {
			row, u, v := out.Row(y), re.Row(y<<level), im.Row(y<<level)
			for x := range row {
				row[x] = max(row[x], u[x<<level]*u[x<<level]+v[x<<level]*v[x<<level])
			}
		}
	}
	vec.Sqrt(out.Pix, out.Pix)
	threshold(a, out, 0.25)
	return out
}
