package reduce

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/hsregd/hsregd/kernel/internal/small"
	"github.com/hsregd/hsregd/kernel/linalg"
	"github.com/hsregd/hsregd/kernel/vec"
)

// NoiseModel says what CRLB, or a bound, counts as noise.
type NoiseModel uint8

// The noise models.
const (
	// Autoregressive is that of Xu, Chen and Varshney: all that a pixel's west and north neighbours do not
	// predict. In a sharp image that is mostly fine texture.
	Autoregressive NoiseModel = iota
	// Sensor is each band's Noise, independent of the others'.
	Sensor
)

// noiseFactor returns the Cholesky factor of the noise's covariance.
func (s *Sample) noiseFactor(model NoiseModel) []float64 {
	k, factor := len(s.used), s.factorNoise()
	if model == Sensor {
		s.MeasureNoise()
		clear(factor)
		s.factored = false
		for i, band := range s.used {
			factor[i*k+i] = s.Bands[band].Noise / s.Bands[band].Spread
		}
	}
	return factor
}

// derive turns the neighbours of each pixel into its gradient and the residual of its autoregression.
func (s *Sample) derive() {
	valid := s.valid[:s.n]
	centre := func(row []float32) { vec.AddScaled(row, -float32(dot(row, valid)/s.count), valid) }
	for i := range s.used {
		v, w, n := s.row(values, i), s.row(west, i), s.row(north, i)
		vec.Linear(s.row(slopesX, i), 0.5, s.row(east, i), -0.5, w, 0)
		vec.Linear(s.row(slopesY, i), 0.5, s.row(south, i), -0.5, n, 0)
		centre(v)
		centre(w)
		centre(n)
		// Least squares for v = a*w + b*n. The slight ridge serves where w and n are the same.
		ridge := 1e-7 * s.count
		normal := small.Symmetric{XX: dot(w, w) + ridge, XY: dot(w, n), YY: dot(n, n) + ridge}
		a, b := normal.Solve(dot(v, w), dot(v, n))
		vec.Linear(s.row(residuals, i), -float32(a), w, -float32(b), n, 0)
		vec.AddScaled(s.row(residuals, i), 1, v)
		s.inflation[i] = 1 + a*a + b*b
	}
	xs, ys := s.xs[:s.n], s.ys[:s.n]
	for k, r := range s.runs {
		for x := range s.length {
			xs[k*s.length+x], ys[k*s.length+x] = float32(r.left+x), float32(r.line-s.runs[0].line)
		}
	}
	for _, places := range [2][]float32{xs, ys} {
		vec.Mul(places, places, valid)
		centre(places)
	}
	s.factored = false
}

// factorNoise leaves in s.noise the Cholesky factor of the covariance of the residuals. Bands that repeat
// each other, or fewer pixels than bands, make that singular, so it is given the least ridge that serves.
func (s *Sample) factorNoise() []float64 {
	k := len(s.used)
	noise := s.noise[:k*k]
	for ridge := 1e-6; !s.factored; ridge *= 10 {
		clear(noise)
		if ridge > 1 { // nothing serves, so the noise is taken as white
			for i := range k {
				noise[i*k+i] = 1
			}
			s.factored = true
			break
		}
		s.addMoments(noise, residuals, 1)
		for i := range k {
			noise[i*k+i] += ridge * max(noise[i*k+i], 1e-6)
		}
		s.factored = linalg.Cholesky(noise, k)
	}
	return noise
}

// MeasureNoise sets each band's Noise: what neither its west and north neighbours nor the other bands
// predict. With only a few bands, fine texture is left in that, and the figure is an upper bound. For
// bands that were copied or interpolated from each other it is too low.
func (s *Sample) MeasureNoise() {
	for band := range s.Bands {
		if b := &s.Bands[band]; b.State == Dead {
			b.Noise = b.Spread
		}
	}
	k, factor := len(s.used), s.factorNoise()
	column := s.weights[:k]
	for i, band := range s.used {
		// The variance of one variable given all others is the reciprocal of the inverse's diagonal.
		clear(column)
		column[i] = 1
		linalg.Forward(factor, column)
		freedom := s.count / max(s.count-float64(k)-2, 1)
		s.Bands[band].Noise = s.Bands[band].Spread * math.Sqrt(freedom/(floats.Dot(column, column)*s.inflation[i]))
	}
}
