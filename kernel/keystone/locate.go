package keystone

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/fft"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

const (
	// farthest is how far apart, in pixels, two bands are looked for: each may be 8 from the typical band.
	farthest = 16
	// A peak counts if it reaches leastLikeness, as a correlation, and nothing beyond peakRadius pixels reaches
	// rivalShare of it. Noise, long edges and repeating patterns all have such rivals.
	leastLikeness = 0.1
	peakRadius    = 3
	rivalShare    = 0.55
	// broadSigma is the blur, in pixels, that is taken off the directions: broad shapes match anywhere nearby.
	broadSigma = 3
	// fading is what the reference keeps of its bands with each new one, so that it follows the spectrum.
	fading = 0.9
)

// Locator finds offsets of whole pixels between bands, which a Meter cannot, to about a fifth of a pixel.
//
// It correlates the directions of edges, g^2 / (|g|^2 + mean |g|^2) with g = gx + i gy. Doubling the angle
// makes that blind to reversed contrast. Each band is compared with the sum of those that were placed before it.
type Locator struct {
	patch kernel.Plane
	plan  *fft.Plan
	reach int
	// weights is the filter on the spectra. The other three are arrays of the plan.
	weights, band, reference, surface []float32
	turns                             []float32 // scratch for four columns of a spectrum
}

func locatorSize(w, h int) (int, int) { return fft.Size(w + farthest), fft.Size(h + farthest) }

// NewLocator prepares for patches of up to w by h pixels.
func NewLocator(w, h int) *Locator {
	pw, ph := locatorSize(w, h)
	return &Locator{plan: fft.NewBarePlan(max(pw, ph)), turns: make([]float32, 4*ph)}
}

// LocatorValues returns at most how many float32 values Begin takes.
func LocatorValues(w, h int) int64 {
	pw, ph := locatorSize(w, h)
	return 10 * int64(pw*ph)
}

// Begin takes the memory for patches of one size. It returns the plane to be filled, with NaN for what is missing,
// before each Seed or Locate.
func (l *Locator) Begin(arena *raster.Arena, w, h int) kernel.Plane {
	pw, ph := locatorSize(w, h)
	n := pw * ph
	l.plan.Resize(pw, ph)
	l.plan.Lend(arena.Floats(2 * n))
	l.band, l.reference, l.surface = arena.Floats(2*n), arena.Floats(2*n), arena.Floats(2*n)
	l.patch, l.weights = arena.Plane(w, h), arena.Floats(n)
	l.reach = min(farthest, w/3, h/3)

	broad := func(i, n int) float32 {
		w := broadSigma * fft.Frequency(i, n)
		return float32(math.Exp(-min(w*w/2, 20)))
	}
	down := l.turns[:ph]
	for j := range down {
		down[j] = broad(j, ph)
	}
	for i := range pw { // what does not change along track may be striping, and keeps no weight
		vec.Affine(l.weights[i*ph:][1:ph], -broad(i, pw), down[1:], 1)
	}
	return l.patch
}

// Seed makes the patch the reference.
func (l *Locator) Seed() {
	l.transform()
	copy(l.reference, l.band)
}

// Locate returns where the patch shows what the reference shows at (0, 0), and reports whether that is
// clear. If so, the patch joins the reference.
func (l *Locator) Locate() (dx, dy float32, ok bool) {
	l.transform()
	n := len(l.weights)
	re, im := l.surface[:n], l.surface[n:]
	vec.Mul(re, l.band[:n], l.reference[:n])
	vec.AddProduct(re, l.band[n:], l.reference[n:])
	vec.Mul(im, l.band[:n], l.reference[n:])
	vec.Affine(im, -1, im, 0)
	vec.AddProduct(im, l.band[n:], l.reference[:n])
	l.plan.Inverse(l.surface)

	x, y, peak := l.highest(0, 0, -1)
	_, _, rival := l.highest(x, y, peakRadius)
	likeness := float64(peak) / math.Sqrt(float64(vec.Dot(l.band, l.band))*float64(vec.Dot(l.reference, l.reference)))
	if !(likeness >= leastLikeness) || rival > rivalShare*peak {
		return 0, 0, false
	}
	dx = float32(x) + vertex(l.at(x-1, y), peak, l.at(x+1, y))
	dy = float32(y) + vertex(l.at(x, y-1), peak, l.at(x, y+1))
	l.join(float64(dx), float64(dy))
	return dx, dy, true
}

