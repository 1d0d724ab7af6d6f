package lddmm

import (
	"math"

	"github.com/hsregd/hsregd/kernel/vec"
)

// This file fits an Operator by maximising the marginal likelihood of the data (MacKay 1992; Rasmussen and
// Williams 2006, section 5.4.1), in Whittle's (1953) approximation that each Fourier mode is a problem of its own.
// For a mode with the prior variance k and the Fisher information s, the data determine the share
//
//	γ = sk / (1 + sk)
//
// Its unknown x then has the expected square γ, and its posterior variance is k(1 - γ). Where the information
// varies, these are averaged over its histogram for the tile.

const ringCount = 40

// rings groups modes of like frequency.
type rings struct {
	of                []uint8
	count, frequency2 [ringCount]float32
	// passed is the share of a mode's power that the B-spline lets through.
	passed [ringCount]float32
}

func (r *rings) sort(frequency2 []float32, spacing int) {
	r.count, r.frequency2 = [ringCount]float32{}, [ringCount]float32{}
	for i, f := range frequency2 {
		// Rings are narrow at low frequencies, where the spectrum is.
		ring := int(sqrt(sqrt(f)*float32(spacing)/(math.Pi*math.Sqrt2)) * (ringCount - 1))
		r.of[i] = uint8(ring)
		r.count[ring]++
		r.frequency2[ring] += f
	}
	for ring, n := range r.count {
		r.frequency2[ring] /= max(n, 1)
		r.passed[ring] = 1
		if spacing > 1 {
			r.passed[ring] = float32(math.Exp(-float64(r.frequency2[ring]) * float64(spacing*spacing) / 3))
		}
	}
}

// priorVariances returns the prior variance of each ring's modes, as the data see them.
func (s *spectrum) priorVariances() (k [ringCount]float32) {
	var total float32
	for ring, f := range s.rings.frequency2 {
		k[ring] = s.shape(f) * s.shape(f)
		total += k[ring] * s.rings.count[ring]
	}
	for ring := range k {
		k[ring] *= s.rings.passed[ring] * s.Sigma * s.Sigma * float32(s.modes()) / total
	}
	return k
}

// posteriorVariances returns the variance of the displacement for each bin of information s: the mean over the
// modes of k / (1 + sk). It is Laplace's approximation, as if s were the same all around.
func (s *spectrum) posteriorVariances() (variance histogram) {
	for ring, k := range s.priorVariances() {
		for bin := range variance {
			variance[bin] += s.rings.count[ring] * k / (1 + binCentre(bin)*k) / float32(s.modes())
		}
	}
	return variance
}

// Bounds keep an estimated Operator plausible, and draw it towards Usual where the data say little.
type Bounds struct{ Least, Usual, Most Operator }

// Clamp returns the nearest operator within the bounds.
func (b *Bounds) Clamp(o Operator) Operator {
	return Operator{clamp(o.Sigma, b.Least.Sigma, b.Most.Sigma), clamp(o.Length, b.Least.Length, b.Most.Length)}
}

// lengthDerivatives returns the derivative of each ring's log k by the log length, at a constant total variance.
func (s *spectrum) lengthDerivatives() (d [ringCount]float32) {
	var sum, total float32
	for ring, f := range s.rings.frequency2 {
		d[ring] = -2 * order * (1 - 1/float32(s.cauchyNavier(1).Symbol(float64(f))))
		weight := s.rings.count[ring] * s.shape(f) * s.shape(f)
		sum, total = sum+weight*d[ring], total+weight
	}
	vec.Affine(d[:], 1, d[:], -sum/total)
	return d
}

// score is the gradient of the log marginal likelihood with respect to θ = (log variance, log length), and the
// Fisher information about them. With d = ∂log k/∂θ, which is 1 for the variance, they are sums over the modes:
//
//	gradient = ½ Σ d·(x² - γ)      information = ½ Σ d·dᵀ·γ²
type score struct {
	variance, length float32
	vv, vl, ll       float32
}

// score takes the solution under the present operator.
func (s *spectrum) score(unknowns []float32, information *histogram) (sc score) {
	n := s.modes()
	var squares [ringCount]float32
	for i, ring := range s.rings.of[:n] {
		squares[ring] += unknowns[i]*unknowns[i] + unknowns[n+i]*unknowns[n+i]
	}
	var observed, expected float32 // Σx² and Σγ
	k := s.priorVariances()
	for ring, d := range s.lengthDerivatives() {
		var sum, sum2 float32 // of γ and γ² over the ring's modes
		for bin, count := range information {
			gamma := 1 - 1/(1+binCentre(bin)*k[ring])
			sum, sum2 = sum+count*gamma, sum2+count*gamma*gamma
		}
		part := s.rings.count[ring] / float32(n)
		observed += squares[ring]
		expected += part * sum
		sc.length += d * (squares[ring] - part*sum) / 2
		sc.vv += part * sum2 / 2
		sc.vl += d * part * sum2 / 2
		sc.ll += d * d * part * sum2 / 2
	}
	// The variance's gradient is Σγ·(r - 1)/2 for r = Σx²/Σγ. log r replaces r - 1, which it equals near the
	// maximum. Far from it, the step then is like MacKay's update, variance ← r·variance, and does not overshoot.
	// The length's gradient must shrink alike, or the step runs off towards a large, long operator.
	r := (observed + 1e-3) / (expected + 1e-3)
	sc.variance = expected / 2 * log(r)
	if r > 1.01 {
		sc.length *= log(r) / (r - 1)
	}
	return sc
}

// refit moves the operator by one step of Fisher scoring, θ += information⁻¹·gradient, under a Gaussian hyperprior
// about the usual operator. It returns the larger change of log Sigma and log Length².
func (s *spectrum) refit(unknowns []float32, information *histogram, b *Bounds) float32 {
	old, sc := s.Operator, s.score(unknowns, information)
	sc.variance -= variancePrecision * 2 * log(old.Sigma/b.Usual.Sigma)
	sc.length -= lengthPrecision * log(old.Length/b.Usual.Length)
	sc.vv += variancePrecision
	sc.ll += lengthPrecision

	// The length is solved for first, so that the variance can allow for its bounds.
	lengthStep := (sc.vv*sc.length - sc.vl*sc.variance) / (sc.vv*sc.ll - sc.vl*sc.vl)
	length := clamp(old.Length*exp(clamp(lengthStep, -maxLengthChange, maxLengthChange)), b.Least.Length, b.Most.Length)
	lengthStep = log(length / old.Length)
	sigmaStep := clamp((sc.variance-sc.vl*lengthStep)/sc.vv/2, -maxSigmaChange, maxSigmaChange)
	s.set(b.Clamp(Operator{old.Sigma * exp(sigmaStep), length}))
	sigmaStep = log(s.Sigma / old.Sigma)
	return max(sigmaStep, -sigmaStep, 2*lengthStep, -2*lengthStep)
}

func clamp(v, least, most float32) float32 { return min(max(v, least), most) }

func log(v float32) float32 { return float32(math.Log(float64(v))) }
func exp(v float32) float32 { return float32(math.Exp(float64(v))) }
