package footprint

import (
	"math"

	"github.com/hsregd/hsregd/kernel/canon"
	"github.com/hsregd/hsregd/kernel/vec"
)

const (
	rounds = 4
	// pairsUsed canonical pairs enter the fit. ridge is a share of a detector's variance, as canon takes it.
	pairsUsed = 2
	ridge     = 1e-4
	// leastCorrelation, of the first pair, shows that the detectors have any ground in common.
	leastCorrelation = 0.75
	// leastMisfit is the error of a logarithm of power that aliasing leaves however coherent the images are.
	leastMisfit = 0.03
	// alike is how many times the fit's own standard error is too small. Most of the error is a difference
	// in what the detectors see, which is alike at all frequencies and so does not average out.
	alike = 4
)

// bin sums the two mixes' powers, their cross-power, and the power times each squared frequency.
type bin struct {
	count, fixed, moving, cross float64
	squares                     [2]float64
}

// normal holds the normal equations of the fit.
type normal struct {
	matrix [2][2]float64
	right  [2]float64
}

// Solve returns the fixed footprint's variance less the moving one's, across and along track, in squared
// pixels, with its standard error. It reports whether the blocks tell them.
func (m *Meter) Solve() (variance, sigma [2]float64, ok bool) {
	n := 2 * len(m.frequencies) * m.blocks
	if n == 0 {
		return variance, sigma, false
	}
	fixed, moving := m.blurred[:m.counts[0]*n], m.blurred[m.counts[0]*n:][:m.counts[1]*n]
	var pairs [pairsUsed]canon.Pair
	for range rounds {
		m.blur(fixed, m.spectra, n, -variance[0], -variance[1])
		m.blur(moving, m.spectra[m.counts[0]*m.stride():], n, variance[0], variance[1])
		m.pairs.Fit(pairs[:], fixed, moving, nil, n, ridge)
		var e normal
		for i := range pairs {
			mix(m.mixes[:n], fixed, pairs[i].Fixed[:])
			mix(m.mixes[n:2*n], moving, pairs[i].Moving[:])
			m.sum(m.mixes[:n], m.mixes[n:2*n])
			e.add(m.bins, variance)
		}
		determinant := e.matrix[0][0]*e.matrix[1][1] - e.matrix[0][1]*e.matrix[1][0]
		if !(determinant > 0) {
			return variance, sigma, false
		}
		for axis := range 2 {
			other := 1 - axis
			variance[axis] += (e.matrix[other][other]*e.right[axis] - e.matrix[axis][other]*e.right[other]) / determinant
			sigma[axis] = alike * math.Sqrt(e.matrix[other][other]/determinant)
		}
	}
	for axis, length := range m.window {
		variance[axis] = unsmear(variance[axis], length)
	}
	return variance, sigma, pairs[0].Correlation >= leastCorrelation
}

// unsmear undoes the window's effect. A Hann window of n pixels smooths a power spectrum with the variance
// s = (2 pi / n)^2 / 3, which makes a blur v look like v / (1 + 2 s v).
func unsmear(variance float64, n int) float64 {
	const leastShare = 0.5 // a wider blur cannot be told in so short a window
	step := 2 * math.Pi / float64(n)
	return variance / max(1-2*step*step/3*math.Abs(variance), leastShare)
}

// blur fills dst with a detector's spectra, n values each, blurred by whichever of the variances are
// positive, and brought to unit power.
func (m *Meter) blur(dst, spectra []float32, n int, across, along float64) {
	for k, f := range m.frequencies {
		gain := float32(math.Exp(-(max(across, 0)*f.squares[0] + max(along, 0)*f.squares[1]) / 2))
		m.gains[k], m.gains[len(m.frequencies)+k] = gain, gain
	}
	for channel := range len(dst) / n {
		row := dst[channel*n:][:n]
		for at := 0; at < n; at += len(m.gains) {
			vec.Mul(row[at:][:len(m.gains)], spectra[channel*m.stride()+at:], m.gains)
		}
		if power := vec.Dot(row, row); power > 0 {
			vec.Affine(row, float32(math.Sqrt(float64(n)/float64(power))), row, 0)
		}
	}
}

func mix(dst, channels []float32, weights []float64) {
	clear(dst)
	for c := range len(channels) / len(dst) {
		vec.AddScaled(dst, float32(weights[c]), channels[c*len(dst):])
	}
}

// sum sets the bins from the spectra of a pair of mixes.
func (m *Meter) sum(fixed, moving []float32) {
	clear(m.bins)
	for k, f := range m.frequencies {
		var ofFixed, ofMoving, cross float32
		for i := k; i < len(fixed); i += len(m.frequencies) {
			ofFixed += fixed[i] * fixed[i]
			ofMoving += moving[i] * moving[i]
			cross += fixed[i] * moving[i]
		}
		b := &m.bins[f.bin]
		b.count++
		b.fixed += float64(ofFixed)
		b.moving += float64(ofMoving)
		b.cross += float64(cross)
		for axis, square := range f.squares {
			b.squares[axis] += square * float64(ofFixed+ofMoving)
		}
	}
}

// observation returns a bin's squared frequencies, its logarithm of the ratio of powers, and its weight.
//
// The incoherent power, -log(coherence) in all, is taken for noise that both detectors had alike. Blurring the
// sharper by variance has damped its share by g = exp(-v w^2), so the softer has (1-g)/(1+g) of it in excess.
func (b *bin) observation(variance [2]float64) (squares [2]float64, ratio, weight float64) {
	if !(b.cross > 0) {
		return squares, 0, 0
	}
	for axis := range squares {
		squares[axis] = b.squares[axis] / (b.fixed + b.moving)
	}
	coherence := b.cross * b.cross / (b.fixed * b.moving)
	weight = b.count * coherence * coherence / ((1-coherence)*(1-coherence) + leastMisfit*leastMisfit)
	excess := -math.Log(coherence) * math.Tanh((variance[0]*squares[0]+variance[1]*squares[1])/2)
	return squares, math.Log(b.moving/b.fixed) + excess, weight
}

// add takes in one pair's bins. Centring the frequencies leaves each pair its own constant.
func (e *normal) add(bins []bin, variance [2]float64) {
	var total float64
	var centre [2]float64
	for i := range bins {
		squares, _, weight := bins[i].observation(variance)
		total += weight
		centre = [2]float64{centre[0] + weight*squares[0], centre[1] + weight*squares[1]}
	}
	for i := 0; i < len(bins) && total > 0; i++ {
		squares, ratio, weight := bins[i].observation(variance)
		x := [2]float64{squares[0] - centre[0]/total, squares[1] - centre[1]/total}
		for row := range 2 {
			e.right[row] += weight * x[row] * ratio
			e.matrix[row][0] += weight * x[row] * x[0]
			e.matrix[row][1] += weight * x[row] * x[1]
		}
	}
}