// transform sets l.band to the filtered spectrum of the patch's directions.
func (l *Locator) transform() {
	p, n := l.patch, len(l.weights)
	re, im, power := l.band[:n], l.band[n:], l.surface[:n]
	clear(l.band)
	clear(power)
	var sum float64
	for y := 1; y < p.H-1; y++ {
		above, row, below := p.Row(y-1), p.Row(y), p.Row(y+1)
		for x := 1; x < p.W-1; x++ { // Sobel's gradient
			gx := above[x+1] - above[x-1] + 2*(row[x+1]-row[x-1]) + below[x+1] - below[x-1]
			gy := below[x-1] - above[x-1] + 2*(below[x]-above[x]) + below[x+1] - above[x+1]
			if square := gx*gx + gy*gy; square <= math.MaxFloat32 {
				i := y*l.plan.W + x
				re[i], im[i] = gx*gx-gy*gy, 2*gx*gy
				power[i] = square
				sum += float64(square)
			}
		}
	}
	vec.Affine(power, 1, power, float32(sum/float64(p.W*p.H))+1e-30)
	vec.Div(re, re, power)
	vec.Div(im, im, power)
	l.plan.Forward(l.band)
	vec.Mul(re, re, l.weights)
	vec.Mul(im, im, l.weights)
}

// at returns the correlation at an offset.
func (l *Locator) at(x, y int) float32 {
	return l.surface[(y+l.plan.H)%l.plan.H*l.plan.W+(x+l.plan.W)%l.plan.W]
}

// highest returns the best offset within reach that is more than radius from (awayX, awayY).
func (l *Locator) highest(awayX, awayY, radius int) (bestX, bestY int, best float32) {
	for y := -l.reach; y <= l.reach; y++ {
		for x := -l.reach; x <= l.reach; x++ {
			if v := l.at(x, y); v > best && max(x-awayX, awayX-x, y-awayY, awayY-y) > radius {
				bestX, bestY = x, y
				best = v
			}
		}
	}
	return bestX, bestY, best
}

// vertex returns the top of the parabola through three values, from the middle one.
func vertex(before, peak, after float32) float32 {
	return min(max((after-before)/(2*(2*peak-before-after)+1e-30), -1), 1)
}

// join adds the band, moved back by its offset, to the reference.
func (l *Locator) join(dx, dy float64) {
	n, h := len(l.weights), l.plan.H
	cos, sin := l.turns[:h], l.turns[h:2*h]
	re, im := l.turns[2*h:3*h], l.turns[3*h:4*h]
	for j := range h {
		s, c := math.Sincos(dy * fft.Frequency(j, h))
		cos[j], sin[j] = float32(c), float32(s)
	}
	vec.Affine(l.reference, fading, l.reference, 0)
	for i := range l.plan.W {
		s, c := math.Sincos(dx * fft.Frequency(i, l.plan.W))
		vec.Linear(re, float32(c), cos, float32(-s), sin, 0)
		vec.Linear(im, float32(c), sin, float32(s), cos, 0)
		sumRe, sumIm := l.reference[i*h:][:h], l.reference[n+i*h:][:h]
		vec.AddProduct(sumRe, l.band[i*h:], re)
		vec.AddProduct(sumIm, l.band[i*h:], im)
		vec.AddProduct(sumIm, l.band[n+i*h:], re)
		vec.Affine(im, -1, im, 0)
		vec.AddProduct(sumRe, l.band[n+i*h:], im)
	}
}
