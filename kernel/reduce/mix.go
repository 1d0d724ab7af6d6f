package reduce

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hsregd/hsregd/kernel/vec"
)

// Mix returns the mix of a reduction that needs only one detector; any other gives the mean. Take must
// have found usable bands. The result lasts until the next call of Mix or Single.
func (s *Sample) Mix(spec Spec) Mix {
	k := len(s.used)
	h := s.weights[:k] // for bands in units of their Spread
	switch spec.Kind {
	case Contrast:
		return s.best(func(b *Band) float64 { return b.Spread })
	case Entropy:
		return s.best(func(b *Band) float64 { return b.Entropy })
	case SNR:
		s.MeasureNoise()
		return s.best((*Band).SNR)
	case CRLB:
		s.leading(h, s.information(spec.Model), s.noiseFactor(spec.Noise))
	case MNF:
		s.leading(h, s.covariance(), s.factorNoise())
	case Factor:
		s.factorScores(h, s.covariance())
	case PCA:
		spreads, c := s.spreads(s.work[:k]), s.covariance()
		for i := range k {
			floats.Mul(c[i*k:][:k], spreads)
			floats.Scale(spreads[i], c[i*k:][:k])
		}
		s.leading(h, c, nil)
		floats.Mul(h, spreads)
	default:
		s.spreads(h)
	}
	return s.finish(h)
}

// Single returns the mix of one usable band, which lasts as that of Mix does.
func (s *Sample) Single(band int) Mix {
	h := s.weights[:len(s.used)]
	clear(h)
	h[slices.Index(s.used, band)] = 1
	return s.finish(h)
}

func (s *Sample) best(merit func(*Band) float64) Mix {
	return s.Single(slices.MaxFunc(s.used, func(a, b int) int { return cmp.Compare(merit(&s.Bands[a]), merit(&s.Bands[b])) }))
}

// spreads fills dst with those of the used bands, relative to the largest.
func (s *Sample) spreads(dst []float64) []float64 {
	for i, band := range s.used {
		dst[i] = s.Bands[band].Spread
	}
	floats.Scale(1/floats.Max(dst), dst)
	return dst
}

func (s *Sample) covariance() []float64 {
	c := s.signal[:len(s.used)*len(s.used)]
	clear(c)
	s.addMoments(c, values, 1)
	return c
}

// factorScores fits the model c = l*lᵀ + diag(unique) by maximum likelihood, and sets h to the weights
// l/unique that estimate the factor. Each round takes a power step on the whitened matrix, whose leading
// eigenvector gives the best loadings for the present unique variances.
func (s *Sample) factorScores(h, c []float64) {
	const (
		rounds      = 500
		leastUnique = 1e-4
	)
	k := len(h)
	unique, loadings := s.work[:k], s.work[k:2*k]
	s.leading(h, c, nil)
	for i := range unique {
		unique[i] = 0.5
	}
	for range rounds {
		multiply(loadings, c, h)
		var before, after, change float64
		for i, l := range loadings {
			before, after = before+h[i]*h[i]*unique[i], after+l*l/unique[i]
		}
		floats.Scale(math.Sqrt(max(math.Sqrt(after/before)-1, 1e-6)/after), loadings)
		for i, l := range loadings {
			next := max(c[i*k+i]-l*l, leastUnique)
			change = max(change, math.Abs(next/unique[i]-1))
			unique[i], h[i] = next, l/next
		}
		if change < 1e-6 {
			break
		}
	}
}

// finish gives weights their sign and scale, in the bands' own units.
func (s *Sample) finish(h []float64) Mix {
	image := s.row(spare, 0)
	combine := func(plane int) {
		clear(image)
		for i, weight := range h {
			if weight != 0 {
				vec.AddScaled(image, float32(weight), s.row(plane, i))
			}
		}
	}
	floats.Scale(1/floats.Norm(h, 2), h)
	var texture, brightness float64
	for _, slopes := range [2]int{slopesX, slopesY} {
		combine(slopes)
		texture += dot(image, image) / s.count
	}
	gain := 1 / math.Sqrt(max(texture, 1e-12))
	s.mix.Used, s.mix.Weights = s.mix.Used[:0], s.mix.Weights[:0]
	combine(values)
	for i, band := range s.used {
		brightness += s.Bands[band].Spread * dot(image, s.row(values, i))
		if h[i] != 0 {
			s.mix.Used = append(s.mix.Used, band)
			s.mix.Weights = append(s.mix.Weights, float32(gain*h[i]/s.Bands[band].Spread))
		}
	}
	if brightness < 0 && len(s.mix.Used) > 1 {
		vec.Affine(s.mix.Weights, -1, s.mix.Weights, 0)
	}
	return s.mix
}
