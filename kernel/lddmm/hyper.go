package lddmm

import "math"

// This file estimates an Operator from a solution. If the data told equally much everywhere, each Fourier
// mode would be a problem of its own: with prior variance k and information s, the data explain the share
// g = sk/(1+sk) of the mode, its unknown has the mean square g, and the variance k(1-g) is left. Where
// information varies, these are averaged over the tile.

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

const (
	gradeCount = 64
	leastGrade = -8 // the base 2 logarithm of the least information that counts, in 1/px^2
)

// grades is a histogram of information, two grades for each doubling. Grade 0 is none.
type grades [gradeCount]float32

func grade(information float32) int {
	if !(information > 0) {
		return 0
	}
	return min(max(int(math.Float32bits(information)>>22)-2*(127+leastGrade), 0), gradeCount-1)
}

func gradeValue(grade int) float32 {
	if grade == 0 {
		return 0
	}
	return math.Float32frombits(uint32(grade+2*(127+leastGrade))<<22 | 1<<21)
}

// add counts the information along both principal directions of a 2 by 2 curvature.
func (g *grades) add(xx, xy, yy float32) {
	strong, weak := principal(xx, xy, yy)
	g[grade(strong)]++
	g[grade(weak)]++
}

func principal(xx, xy, yy float32) (strong, weak float32) {
	spread := sqrt((xx-yy)*(xx-yy)/4 + xy*xy)
	return (xx+yy)/2 + spread, (xx+yy)/2 - spread
}

func (g *grades) mean() float32 {
	var n, sum float32
	for grade, count := range g {
		n, sum = n+count, sum+count*gradeValue(grade)
	}
	return sum / max(n, 1)
}

// variances returns the prior variance of each ring's modes, as the data see them.
func (s *spectrum) variances() (k [ringCount]float32) {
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

// left returns the variance of the displacement that each grade of information leaves.
func (s *spectrum) left() (variance grades) {
	for ring, k := range s.variances() {
		for grade := range variance {
			variance[grade] += s.rings.count[ring] * k / (1 + gradeValue(grade)*k) / float32(s.modes())
		}
	}
	return variance
}

// Bounds keep an estimated Operator plausible, and draw it towards Usual where the data say little.
type Bounds struct{ Least, Usual, Most Operator }

// Clamp returns the nearest operator within the bounds.
func (b *Bounds) Clamp(o Operator) Operator {
	return Operator{min(max(o.Sigma, b.Least.Sigma), b.Most.Sigma), min(max(o.Length, b.Least.Length), b.Most.Length)}
}

// How firmly the logarithms of the variance and the length are drawn towards their usual values.
const pullSigma, pullLength = 0.1, 4

// refit returns the operator after one scoring step on the evidence, over the logarithms of its variance
// and length. unknowns are the solution under the present operator.
func (s *spectrum) refit(unknowns []float32, information *grades, b *Bounds) Operator {
	n, k := s.modes(), s.variances()
	var power, slope [ringCount]float32
	for i, ring := range s.rings.of[:n] {
		power[ring] += unknowns[i]*unknowns[i] + unknowns[n+i]*unknowns[n+i]
	}
	// slope is the derivative of a ring's log variance by the log length, at a constant total variance.
	var meanSlope, total float32
	for ring, f := range s.rings.frequency2 {
		slope[ring] = -2 * float32(order) * (1 - 1/s.stiffness(f))
		weight := s.rings.count[ring] * s.shape(f) * s.shape(f)
		meanSlope, total = meanSlope+weight*slope[ring], total+weight
	}
	var found, expected, gl, vv, vl, ll float32
	for ring := range k {
		var share, share2 float32
		for grade, count := range information {
			g := 1 - 1/(1+gradeValue(grade)*k[ring])
			share, share2 = share+count*g, share2+count*g*g
		}
		part, d := s.rings.count[ring]/float32(n), slope[ring]-meanSlope/total
		share, share2 = share*part, share2*part
		found, expected, gl = found+power[ring], expected+share, gl+d*(power[ring]-share)/2
		vv, vl, ll = vv+share2/2, vl+d*share2/2, ll+d*d*share2/2
	}
	// Taking the variance's score as a ratio makes its large steps as sure as its small ones. The length's
	// score must shrink alike, or the step runs off towards a large, long operator.
	ratio := (found + 1e-3) / (expected + 1e-3)
	gv := expected / 2 * log(ratio)
	if ratio > 1.01 {
		gl *= log(ratio) / (ratio - 1)
	}
	gv, vv = gv-pullSigma*2*log(s.Sigma/b.Usual.Sigma), vv+pullSigma
	gl, ll = gl-pullLength*log(s.Length/b.Usual.Length), ll+pullLength
	length := s.Length * exp(min(max((vv*gl-vl*gv)/(vv*ll-vl*vl), -0.3), 0.3))
	length = min(max(length, b.Least.Length), b.Most.Length)
	sigma := s.Sigma * exp(min(max((gv-vl*log(length/s.Length))/vv/2, -0.8), 0.8))
	return b.Clamp(Operator{sigma, length})
}

func log(v float32) float32 { return float32(math.Log(float64(v))) }
func exp(v float32) float32 { return float32(math.Exp(float64(v))) }
