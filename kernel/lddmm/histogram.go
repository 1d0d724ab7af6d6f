package lddmm

import "math"

// Information is binned by the exponent and the first bit of its float32, so two bins for each doubling.
const (
	binCount      = 64
	leastExponent = -8 // the base 2 logarithm of the least information that counts, in 1/px²
	firstBinBits  = 2 * (127 + leastExponent)
)

// histogram has a value for each bin of Fisher information. Bin 0 is no information.
type histogram [binCount]float32

func binOf(information float32) int {
	if !(information > 0) {
		return 0
	}
	return min(max(int(math.Float32bits(information)>>22)-firstBinBits, 0), binCount-1)
}

func binCentre(bin int) float32 {
	if bin == 0 {
		return 0
	}
	return math.Float32frombits(uint32(bin+firstBinBits)<<22 | 1<<21)
}

// curvature is a symmetric 2 by 2 matrix of Fisher information about a displacement, in 1/px².
type curvature struct{ xx, xy, yy float32 }

// bins returns those of the two eigenvalues: the information along each principal direction.
func (c curvature) bins() (strong, weak int) {
	mean, radius := (c.xx+c.yy)/2, sqrt((c.xx-c.yy)*(c.xx-c.yy)/4+c.xy*c.xy)
	return binOf(mean + radius), binOf(mean - radius)
}

// add counts both principal directions of a curvature.
func (h *histogram) add(c curvature) {
	strong, weak := c.bins()
	h[strong]++
	h[weak]++
}

// at returns the mean of the values for both principal directions of a curvature.
func (h *histogram) at(c curvature) float32 {
	strong, weak := c.bins()
	return (h[strong] + h[weak]) / 2
}

// mean returns the mean of the information that was counted.
func (h *histogram) mean() float32 {
	var n, sum float32
	for bin, count := range h {
		n, sum = n+count, sum+count*binCentre(bin)
	}
	return sum / max(n, 1)
}
