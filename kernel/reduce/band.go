package reduce

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel/vec"
)

// State says whether a band is usable, or why not.
type State string

// The states.
const (
	Usable   State = "ok"
	Flagged  State = "flagged"  // the cube's description calls it bad
	Missing  State = "no-data"  // it lacks clearly more pixels than the fullest band
	Constant State = "constant" // it has one value
	Dead     State = "noise"    // its neighbouring pixels do not resemble each other
)

// Band is what a sample says of one band. Its figures are zero for one that is flagged or missing.
type Band struct {
	State State
	// Mean and Spread, the standard deviation, are in the units of the values.
	Mean, Spread float64
	// Entropy is in bits, of 256 equal bins from the least value to the greatest.
	Entropy float64
	// Noise is a standard deviation. It is set by Sample.MeasureNoise.
	Noise float64

	missing   int
	low, high float32
}

// SNR returns the ratio of the band's mean to its noise, or zero if that is not known.
func (b *Band) SNR() float64 {
	if b.Noise == 0 {
		return 0
	}
	return math.Abs(b.Mean) / b.Noise
}

// sift describes the bands, and keeps the rows of the usable ones.
func (s *Sample) sift() {
	for band := range s.Bands {
		s.Bands[band] = Band{State: Flagged}
	}
	fewest := s.n
	for i, band := range s.read {
		s.Bands[band] = Band{State: Missing, missing: s.n}
		if len(s.runs) > 0 {
			s.describe(&s.Bands[band], i)
		}
		if s.Bands[band].State != Constant {
			fewest = min(fewest, s.Bands[band].missing)
		}
	}
	// A pixel needs all its bands, so a band that is often missing or saturated costs more than it gives.
	// Where no band shows structure, the texture may be finer than a pixel, and all are kept.
	wanted := Dead
	for _, band := range s.read {
		b := &s.Bands[band]
		if b.missing > fewest+(s.n-fewest)/20 {
			*b = Band{State: Missing}
		}
		if b.State == Usable {
			wanted = Usable
		}
	}
	s.used = s.used[:0]
	for i, band := range s.read {
		if s.Bands[band].State == wanted {
			for p := range s.planes {
				copy(s.row(p, len(s.used)), s.row(p, i))
			}
			s.used = append(s.used, band)
		}
	}
	if len(s.used) > 0 {
		s.maskAll()
	}
}

// maskAll finds the pixels that all used bands have, and zeroes the others.
func (s *Sample) maskAll() {
	valid := s.valid[:s.n]
	vec.Fill(valid, 1)
	for i := range s.used {
		for p := range s.planes {
			vec.Mask(s.row(p, i), valid)
		}
	}
	for i := range s.used {
		for p := range s.planes {
			vec.Mul(s.row(p, i), s.row(p, i), valid)
		}
	}
	s.count = dot(valid, valid)
	if s.count < leastPixels {
		s.used = s.used[:0]
	}
}

// describe measures the band in row i, and brings its rows to zero mean and unit variance.
func (s *Sample) describe(b *Band, i int) {
	row := s.row(values, i)
	var n, sum, squares float64
	var origin float32 // the first value, so that a large mean costs no digits
	for _, v := range row {
		if vec.IsNaN(v) {
			continue
		}
		if n == 0 {
			origin = v
			b.low, b.high = v, v
		}
		b.low, b.high = min(b.low, v), max(b.high, v)
		d := float64(v) - float64(origin)
		n++
		sum, squares = sum+d, squares+d*d
	}
	b.missing = s.n - int(n)
	if n < leastPixels {
		return
	}
	b.Mean, b.Spread = float64(origin)+sum/n, math.Sqrt(max(squares/n-sum*sum/(n*n), 0))
	gain := float32(1 / b.Spread)
	b.State = Constant
	if gain > math.MaxFloat32 {
		return
	}
	b.Entropy = entropy(row, b.low, b.high)
	for p := range s.planes {
		vec.Affine(s.row(p, i), 1, s.row(p, i), -float32(b.Mean))
		vec.Affine(s.row(p, i), gain, s.row(p, i), 0)
	}
	// Striping alone makes pixels alike along track, and a flicker across it; a scene does both.
	b.State = Usable
	if min(likeness(row, s.row(west, i)), likeness(row, s.row(north, i))) < max(0.1, min(4/math.Sqrt(n), 0.3)) {
		b.State = Dead
	}
}

// likeness returns the correlation of two rows of zero mean and unit variance, which may hold NaN.
func likeness(a, b []float32) float64 {
	var n, sum float32
	for k, v := range a {
		if product := v * b[k]; !vec.IsNaN(product) {
			n, sum = n+1, sum+product
		}
	}
	return float64(sum / max(n, 1))
}

func entropy(row []float32, low, high float32) (bits float64) {
	var counts [256]float64
	var n float64
	gain := float64(len(counts)) / (float64(high) - float64(low))
	for _, v := range row {
		if !vec.IsNaN(v) {
			counts[min(int((float64(v)-float64(low))*gain), len(counts)-1)]++
			n++
		}
	}
	for _, count := range slices.DeleteFunc(counts[:], func(c float64) bool { return c == 0 }) {
		bits -= count / n * math.Log2(count/n)
	}
	return bits
}
