package kernel

import (
	"math"

	"github.com/hsregd/hsregd/kernel/internal/mutual"
	"github.com/hsregd/hsregd/kernel/vec"
)

const informationBins = 32

// MutualInformation returns the mutual information of paired values, in bits, from a histogram of 32 by
// 32 bins that span three standard deviations each way. Pairs with a NaN are left out.
func MutualInformation(a, b []float32) float64 {
	var joint mutual.Histogram
	binA, binB := newBinning(a), newBinning(b)
	for k, v := range a {
		joint[binA.of(v)][binB.of(b[k])]++
	}
	return bits(&joint)
}

// Quantise sets dst to the bins that MutualInformation puts the values in, for BinnedInformation.
func Quantise(dst []uint8, values []float32) {
	bins := newBinning(values)
	for k, v := range values {
		dst[k] = uint8(bins.of(v))
	}
}

// BinnedInformation is MutualInformation of values that have been through Quantise. It is the fast way to
// compare each of many images with many others.
func BinnedInformation(a, b []uint8) float64 {
	var joint mutual.Histogram
	for k, i := range a {
		joint[i][b[k]]++
	}
	return bits(&joint)
}

// bits returns the information in counts of pairs, but for the row and the column of NaN.
func bits(joint *mutual.Histogram) float64 {
	clear(joint[informationBins][:])
	for i := range joint {
		joint[i][informationBins] = 0
	}
	nats, pairs := joint.Pointwise()
	return nats / max(pairs, 1) / math.Ln2
}

type binning struct{ mean, gain float64 }

func newBinning(values []float32) binning {
	var n, sum, squares float64
	for _, v := range values {
		if !vec.IsNaN(v) {
			n, sum, squares = n+1, sum+float64(v), squares+float64(v)*float64(v)
		}
	}
	return binning{sum / n, informationBins / 6. / math.Sqrt(squares/n-sum*sum/(n*n))}
}

func (b binning) of(v float32) int {
	if vec.IsNaN(v) {
		return informationBins
	}
	if place := (float64(v)-b.mean)*b.gain + informationBins/2; place > 0 {
		return int(min(place, informationBins-1))
	}
	return 0
}
