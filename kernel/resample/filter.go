package resample

import (
	"math"
	"sync"

	"github.com/hsregd/hsregd/kernel/vec"
)

// finer is the scale from which a source counts as finer than the result.
const finer = 1.1

// filter is a one-dimensional kernel, tabulated as vec.FIR wants it.
type filter struct {
	taps, stride int
	// lead is the distance from a place back to the point whose floor is its first tap.
	lead  float32
	table []float32
	// cubic has the table's polynomials as vec.CubicFIR wants them, or is nil.
	cubic *[16]float32
}

func tent(t float64) float64 { return max(1-math.Abs(t), 0) }

func keys(t float64) float64 {
	switch t = math.Abs(t); {
	case t < 1:
		return 1 + t*t*(1.5*t-2.5)
	case t < 2:
		return 2 + t*(-4+t*(2.5-0.5*t))
	}
	return 0
}

// keysTaps has the weights of the four taps of keys as polynomials in the fraction (Keys 1981, with a = -1/2).
var keysTaps = [16]float32{0, -0.5, 1, -0.5, 1, 0, -2.5, 1.5, 0, 0.5, 2, -1.5, 0, 0, -0.5, 0.5}

// newFilter tabulates the mean over a pixel that is scale source pixels wide. It interpolates the source's
// running sum at that pixel's two edges. That is plain interpolation at a scale of 1, and the exact mean
// wherever the edges fall between source pixels.
func newFilter(kernel func(float64) float64, radius, scale float64) filter {
	if scale < finer {
		scale = 1
	}
	step := func(t float64) (sum float64) {
		for t -= 0.5; t > -radius; t-- {
			sum += kernel(t)
		}
		return sum
	}
	width := scale - 1 + 2*radius
	f := filter{taps: int(math.Ceil(width)), lead: float32(width/2 - 1)}
	f.stride = (f.taps + 3) &^ 3
	f.table = make([]float32, vec.Phases*f.stride)
	for phase := range vec.Phases {
		for k := range f.taps {
			t := float64(phase)/vec.Phases + width/2 - 1 - float64(k)
			if w := (step(t+scale/2) - step(t-scale/2)) / scale; math.Abs(w) > 1e-12 {
				f.table[phase*f.stride+k] = float32(w)
			}
		}
		// Lanczos's kernel does not quite sum to one, and that adds up where a pixel's edges have different phases.
		if weights := f.weights(phase); scale != 1 {
			var sum float64
			for _, w := range weights {
				sum += float64(w)
			}
			if math.Abs(sum-1) > 1e-6 {
				vec.Affine(weights, float32(1/sum), weights, 0)
			}
		}
	}
	return f
}

// phaseBits is the logarithm of vec.Phases.
const phaseBits = 8

// phase returns the first tap for a place, in fixed point with phaseBits of fraction.
func (f *filter) phase(place float32) int {
	const bias = 2 * far * vec.Phases // makes truncation a floor
	return int(float64(place-f.lead)*vec.Phases+(bias+0.5)) - bias
}

func (f *filter) weights(phase int) []float32 {
	return f.table[phase&(vec.Phases-1)*f.stride:][:f.taps]
}

// at returns the first tap for a place, and the weights from there on.
func (f *filter) at(place float32) (first int, weights []float32) {
	phase := f.phase(place)
	return phase >> phaseBits, f.weights(phase)
}

// axis has the filters for one direction: the method's own, and one without negative weights that stands
// in beside missing values.
type axis struct {
	sharp, soft filter
	finer       bool
	// sigma is the blur, in source pixels, by which sharp and soft differ from their unblurred forms.
	sigma     float64
	unblurred [2]filter
	blurred   [2]filter
}

// plainFilters returns each method's filter for a source that is no finer. Most plans need those, and none changes them.
var plainFilters = map[Method]func() filter{
	Bilinear: sync.OnceValue(func() filter { return methodFilter(Bilinear, 1) }),
	Cubic:    sync.OnceValue(func() filter { return methodFilter(Cubic, 1) }),
	Lanczos:  sync.OnceValue(func() filter { return methodFilter(Lanczos, 1) }),
}

func tabulate(m Method, scale float64) filter {
	if plain := plainFilters[m]; plain != nil && scale < finer {
		return plain()
	}
	return methodFilter(m, scale)
}

func methodFilter(m Method, scale float64) filter {
	switch m {
	case Cubic:
		f := newFilter(keys, 2, scale)
		if scale < finer {
			f.cubic = &keysTaps
		}
		return f
	case Lanczos:
		return newFilter(lanczos, SincReach, scale)
	}
	return newFilter(tent, 1, scale)
}

func newAxis(m Method, scale float64) axis {
	a := axis{soft: tabulate(Bilinear, scale), sharp: tabulate(m, scale), finer: scale >= finer}
	a.unblurred = [2]filter{a.sharp, a.soft}
	return a
}

// Plan resamples lines of one width to another. Only Blur changes it, so workers can share it.
type Plan struct {
	x, y            axis
	source, samples int
	// steepest is the most rows that the columns of one block may draw on.
	steepest int
	// kinkDepth is in rows of the source.
	kinkDepth float32
}

// NewPlan makes a plan for any method but Nearest, from lines of source values to lines of samples values. The
// scales are source pixels for each pixel of the result. For Nearest, use [Round] on a curve's places.
func NewPlan(m Method, source, samples int, scaleX, scaleY float64) *Plan {
	p := &Plan{x: newAxis(m, scaleX), y: newAxis(m, scaleY), source: source, samples: samples, kinkDepth: float32(kinkDepth * max(scaleY, 1))}
	p.steepest = p.y.sharp.taps + vec.Lanes
	return p
}

// Reach returns how many rows on either side of a place can have weight.
func (p *Plan) Reach() int { return p.y.sharp.taps/2 + 1 }

// Round returns the pixel that a place lies in.
func Round(place float32) int { return int(float64(place)+(2*far+0.5)) - 2*far }
