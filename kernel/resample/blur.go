package resample

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel/vec"
)

// blurReach is where a Gaussian is cut off, in standard deviations.
const blurReach = 3

// Blur makes the plan blur by a Gaussian as it resamples, in place of any blur set before. The standard
// deviations are in source pixels. Curves and scratch memory serve any blur up to the one that they were
// made with, and a blur no larger than an earlier one allocates nothing.
func (p *Plan) Blur(sigmaX, sigmaY float64) {
	p.x.blur(sigmaX)
	p.y.blur(sigmaY)
	p.steepest = p.y.sharp.taps + vec.Lanes
}

// BlurReach returns how many more source pixels, on either side, a blur draws on.
func BlurReach(sigma float64) int { return int(math.Ceil(blurReach * sigma)) }

// AreaVariance returns the variance, in squared pixels of the result, that a plan adds to a source's
// footprint by averaging over each pixel's area: that of scale points, 1/scale apart.
func AreaVariance(scale float64) float64 {
	if scale < finer {
		return 0
	}
	return (1 - 1/(scale*scale)) / 12
}

func (a *axis) blur(sigma float64) {
	if sigma == a.sigma {
		return
	}
	a.sigma = sigma
	filters := &a.unblurred
	if sigma > 0 {
		filters = &a.blurred
		for i := range filters {
			filters[i].convolve(&a.unblurred[i], sigma)
		}
	}
	a.sharp, a.soft = filters[0], filters[1]
}

// convolve sets f to another filter convolved with a Gaussian. That is done between the table's phases,
// and not between pixels, where a Gaussian under a pixel wide would have the wrong variance.
func (f *filter) convolve(from *filter, sigma float64) {
	reach := BlurReach(sigma)
	f.taps = from.taps + 2*reach
	f.stride = (f.taps + 3) &^ 3
	f.lead = from.lead + float32(reach)
	f.table = slices.Grow(f.table[:0], vec.Phases*f.stride)[:vec.Phases*f.stride]
	clear(f.table)

	// The integral is a sum over nodes that are close enough for both the Gaussian and the filter.
	step := max(int(min(sigma, 0.5)*vec.Phases), 1)
	nodes := reach * vec.Phases / step
	var total float32
	for node := -nodes; node <= nodes; node++ {
		z := float64(node*step) / vec.Phases / sigma
		weight := float32(math.Exp(-z * z / 2))
		if weight < 1e-6 {
			continue
		}
		total += weight
		for phase := range vec.Phases {
			moved := phase + node*step + reach*vec.Phases
			row := f.table[phase*f.stride+moved/vec.Phases:]
			for k, w := range from.table[moved%vec.Phases*from.stride:][:from.taps] {
				row[k] += weight * w
			}
		}
	}
	vec.Affine(f.table, 1/total, f.table, 0)
}
