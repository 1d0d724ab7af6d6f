package method

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/feature"
	"github.com/hsregd/hsregd/kernel/linalg"
	"github.com/hsregd/hsregd/kernel/optimise"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/transform"
	"github.com/hsregd/hsregd/kernel/vec"
)

var wavelets = map[string]feature.Wavelet{"spline": feature.Spline, "band-pass": feature.BandPass, "low-pass": feature.LowPass}

// matchFeatures is Murphy's algorithm: least squares on shearlet features, coarse to fine, and from there
// the same on wavelet features.
func (r *run) matchFeatures() {
	a := r.arena
	defer a.Release(a.Mark())
	r.confine(r.family())
	spectra := [2]*feature.Spectrum{feature.NewSpectrum(a, r.pyramid[0][0]), feature.NewSpectrum(a, r.pyramid[0][1])}
	top := r.coarsest(r.Levels)
	if r.Near {
		top = min(top, r.Finest+2)
	}
	// The first stage need only come near, so it leaves out the finest level of a large image.
	bottom := max(r.Finest, min(r.Finest+1, len(r.pyramid)-3, top))
	// Only the last descent has more freedom than rotation, scale and translation.
	family, leastCorrelation := min(r.family(), transform.Similarity), 0.5
	for level := top; level >= bottom && !r.WaveletsOnly; level-- {
		mark := a.Mark()
		features := [2]raster.Image{spectra[0].Shearlet(level), spectra[1].Shearlet(level)}
		r.newSquares(r.newView(level, features), family).minimise("shearlet")
		a.Release(mark)
	}
	for level := top; level >= r.Finest; level-- {
		if level == r.Finest {
			family, leastCorrelation = r.family(), 0.25
		}
		mark, w := a.Mark(), wavelets[r.Wavelet]
		s := r.newSquares(r.newView(level, [2]raster.Image{spectra[0].Wavelet(w, level), spectra[1].Wavelet(w, level)}), family)
		// Once near, wavelets that are unlike, as in two far bands, could only lead away.
		if r.WaveletsOnly || s.orient() > leastCorrelation {
			s.minimise("wavelet")
		}
		a.Release(mark)
	}
}

// squares is Murphy's chi-squared: the mean squared difference of two features over their overlap.
type squares struct {
	*view
	parametric *transform.Parametric
	start      transform.Affine
	weight     kernel.Plane
	nodes      []float32
	// least is the smallest overlap that counts. A sliver can match anything.
	least float64
	// rows holds, for a row of pixels, the residual's derivative for each number of an Affine, and then the residual.
	rows kernel.Plane
	ramp []float32
}

const (
	residualRow = len(transform.Affine{})
	squareRows  = residualRow + 1
)

func (r *run) newSquares(v *view, family transform.Family) *squares {
	a, g := r.arena, r.result.Grid
	s := &squares{
		view: v, parametric: &transform.Parametric{Grid: g, Family: family}, start: r.result.Affine,
		weight: a.Plane(v.fixed.W, v.fixed.H), nodes: a.Floats(g.Size()), rows: a.Plane(v.fixed.W, squareRows), ramp: a.Floats(v.fixed.W),
	}
	for x := range s.ramp {
		s.ramp[x] = float32(x)
	}
	s.least = max(min(float64(vec.Dot(v.cores[0].Pix, v.cores[0].Pix)), float64(vec.Dot(v.cores[1].Pix, v.cores[1].Pix)))/5, 1)
	return s
}

// move warps by an affine displacement, and returns the size of the overlap.
func (s *squares) move(a transform.Affine) float64 {
	clear(s.nodes)
	s.parametric.Grid.Compose(s.nodes, a)
	s.place(s.nodes)
	s.pull()
	s.overlap(s.weight)
	return float64(vec.Dot(s.weight.Pix, s.weight.Pix))
}

// orient reverses the fixed feature if it is the negative of the moving one, which least squares cannot match.
// It returns their correlation after that.
func (s *squares) orient() float64 {
	s.move(s.start)
	c := correlation(s.fixed, s.warped.Plane, s.weight)
	if c < 0 {
		vec.Affine(s.fixed.Pix, -1, s.fixed.Pix, 0)
	}
	return math.Abs(c)
}

// evaluate is an optimise.Squares.
func (s *squares) evaluate(normal, gradient []float64, x []float32) float64 {
	total := s.start.After(s.parametric.Affine(x))
	count := s.move(total)
	if count < s.least || !plausible(total) {
		return math.Inf(1)
	}
	// The chain rule, from the Affine's numbers at this level to the unknowns.
	var chain [optimise.MaxParameters][squareRows]float64
	for k := range x {
		for i, v := range s.start.After(s.parametric.Derivative(x, k)) {
			chain[k][i] = v - s.start[i]
			if i%3 == 0 { // a shift, which is in full-size pixels
				chain[k][i] /= float64(int(1) << s.level)
			}
		}
	}
	products, residual := s.meanProducts(count), [squareRows]float64{residualRow: 1}
	for k := range x {
		gradient[k] = linalg.Form(chain[k][:], products[:], residual[:])
		for l := range x {
			normal[k*len(x)+l] = linalg.Form(chain[k][:], products[:], chain[l][:])
		}
	}
	return products[len(products)-1]
}

// meanProducts returns the matrix of the mean products of s.rows, over an overlap of so many pixels.
func (s *squares) meanProducts(count float64) (products [squareRows * squareRows]float64) {
	row := s.rows.Row
	for y := range s.fixed.H {
		for axis, slope := range s.warped.Slope {
			vec.Mul(row(3*axis), slope.Row(y), s.weight.Row(y))
			vec.Mul(row(3*axis+1), row(3*axis), s.ramp)
			vec.Affine(row(3*axis+2), float32(y), row(3*axis), 0)
		}
		vec.Linear(row(residualRow), 1, s.warped.Row(y), -1, s.fixed.Row(y), 0)
		vec.Mul(row(residualRow), row(residualRow), s.weight.Row(y))
		for i := range squareRows {
			for j := range i + 1 {
				products[i*squareRows+j] += float64(vec.Dot(row(i), row(j))) / count
				products[j*squareRows+i] = products[i*squareRows+j]
			}
		}
	}
	return products
}

// minimise improves the result's affine displacement.
func (s *squares) minimise(stage string) {
	r, x := s.run, s.run.arena.Floats(s.parametric.Size())
	report := optimise.Marquardt(s.evaluate, x, optimise.Options{Iterations: r.Iterations, Tolerance: 1e-5, Accepted: r.watch(stage, s.view, nil)})
	r.count(report)
	r.result.Affine = s.start.After(s.parametric.Affine(x))
}
