// Package mutual is the plug-in estimator of mutual information from a joint histogram (Cover and Thomas 2006):
//
//	I = Σ p(i,j) · log(p(i,j) / (p(i)·p(j)))
//
// Its users differ in how they fill the histogram. Ranking bands counts each pair in one bin, which is fast.
// A distance spreads each pair over several, so that it has a derivative.
package mutual

import "math"

// MaxBins is the most bins along each side of a histogram.
const MaxBins = 44

// Histogram holds the weight of each pair of bins.
type Histogram [MaxBins][MaxBins]float64

// Pointwise replaces each weight by its pointwise mutual information, the logarithm above. It returns the total
// weight, and I in nats times that.
func (h *Histogram) Pointwise() (information, total float64) {
	var rows, columns [MaxBins]float64
	for i := range h {
		for j, weight := range &h[i] {
			rows[i] += weight
			columns[j] += weight
		}
		total += rows[i]
	}
	for i := range h {
		for j, weight := range &h[i] {
			if weight > 0 {
				h[i][j] = math.Log(weight * total / (rows[i] * columns[j]))
				information += weight * h[i][j]
			}
		}
	}
	return information, total
}
