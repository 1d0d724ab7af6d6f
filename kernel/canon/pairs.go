package canon

import (
	"math"

	"github.com/hsregd/hsregd/kernel/linalg"
	"github.com/hsregd/hsregd/kernel/vec"
)

// MaxComponents is the most components that a detector may bring to Pairs.
const MaxComponents = 24

type (
	vector = [MaxComponents]float64
	matrix = [MaxComponents * MaxComponents]float64
)

// Pair is a mix of each detector's components, of unit variance, and the correlation of the two.
type Pair struct {
	Fixed, Moving vector
	Correlation   float64
}

// Pairs finds canonical correlation pairs. The zero value is ready for use.
type Pairs struct {
	fixed, moving, cross                matrix
	fixedRoot, movingRoot, white, outer matrix
	vectors                             matrix
	values                              vector
}

// Fit takes aligned samples with zero mean, a row of n values for each component, and fills dst with the
// best pairs, best first. Pairs beyond those that exist are zero.
//
// Bands of one detector are slightly offset from each other, so a free mix of them could imitate a shift and
// hide it. Two things prevent that. What slopes, rows of the images' gradients, explain is taken out of both
// detectors, so that a mix gains nothing by it; the rows are destroyed. And ridge, a share of each detector's
// total variance, holds back weak components.
func (p *Pairs) Fit(dst []Pair, fixed, moving, slopes []float32, n int, ridge float64) {
	clear(dst)
	nf, nm := len(fixed)/n, len(moving)/n
	moments(p.fixed[:], fixed, fixed, n)
	moments(p.moving[:], moving, moving, n)
	moments(p.cross[:], fixed, moving, n)
	p.discount(fixed, moving, slopes, n)
	if !root(&p.fixedRoot, &p.fixed, nf, ridge) || !root(&p.movingRoot, &p.moving, nm, ridge) {
		return
	}
	p.whiten(nf, nm)
	linalg.Eigen(p.values[:nm], p.vectors[:], p.outer[:])
	for k := range min(len(dst), nf, nm) {
		var pair Pair
		u, v := pair.Fixed[:nf], pair.Moving[:nm]
		copy(v, p.vectors[k*nm:])
		for i := range u {
			for j, vj := range v {
				u[i] += p.white[j*nf+i] * vj
			}
		}
		linalg.Backward(p.fixedRoot[:], u)
		linalg.Backward(p.movingRoot[:], v)
		if !unit(u, p.fixed[:]) || !unit(v, p.moving[:]) {
			return
		}
		pair.Correlation = linalg.Form(u, p.cross[:], v)
		dst[k] = pair
	}
}

// discount takes out of the moments what the rows of slopes explain.
func (p *Pairs) discount(fixed, moving, slopes []float32, n int) {
	var onFixed, onMoving vector
	f, m := onFixed[:len(fixed)/n], onMoving[:len(moving)/n]
	less := func(dst []float64, a, b []float64) {
		for i, ai := range a {
			for j, bj := range b {
				dst[i*len(b)+j] -= ai * bj * float64(n)
			}
		}
	}
	for at := 0; at < len(slopes); at += n {
		orthonormalise(slopes[at:at+n], slopes[:at])
		moments(f, fixed, slopes[at:at+n], n)
		moments(m, moving, slopes[at:at+n], n)
		less(p.fixed[:], f, f)
		less(p.moving[:], m, m)
		less(p.cross[:], f, m)
	}
}

// moments sets dst to the mean product of each row of a with each row of b.
func moments(dst []float64, a, b []float32, n int) {
	rows, columns := len(a)/n, len(b)/n
	for i := range rows {
		for j := range columns {
			if &a[0] == &b[0] && j < i {
				dst[i*columns+j] = dst[j*columns+i]
			} else {
				dst[i*columns+j] = float64(vec.Dot(a[i*n:][:n], b[j*n:])) / float64(n)
			}
		}
	}
}

func root(dst, covariance *matrix, n int, ridge float64) bool {
	*dst = *covariance
	var trace float64
	for i := range n {
		trace += dst[i*n+i]
	}
	for i := range n {
		dst[i*n+i] += ridge * trace
	}
	return linalg.Cholesky(dst[:], n)
}

// whiten sets white to the whitened cross-covariance, transposed, and outer to its product with itself.
func (p *Pairs) whiten(nf, nm int) {
	for i := range nf {
		row := p.values[:nm]
		copy(row, p.cross[i*nm:])
		linalg.Forward(p.movingRoot[:], row)
		for j, v := range row {
			p.white[j*nf+i] = v
		}
	}
	for j := range nm {
		linalg.Forward(p.fixedRoot[:], p.white[j*nf:][:nf])
		for k := range j + 1 {
			var sum float64
			for i := range nf {
				sum += p.white[j*nf+i] * p.white[k*nf+i]
			}
			p.outer[j*nm+k], p.outer[k*nm+j] = sum, sum
		}
	}
}

// unit scales a mix to unit variance, and reports whether it has any.
func unit(mix, covariance []float64) bool {
	variance := linalg.Form(mix, covariance, mix)
	for i := range mix {
		mix[i] /= math.Sqrt(variance)
	}
	return variance > 1e-30
}
