package kernel

import (
	"math"

	"github.com/hsregd/hsregd/kernel/vec"
)

const informationBins = 32

// MutualInformation returns the mutual information of paired values, in bits, from a histogram of 32 by
// 32 bins that span three standard deviations each way. Pairs with a NaN are left out.
func MutualInformation(a, b []float32) float64 {
	var joint [informationBins][informationBins]int32
	var rows, columns [informationBins]int32
	binA, binB := newBinning(a), newBinning(b)
	var n float64
	for k, v := range a {
		if !vec.IsNaN(v) && !vec.IsNaN(b[k]) {
			i, j := binA.of(v), binB.of(b[k])
			joint[i][j]++
			rows[i]++
			columns[j]++
			n++
		}
	}
	var bits float64
	for i := range joint {
		for j, count := range &joint[i] {
			if count > 0 {
				bits += float64(count) / n * math.Log2(float64(count)*n/(float64(rows[i])*float64(columns[j])))
			}
		}
	}
	return bits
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
	place := (float64(v)-b.mean)*b.gain + informationBins/2
	if place >= informationBins {
		return informationBins - 1
	}
	if place > 0 {
		return int(place)
	}
	return 0
}
