package reduce

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/stat"
)

// table has a row for each inner pixel of a cube and a column for each band. at reads that band, relative
// to the pixel, and x and y count from the middle.
func table(c *cube, f func(at func(dx, dy int) float64, x, y float64) float64) *mat.Dense {
	m := mat.NewDense((c.w-2)*(c.h-2), len(c.bands), nil)
	m.Apply(func(i, b int, _ float64) float64 {
		x, y := 1+i%(c.w-2), 1+i/(c.w-2)
		at := func(dx, dy int) float64 { return float64(c.bands[b][(y+dy)*c.w+x+dx]) }
		return f(at, float64(x)-float64(c.w-1)/2, float64(y)-float64(c.h-1)/2)
	}, m)
	return m
}

func shifted(c *cube, dx, dy int) *mat.Dense {
	return table(c, func(at func(dx, dy int) float64, _, _ float64) float64 { return at(dx, dy) })
}

func covarianceOf(m *mat.Dense) *mat.SymDense {
	var c mat.SymDense
	stat.CovarianceMatrix(&c, m, nil)
	return &c
}

// referenceNoise regresses each band on its neighbours by QR, and returns the covariance of what is left.
func referenceNoise(t *testing.T, c *cube) *mat.SymDense {
	v, w, n := shifted(c, 0, 0), shifted(c, -1, 0), shifted(c, 0, -1)
	rows, _ := v.Dims()
	for b := range c.bands {
		design := mat.NewDense(rows, 3, slices.Repeat([]float64{1}, 3*rows))
		design.SetCol(0, mat.Col(nil, b, w))
		design.SetCol(1, mat.Col(nil, b, n))
		var beta, left mat.VecDense
		if err := beta.SolveVec(design, v.ColView(b)); err != nil {
			t.Fatal(err)
		}
		left.MulVec(design, &beta)
		left.SubVec(v.ColView(b), &left)
		v.SetCol(b, left.RawVector().Data)
	}
	return covarianceOf(v)
}

// referenceInformation writes out the paper's equations 21 to 29.
func referenceInformation(c *cube, m Model) *mat.Dense {
	xx, yy := (math.Pow(float64(c.w-2), 2)-1)/12, (math.Pow(float64(c.h-2), 2)-1)/12
	terms := func(gx, gy, x, y float64) []float64 {
		turn, u, v := (gx*y-gy*x)/math.Sqrt(xx+yy), x/math.Sqrt(xx), y/math.Sqrt(yy)
		return map[Model][]float64{
			Translation: {gx, gy}, Rotation: {turn}, Rigid: {gx, gy, turn}, Skew: {gx * v, gy * u},
			Affine: {gx * u, gx * v, gy * u, gy * v, gx, gy},
		}[m]
	}
	sum, count := mat.NewDense(len(c.bands), len(c.bands), nil), len(terms(0, 0, 0, 0))
	for k := range count {
		d := table(c, func(at func(dx, dy int) float64, x, y float64) float64 {
			return terms((at(1, 0)-at(-1, 0))/2, (at(0, 1)-at(0, -1))/2, x, y)[k]
		})
		var product mat.Dense
		product.Mul(d.T(), d)
		sum.Add(sum, &product)
	}
	sum.Scale(1/float64(count*(c.w-2)*(c.h-2)), sum)
	return sum
}

// generalised returns the leading eigenpair of inverse(b)*a, and the trace, by the unsymmetric solver.
func generalised(t *testing.T, a, b mat.Matrix) (vector []float64, value, trace float64) {
	var quotient mat.Dense
	var e mat.Eigen
	if err := quotient.Solve(b, a); err != nil || !e.Factorize(&quotient, mat.EigenRight) {
		t.Fatal("no eigenvectors", err)
	}
	var vectors mat.CDense
	e.VectorsTo(&vectors)
	values := e.Values(nil)
	for k, v := range values {
		if real(v) > value {
			value, vector = real(v), nil
			for i := range values {
				vector = append(vector, real(vectors.At(i, k)))
			}
		}
	}
	return vector, value, mat.Trace(&quotient)
}

func wantParallel(t *testing.T, name string, m Mix, want []float64, tolerance float64) {
	t.Helper()
	got := dense(m, len(want))
	if cosine := math.Abs(floats.Dot(got, want)) / floats.Norm(got, 2) / floats.Norm(want, 2); !(cosine > 1-tolerance) {
		t.Errorf("%s: the weights have a cosine of %.8f with the reference", name, cosine)
	}
}

