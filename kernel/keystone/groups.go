package keystone

import (
	"math"
	"math/cmplx"

	"github.com/hsregd/hsregd/kernel/linalg"
	"github.com/hsregd/hsregd/kernel/vec"
)

const (
	// maxGroups bounds the groups of bands, whose number sets the work for each pixel.
	maxGroups = 16
	// lopsided is the correlation that a scene gives, by itself, between one pattern and another's slope.
	lopsided = 0.12
	// scoringSteps is enough for offsets under a pixel, where the criterion is nearly quadratic.
	scoringSteps = 4
	// ridge, a share of each group's variance, keeps the covariance invertible where groups repeat each other.
	ridge = 1e-5
	// leastInformation, in 1/rad², holds a group that resembles no other near to where it is.
	leastInformation = 0.05
)

// moments are the groups' cross-spectra: the products of detail + i*slope/frequency, in which an offset is
// a turn of phase.
type moments struct {
	n         int
	frequency float64 // in radians for each pixel
	products  [maxGroups * maxGroups]complex128
}

// Offsets returns each band's offset along x and along y, up to one constant each, and reports whether the
// patch determines them. Call it once, after the last Add. The result is valid until the next Begin.
func (m *Meter) Offsets() (x, y []Offset, ok bool) {
	// Where texture runs diagonally, an offset along one axis looks like one along the other. So each axis
	// is solved with what is known of the other's undone.
	var offsets, variances [2][maxGroups]float64
	for _, axis := range [...]int{0, 1, 0} {
		m.undo(axis, &offsets[1-axis])
		m.limitContrast(&m.undone)
		if products := m.undone.moments(m.groups()); !products.minimiseDeterminant(&offsets[axis], &variances[axis]) {
			return nil, nil, false
		}
	}
	for axis := range m.axes {
		for g := range m.groups() {
			from, to := m.members(g)
			bands := m.axes[axis].offsets[from:to]
			shift := float32(offsets[axis][g]) - mean(bands)
			for i, o := range bands {
				bands[i] = Offset{o.Value + shift, o.Variance + float32(variances[axis][g])}
			}
		}
	}
	return m.axes[0].offsets, m.axes[1].offsets, true
}

// undo sets m.undone to an axis's signals, with each group moved back by its offset along the other axis.
func (m *Meter) undo(axis int, offsets *[maxGroups]float64) {
	_, other := m.steps(axis)
	from, to := &m.axes[axis], &m.undone
	to.n = from.n
	copy(to.signals, from.signals[:2*m.groups()*from.n])
	for row := range 2 * m.groups() {
		if k := float32(offsets[row/2]); k != 0 {
			taps := [...]float32{0.15 * k, -0.8*k + k*k/2, 1 - k*k, 0.8*k + k*k/2, -0.15 * k}
			vec.Combine(to.signals[row*to.n:][2*other:to.n-2*other], from.signals[row*to.n:], other, taps[:])
		}
	}
}

// limitContrast weakens the places with the most contrast, so that a few edges cannot decide.
func (m *Meter) limitContrast(a *axis) {
	const strength = 4
	power, signals := m.detail[:a.n], a.signals[:2*m.groups()*a.n]
	clear(power)
	for at := 0; at < len(signals); at += a.n {
		vec.AddProduct(power, signals[at:], signals[at:])
	}
	weights := m.slope[:a.n]
	vec.Sqrt(weights, power)
	vec.Affine(weights, strength*float32(a.n)/(vec.Dot(weights, weights)+1e-30), power, 1)
	vec.Sqrt(weights, weights)
	for at := 0; at < len(signals); at += a.n {
		vec.Div(signals[at:at+a.n], signals[at:], weights)
	}
}

func (a *axis) moments(groups int) (m moments) {
	var details, slopes float64
	for g := range groups {
		detail, slope := a.group(g)
		details, slopes = details+float64(vec.Dot(detail, detail)), slopes+float64(vec.Dot(slope, slope))
	}
	m.n, m.frequency = groups, math.Sqrt(slopes/details)
	for i := range groups {
		di, si := a.group(i)
		for j := range i + 1 {
			dj, sj := a.group(j)
			product := complex(
				float64(vec.Dot(di, dj))+float64(vec.Dot(si, sj))*details/slopes,
				float64(vec.Dot(si, dj)-vec.Dot(di, sj))/m.frequency,
			) / complex(details, 0)
			m.products[j*groups+i], m.products[i*groups+j] = cmplx.Conj(product), product
		}
	}
	return m
}

// matrix has a row and a column for each group.
type matrix [maxGroups * maxGroups]float64

// minimiseDeterminant finds the offsets δ, and reports whether it could. Undoing them turns the cross-spectra C at
// the frequency ω into
//
//	Σ + iT = C_jk · exp(iω(δ_k - δ_j))
//
// where Σ is the groups' covariance. The criterion is log det Σ. It is the negative log likelihood of normal spectra
// once their unknown covariance is maximised out: the determinant criterion of Box and Draper (1965). It is
// minimised by Fisher scoring, in the phases ωδ, with ∘ the product of elements:
//
//	score_j = -Σ_k (Σ⁻¹ ∘ T)_jk      information = Σ⁻¹ ∘ Σ - I      ωδ += information⁻¹ · score
//
// The error is the scene's and not the noise's, so it does not fall with the pixels: its variance is the diagonal
// of information⁻¹, times (lopsided/ω)².
func (m *moments) minimiseDeterminant(offsets, variances *[maxGroups]float64) bool {
	n := m.n
	for range scoringSteps {
		var inverse matrix
		step, information, ok := m.score(offsets)
		if !ok || !linalg.Invert(inverse[:], information[:], n) {
			return false
		}
		linalg.Solve(information[:], step[:n]) // Invert has left the Cholesky factor
		for i := range n {
			offsets[i] += step[i] / m.frequency
			variances[i] = lopsided * lopsided * inverse[i*n+i] / (m.frequency * m.frequency)
		}
	}
	return true
}

// score returns the score and the Fisher information at some offsets, and whether Σ could be inverted.
func (m *moments) score(offsets *[maxGroups]float64) (score [maxGroups]float64, information matrix, ok bool) {
	var covariance, quadrature, precision matrix // Σ, T and Σ⁻¹
	n := m.n
	for i := range n {
		for j := range n {
			turned := m.products[i*n+j] * cmplx.Rect(1, m.frequency*(offsets[j]-offsets[i]))
			covariance[i*n+j], quadrature[i*n+j] = real(turned), imag(turned)
		}
		covariance[i*n+i] = covariance[i*n+i]*(1+ridge) + 1e-12
	}
	factor, anchor := covariance, 0
	ok = linalg.Invert(precision[:], factor[:], n)
	for i := range n {
		for j := range n {
			information[i*n+j] = precision[i*n+j] * covariance[i*n+j]
			score[i] -= precision[i*n+j] * quadrature[i*n+j]
		}
		information[i*n+i] += leastInformation - 1
		if information[i*n+i] > information[anchor*n+anchor] {
			anchor = i
		}
	}
	// Only differences can be measured, so the group that is tied best to the others stays where it is.
	information[anchor*n+anchor] *= 1e6
	return score, information, ok
}
