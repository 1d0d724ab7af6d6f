package reduce

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/floats"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/kernel/linalg"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Model is a kind of misalignment.
type Model uint8

// The models of Xu, Chen and Varshney (2013), equations 21, 23, 25, 27 and 29.
const (
	Translation Model = iota
	Rotation
	Rigid
	Skew
	Affine
)

var modelNames = []string{"translation", "rotation", "rigid", "skew", "affine"}

func (m Model) String() string { return modelNames[m] }

// MarshalText gives the model's name.
func (m Model) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText reads a model's name.
func (m *Model) UnmarshalText(text []byte) error {
	i := slices.Index(modelNames, string(text))
	if i < 0 {
		return fmt.Errorf("unknown model %.40q: use %s", text, strings.Join(modelNames, ", "))
	}
	*m = Model(i)
	return nil
}

// parameter is the motion that one of a model's parameters causes: dx, then dy, as multiples of 1, x and y.
type parameter [2][3]float32

var (
	shiftX, shiftY     = parameter{{1, 0, 0}}, parameter{1: {1, 0, 0}}
	stretchX, stretchY = parameter{{0, 1, 0}}, parameter{1: {0, 0, 1}}
	shearX, shearY     = parameter{{0, 0, 1}}, parameter{1: {0, 1, 0}}
	turn               = parameter{{0, 0, 1}, {0, -1, 0}}

	parameters = [...][]parameter{
		Translation: {shiftX, shiftY},
		Rotation:    {turn},
		Rigid:       {shiftX, shiftY, turn},
		Skew:        {shearX, shearY},
		Affine:      {stretchX, shearX, shearY, stretchY, shiftX, shiftY},
	}
)

// information returns the matrix R: the mean, over pixels and a model's parameters, of the products of the
// bands' derivatives by each parameter. The paper leaves the parameters' weights open but for their
// purpose; here each is scaled to move the pixels by 1 RMS.
func (s *Sample) information(m Model) []float64 {
	k := len(s.used)
	r := s.signal[:k*k]
	clear(r)
	xs, ys, valid := s.xs[:s.n], s.ys[:s.n], s.valid[:s.n]
	for _, p := range parameters[m] {
		clear(s.planes[spare][:k*s.n])
		var motion float64
		for axis, slopes := range [2]int{slopesX, slopesY} {
			for term, basis := range [3][]float32{valid, xs, ys} {
				gain := p[axis][term]
				if gain == 0 {
					continue
				}
				motion += dot(basis, basis) / s.count
				vec.Affine(basis, gain, basis, 0) // gain is 1 or -1, so the second call undoes the first
				for i := range k {
					vec.AddProduct(s.row(spare, i), s.row(slopes, i), basis)
				}
				vec.Affine(basis, gain, basis, 0)
			}
		}
		if motion > 0 {
			s.addMoments(r, spare, 1/(motion*float64(len(parameters[m]))))
		}
	}
	return r
}

// Likeness returns the correlation between the gradients of each two bands, which is zero unless both are
// usable.
func (s *Sample) Likeness() [][]float64 {
	k, r := len(s.used), s.information(Translation)
	likeness := lists.Make(len(s.Bands), func(int) []float64 { return make([]float64, len(s.Bands)) })
	for i, a := range s.used {
		for j, b := range s.used {
			likeness[a][b] = r[i*k+j] / math.Sqrt(r[i*k+i]*r[j*k+j]+1e-30)
		}
	}
	return likeness
}

// Bounds returns the Cramér-Rao bound of each mix, and that of all usable bands together. A bound is the
// root of the harmonic mean over the model's parameters, in pixels of RMS motion, for an image of one
// pixel: divide it by the root of the image's size. It is NaN or infinite for an image without texture.
func (s *Sample) Bounds(m Model, noise NoiseModel, mixes []Mix) (each []float64, all float64) {
	k := len(s.used)
	factor, r := s.noiseFactor(noise), s.information(m)
	if noise == Sensor {
		for i := range k {
			r[i*k+i] -= factor[i*k+i] * factor[i*k+i] / 2 // what noise adds to a central difference
		}
	}
	h := s.weights[:k]
	for _, mix := range mixes {
		clear(h)
		for j, band := range mix.Used {
			if i, found := slices.BinarySearch(s.used, band); found {
				h[i] = float64(mix.Weights[j]) * s.Bands[band].Spread
			}
		}
		information := linalg.Form(h, r, h)
		gonum.Implementation{}.Dtrmv(blas.Lower, blas.Trans, blas.NonUnit, k, factor, k, h, 1)
		each = append(each, floats.Norm(h, 2)/math.Sqrt(information)) // |Lᵀh|² is the mix's noise variance
	}
	var trace float64
	for i := range k {
		copy(h, r[i*k:][:k])
		linalg.Solve(factor, h)
		trace += h[i]
	}
	return each, math.Sqrt(1 / trace)
}