func TestMixesAgainstGonum(t *testing.T) {
	for _, bands := range []int{2, 9, krylov + 15} {
		c := scene(uint64(bands), 50, 38, bands)
		s, noise := c.sample(), referenceNoise(t, c)
		var pc stat.PC
		var vectors mat.Dense
		pc.PrincipalComponents(shifted(c, 0, 0), nil)
		pc.VectorsTo(&vectors)
		wantParallel(t, "pca", s.Mix(Spec{Kind: PCA}), mat.Col(nil, 0, &vectors), 1e-8)
		wantParallel(t, "mean", s.Mix(Spec{Kind: Mean}), slices.Repeat([]float64{1}, bands), 1e-8)
		want, _, _ := generalised(t, covarianceOf(shifted(c, 0, 0)), noise)
		wantParallel(t, "mnf", s.Mix(Spec{Kind: MNF}), want, 1e-6)
		s.MeasureNoise()
		sensor := mat.NewDiagDense(bands, nil)
		for b, band := range s.Bands {
			sensor.SetDiag(b, band.Noise*band.Noise)
		}
		want, _, _ = generalised(t, referenceInformation(c, Translation), sensor)
		wantParallel(t, "crlb:sensor", s.Mix(Spec{Kind: CRLB, Noise: Sensor}), want, 1e-6)
		for model := Translation; model <= Affine; model++ {
			want, value, trace := generalised(t, referenceInformation(c, model), noise)
			mix := s.Mix(Spec{Kind: CRLB, Model: model})
			wantParallel(t, "crlb:"+model.String(), mix, want, 1e-6)
			each, all := s.Bounds(model, Autoregressive, []Mix{mix})
			if math.Abs(each[0]*math.Sqrt(value)-1) > 1e-3 || math.Abs(all*math.Sqrt(trace)-1) > 1e-3 {
				t.Errorf("%s: bounds %g and %g, want %g and %g", model, each[0], all, 1/math.Sqrt(value), 1/math.Sqrt(trace))
			}
		}
	}
}

func TestFactorMaximisesTheLikelihood(t *testing.T) {
	const bands = 6
	rng := rand.New(rand.NewPCG(1, 2))
	c := scene(3, 50, 40, bands)
	for b, band := range c.bands {
		for i := range band {
			band[i] += float32(float64(8+3*b) * rng.NormFloat64())
		}
	}
	sample := covarianceOf(shifted(c, 0, 0))
	sample.ScaleSym(1e-3, sample)
	// The parameters are the loadings, then the logarithms of the unique variances.
	cost := func(p []float64) float64 {
		model := mat.NewDense(bands, bands, nil)
		model.Outer(1, mat.NewVecDense(bands, p[:bands]), mat.NewVecDense(bands, p[:bands]))
		for i := range bands {
			model.Set(i, i, model.At(i, i)+math.Exp(p[bands+i]))
		}
		var quotient mat.Dense
		if quotient.Solve(model, sample) != nil {
			return math.Inf(1)
		}
		return math.Log(mat.Det(model)) + mat.Trace(&quotient)
	}
	start := slices.Concat(slices.Repeat([]float64{1}, bands), slices.Repeat([]float64{-1}, bands))
	best, err := optimize.Minimize(optimize.Problem{Func: cost}, start, nil, &optimize.NelderMead{})
	if err != nil {
		t.Fatal(err)
	}
	want := best.X[:bands]
	for i := range want {
		want[i] /= math.Exp(best.X[bands+i])
	}
	wantParallel(t, "factor", c.sample().Mix(Spec{Kind: Factor}), want, 1e-5)
}

func TestSingleBands(t *testing.T) {
	c := scene(4, 90, 80, 60)
	s, values := c.sample(), shifted(c, 0, 0)
	s.MeasureNoise()
	var spreads, entropies, ratios []float64
	for b, band := range s.Bands {
		column := mat.Col(nil, b, values)
		slices.Sort(column)
		counts := stat.Histogram(nil, floats.Span(make([]float64, 257), column[0], column[len(column)-1]+1e-9), column, nil)
		floats.Scale(1/float64(len(column)), counts)
		spreads, entropies = append(spreads, stat.PopStdDev(column, nil)), append(entropies, stat.Entropy(counts)/math.Ln2)
		ratios = append(ratios, stat.Mean(column, nil)/noiseOf(b))
		// A quiet band among noisy ones cannot be predicted exactly, so its noise is overstated.
		share := band.SNR() / ratios[b]
		if math.Abs(band.Spread/spreads[b]-1) > 1e-9 || math.Abs(band.Entropy-entropies[b]) > 1e-3 || share > 1.05 || share < 0.65 || noiseOf(b) > 2 && share < 0.9 {
			t.Errorf("band %d: %+v with SNR %.1f, want spread %g, entropy %g, SNR %.1f", b, band, band.SNR(), spreads[b], entropies[b], ratios[b])
		}
	}
	for kind, merits := range map[Kind][]float64{Contrast: spreads, Entropy: entropies, SNR: ratios} {
		if m := s.Mix(Spec{Kind: kind}); len(m.Used) != 1 || merits[m.Used[0]] < map[Kind]float64{Contrast: 1, Entropy: 1, SNR: 0.9}[kind]*floats.Max(merits) {
			t.Errorf("%s chose %v, want %d", kind, m.Used, floats.MaxIdx(merits))
		}
	}
}

// For one plane wave a*sin(k*x) in white noise, the bound on dx has a closed form.
func TestSensorBoundOfAWave(t *testing.T) {
	const w, h, bands, amplitude, k = 100, 80, 40, 3., 0.5
	rng, c := rand.New(rand.NewPCG(4, 4)), &cube{w: w, h: h}
	for range bands {
		band := make([]float32, w*h)
		for i := range band {
			band[i] = float32(amplitude*math.Sin(k*float64(i%w)) + rng.NormFloat64())
		}
		c.bands = append(c.bands, band)
	}
	// The information on dx is shared with dy, which has none.
	s, want := c.sample(), 1/math.Sqrt(math.Pow(amplitude*math.Sin(k), 2)/2/2)
	each, all := s.Bounds(Translation, Sensor, []Mix{s.Single(7)})
	if math.Abs(each[0]/want-1) > 0.08 || math.Abs(all*math.Sqrt(bands)/want-1) > 0.08 {
		t.Errorf("bounds %g and %g, want %g and %g", each[0], all, want, want/math.Sqrt(bands))
	}
}
