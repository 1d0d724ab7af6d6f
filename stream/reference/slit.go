package reference

import (
	"math"
	"slices"
)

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
	smooth := make([]float32, samples)
	for x := range smooth {
		smooth[x] = median(light[max(x-smoothed, 0):min(x+smoothed+1, samples)])
	}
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
