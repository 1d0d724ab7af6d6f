package resample

import (
	"math"
	"sync"

	"github.com/hsregd/hsregd/kernel"
)

const (
	// SincReach is how many pixels on either side of a place Sinc reads.
	SincReach  = 4
	sincPhases = 1024
)

// sincWeights are those of the Lanczos filter, for each fraction of a pixel from 0 to 1.
var sincWeights = sync.OnceValue(func() *[sincPhases + 1][2 * SincReach]float64 {
	table := new([sincPhases + 1][2 * SincReach]float64)
	for phase := range table {
		weights, sum := &table[phase], 0.0
		for k := range weights {
			weights[k] = 1
			if u := math.Pi * (float64(k-SincReach+1) - float64(phase)/sincPhases); u != 0 {
				weights[k] = SincReach * math.Sin(u) * math.Sin(u/SincReach) / (u * u)
			}
			sum += weights[k]
		}
		for k := range weights {
			weights[k] /= sum
		}
	}
	return table
})

// lanczos returns the weight of a pixel at a distance t from a place. The weights for any place add up to one.
func lanczos(t float64) float64 {
	whole := math.Floor(t)
	if whole < -SincReach || whole >= SincReach {
		return 0
	}
	return sincWeights()[int((t-whole)*sincPhases+0.5)][SincReach-1-int(whole)]
}

// Sinc interpolates a plane at sample u of row v by a windowed sinc. It is for measuring: cubic convolution
// misplaces fine detail by some hundredths of a pixel. It gives NaN beyond the outer pixels' centres, and
// within reach of a NaN.
func Sinc(p kernel.Plane, u, v float64) (sum float64) {
	if !(u >= 0 && u <= float64(p.W-1) && v >= 0 && v <= float64(p.H-1)) {
		return math.NaN()
	}
	x, y, table := int(u), int(v), sincWeights()
	across, down := &table[int((u-float64(x))*sincPhases+0.5)], &table[int((v-float64(y))*sincPhases+0.5)]
	for j, weight := range down {
		row, along := p.Row(min(max(y+j-SincReach+1, 0), p.H-1)), 0.0
		for i, w := range across {
			along += w * float64(row[min(max(x+i-SincReach+1, 0), p.W-1)])
		}
		sum += weight * along
	}
	return sum
}
