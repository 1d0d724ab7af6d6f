package reference

import (
	"cmp"
	"math"
	"slices"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream"
)

// An element is judged against the others of its band.
const (
	// neighbours is how many samples on either side show the light that an element should have had.
	neighbours = 8
	// deadResponse is the share of its neighbours' response under which an element is dead. Dust on the
	// slit takes less, and the white reference corrects that.
	deadResponse = 0.2
	// A hot element's dark count lies hotSpreads robust standard deviations above its band's median, or its
	// noise is hotNoise times the median.
	hotSpreads = 10
	hotNoise   = 8
	// leastSpread, a share of the dark level, keeps a very even detector from having hot elements.
	leastSpread = 0.01
	// spreadPerMAD turns a median absolute deviation into a normal standard deviation.
	spreadPerMAD = 1.4826
)

// findFaults sets the references' faulty elements. response is each element's white - dark. It, like any of the frames,
// may be nil.
func findFaults(refs *stream.References, samples, bands int, dark, white, given *frame, response []float32) (s Summary) {
	refs.Faulty = make([]bool, samples*bands)
	saturation := float32(cmp.Or(refs.Saturation, refs.FullScale, math.Inf(1)))
	for band := range bands {
		at := band * samples
		var hot limits
		if dark != nil {
			hot = hotLimits(dark.mean[at:][:samples], dark.deviation[at:][:samples], dark.whole)
		}
		for x := range samples {
			i := at + x
			switch {
			case given != nil && given.mean[i] != 0 && !math.IsNaN(float64(given.mean[i])):
				s.Given++
			case dark != nil && !(dark.mean[i] <= hot.level && dark.deviation[i] <= hot.noise):
				s.Hot++
			case white != nil && white.most[i] >= saturation:
				s.Saturated++
			case white != nil && isDead(response[at:][:samples], x):
				s.Dead++
			default:
				continue
			}
			refs.Faulty[i] = true
		}
	}
	return s
}

// limits are the most that a sound element has in the dark.
type limits struct{ level, noise float32 }

func hotLimits(means, deviations []float32, wholeCounts bool) limits {
	level := median(means)
	distances := lists.Map(means, func(mean float32) float32 { return float32(math.Abs(float64(mean - level))) })
	noise := median(deviations)
	if wholeCounts {
		noise = max(noise, 0.5) // rounding hides what is less
	}
	spread := max(spreadPerMAD*median(distances), leastSpread*level, noise)
	return limits{level: level + hotSpreads*spread, noise: hotNoise * max(noise, leastSpread*level)}
}

func isDead(response []float32, x int) bool {
	around := response[max(x-neighbours, 0):min(x+neighbours+1, len(response))]
	return !(response[x] > 0 && response[x] >= deadResponse*median(around))
}

// median leaves out NaN, and is NaN if nothing is left.
func median(values []float32) float32 {
	sorted := slices.DeleteFunc(slices.Clone(values), func(v float32) bool { return math.IsNaN(float64(v)) })
	if len(sorted) == 0 {
		return float32(math.NaN())
	}
	slices.Sort(sorted)
	return sorted[len(sorted)/2]
}

// Lenses and lamps dim the ends of the slit gradually, but at the edge of a panel the light falls at once and stays down.
const (
	// An edge is a fall to edgeLevel of the light, or less, within edgeWidth of the slit. A cos^4 falloff over a field of
	// 90 degrees loses 15% there at the most.
	edgeLevel = 0.75
	edgeWidth = 0.04
	// litLevel is the share of the light before an edge down to which a sample still counts as on the panel.
	litLevel = 0.95
	// smoothed is how many samples on either side go into the median that hides single elements.
	smoothed = 2
)

// litSamples returns the samples [from, to) that see the white panel, given each element's white - dark.
func litSamples(response []float32, samples int) (from, to int) {
	light := make([]float32, samples)
	for i, v := range response {
		if !math.IsNaN(float64(v)) {
			light[i%samples] += v
		}
	}
	smooth := lists.Make(samples, func(x int) float32 { return median(light[max(x-smoothed, 0):min(x+smoothed+1, samples)]) })
	from = unlitAtStart(smooth)
	slices.Reverse(smooth)
	return from, samples - unlitAtStart(smooth)
}

// unlitAtStart returns how many samples at the start of the slit lie beyond the panel's edge. It goes by the most light
// so far from that end, so that dust, after which the light comes back, makes no edge.
func unlitAtStart(light []float32) int {
	most := slices.Clone(light)
	for x := 1; x < len(most); x++ {
		most[x] = max(most[x], most[x-1])
	}
	width := max(int(edgeWidth*float64(len(most))), 1)
	for x := len(most) - 1; x > 0; x-- {
		if level := most[x]; level > 0 && most[max(x-width, 0)] < edgeLevel*level {
			// The light may still be rising at x, if the edge is out of focus.
			level = most[min(x+width/2, len(most)-1)]
			return slices.IndexFunc(most, func(v float32) bool { return v >= litLevel*level })
		}
	}
	return 0
}
