// Package slit finds the part of a field that is the same on every line, and combines what several tiles say of it.
//
// Along each axis it is a sum of Legendre polynomials of the place a on the slit, Σ c_k·P_k(a). A tile gives c and
// its covariance by weighted least squares (fit.go), and tiles are combined by a Kalman filter. It takes no memory.
package slit

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/linalg"
)

// Terms is the number of polynomials.
const Terms = lddmm.SlitTerms

// Two slits differ if they are at least StepPixels (RMS) apart, and further than their errors allow: the squares of
// their ten terms, in standard errors, add up to stepChiSquare, or those of their two means to shiftChiSquare.
const StepPixels, stepChiSquare, shiftChiSquare = 0.15, 50, 11

// Slit is the coefficients of dx and of dy, with their covariance. It is calib.Slit.
type Slit struct {
	Terms      [2][Terms]float64
	Covariance [2]matrix
}

type matrix = [Terms * Terms]float64

// At returns dx and dy, and the variance of each, at a place on the slit.
func (s *Slit) At(across float64) (d, variance [2]float64) {
	var p [Terms]float64
	kernel.Legendre(p[:], across)
	for axis := range 2 {
		for i, pi := range p {
			d[axis] += pi * s.Terms[axis][i]
			for j, pj := range p {
				variance[axis] += pi * pj * s.Covariance[axis][i*Terms+j]
			}
		}
	}
	return d, variance
}

// unknown is the variance of a term of which nothing is known, in px^2.
const unknown = 1e8

// WithoutLag returns the slit with nothing known of its lag.
func (s Slit) WithoutLag() Slit {
	s.Covariance[1][0] += unknown
	return s
}

// WithShapeOf returns the slit fused with another's shape: all but its mean along each axis.
func (s Slit) WithShapeOf(other *Slit) Slit {
	shape := other.WithoutLag()
	shape.Covariance[0][0] += unknown
	s.Fuse(&shape)
	return s
}

// Gain returns the share that a measurement would have in the slit's mean across track, were it fused.
func (s *Slit) Gain(measured *Slit) float32 {
	return float32(s.Covariance[0][0] / (s.Covariance[0][0] + measured.Covariance[0][0] + 1e-30))
}

// Shift adds a bias of the bands.
func (s *Slit) Shift(by record.Keystone) {
	s.Terms[0][0] += float64(by.DX)
	s.Terms[0][1] += float64(by.Slope)
	s.Terms[1][0] += float64(by.DY)
}

// Follow widens the errors before a measurement is fused: always a little, and more where recent ones have all been on one
// side. So a steady instrument is averaged for long, and a drifting one is still followed. drift is their running mean.
func (s *Slit) Follow(measured *Slit, drift *[2][Terms]float64) {
	// wander is how far each term is expected to move from one tile to the next, in pixels.
	const wander, sigmas, share = 0.0003, 2.5, stat.NewestShare
	for axis := range 2 {
		for k := range Terms {
			mean, variance := &drift[axis][k], &s.Covariance[axis][k*Terms+k]
			spread := *variance + measured.Covariance[axis][k*Terms+k]
			*mean += share * ((measured.Terms[axis][k]-s.Terms[axis][k])/math.Sqrt(spread) - *mean)
			excess := *mean**mean - sigmas*sigmas*share/(2-share)
			// A drift is less than a step, however little this measurement knows.
			*variance += wander*wander + share*max(excess, 0)*min(spread, StepPixels*StepPixels)
		}
	}
}

// innovation returns, for one axis, how a measured slit z differs from the estimate x, in standard errors:
// L⁻¹(z - x), where L Lᵀ = P + R is the covariance of the difference. It also returns L.
func (s *Slit) innovation(other *Slit, axis int) (difference [Terms]float64, factor matrix, ok bool) {
	for i := range factor {
		factor[i] = s.Covariance[axis][i] + other.Covariance[axis][i]
	}
	for k := range difference {
		difference[k] = other.Terms[axis][k] - s.Terms[axis][k]
	}
	if !linalg.Cholesky(factor[:], Terms) {
		return difference, factor, false
	}
	linalg.Forward(factor[:], difference[:])
	return difference, factor, true
}

// Agrees reports whether two slits could be the same.
func (s *Slit) Agrees(other *Slit) bool {
	var chiSquare, ofMeans float64
	for axis := range 2 {
		difference, _, ok := s.innovation(other, axis)
		if !ok {
			return false
		}
		ofMeans += difference[0] * difference[0]
		for _, d := range difference {
			chiSquare += d * d
		}
	}
	return chiSquare < stepChiSquare && ofMeans < shiftChiSquare || Distance(&s.Terms, &other.Terms) < StepPixels
}

// Fuse is the measurement update of a Kalman filter (Kalman 1960) whose state is the slit. For the estimate x
// with covariance P, and a measurement z with covariance R:
//
//	x += P (P + R)⁻¹ (z - x)        P -= P (P + R)⁻¹ P
//
// With G = P L⁻ᵀ these are x += G L⁻¹(z - x) and P -= G Gᵀ, which keeps P symmetric.
func (s *Slit) Fuse(other *Slit) {
	const n = Terms
	for axis := range 2 {
		difference, factor, ok := s.innovation(other, axis)
		if !ok {
			continue
		}
		gains := s.Covariance[axis]
		for i := range n {
			linalg.Forward(factor[:], gains[i*n:][:n])
		}
		for i := range n {
			for k := range n {
				s.Terms[axis][i] += gains[i*n+k] * difference[k]
				for j := range n {
					s.Covariance[axis][i*n+j] -= gains[i*n+k] * gains[j*n+k]
				}
			}
		}
	}
}

// Distance returns the RMS distance, across the slit, between two displacements.
func Distance(a, b *[2][Terms]float64) float64 {
	var sum float64
	for axis := range 2 {
		for k := range Terms {
			d := a[axis][k] - b[axis][k]
			sum += d * d / float64(2*k+1)
		}
	}
	return math.Sqrt(sum)
}

// Smoothed returns a first slit, with the high terms held back as far as the tile left them open. A tile with
// ground at one end of the swath alone would otherwise swing wildly at the other.
func (s *Slit) Smoothed() Slit {
	var usual Slit
	for axis := range 2 {
		usual.Terms[axis][0], usual.Terms[axis][1] = s.Terms[axis][0], s.Terms[axis][1]
		for k, spread := range [Terms]float64{1000, 100, 1, 0.1, 0.1} {
			usual.Covariance[axis][k*Terms+k] = spread * spread
		}
	}
	out := *s
	out.Fuse(&usual)
	return out
}
