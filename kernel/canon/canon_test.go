package canon_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/hsregd/hsregd/kernel/canon"
)

const pixels = 2000

// bands returns rows of zero mean: mixes of four sources that all calls share, plus noise.
func bands(n int, seed uint64, noise float64) (rows []float32, columns *mat.Dense) {
	shared, own := rand.New(rand.NewPCG(0, 0)), rand.New(rand.NewPCG(seed, 1))
	sources, mix := mat.NewDense(pixels, 4, nil), mat.NewDense(4, n, nil)
	sources.Apply(func(_, j int, _ float64) float64 { return shared.NormFloat64() / float64(1+j) }, sources)
	mix.Apply(func(int, int, float64) float64 { return 0.7 + own.NormFloat64() }, mix)
	columns = new(mat.Dense)
	columns.Mul(sources, mix)
	for band := range n {
		values := mat.Col(nil, band, columns)
		for i := range values {
			values[i] += noise * own.NormFloat64()
		}
		mean := stat.Mean(values, nil)
		for _, v := range values {
			rows = append(rows, float32(v-mean))
		}
		columns.SetCol(band, values)
	}
	return rows, columns
}

// gonum's EigenSym is Syev.
func TestComponentsAgainstGonum(t *testing.T) {
	rows, columns := bands(10, 1, 0.1)
	var correlation mat.SymDense
	stat.CorrelationMatrix(&correlation, columns, nil)
	var eigen mat.EigenSym
	eigen.Factorize(&correlation, true)
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)

	c := canon.NewComponents(10, 10, pixels)
	c.Fit(rows, pixels)
	basis := mat.NewDense(4, 10, nil)
	basis.Apply(func(k, band int, _ float64) float64 {
		return float64(c.Weights[k*10+band]/c.Scale(band)) * math.Sqrt(10)
	}, basis)
	for k := range 4 {
		var within mat.VecDense
		if within.MulVec(basis, vectors.ColView(9-k)); math.Abs(within.Norm(2)-1) > 1e-3 {
			t.Errorf("only %g of gonum's eigenvector %d lies among the first components", within.Norm(2), k)
		}
	}
	mix, shares := []float64{1, -2, 0.5, 9: 0}, make([]float32, 10)
	c.AddShares(shares, mix, 2)
	var weights, effect mat.VecDense
	weights.MulVec(basis.T(), mat.NewVecDense(4, mix[:4]))
	effect.MulVec(&correlation, &weights)
	for band, share := range shares {
		if want := 2 * weights.AtVec(band) * effect.AtVec(band) / mat.Dot(&weights, &effect); math.Abs(float64(share)-want) > 1e-3 {
			t.Errorf("band %d has the share %g, want %g", band, share, want)
		}
	}
}

func TestComponentsLeaveOutDeadAndNoiseBands(t *testing.T) {
	rows, _ := bands(24, 2, 0.02)
	clear(rows[3*pixels:][:pixels])
	noise, _ := bands(1, 3, 1000)
	copy(rows[7*pixels:], noise)
	c := canon.NewComponents(24, 6, pixels)
	c.Fit(rows, pixels)
	if len(c.Used) != 22 || slices.Contains(c.Used, 3) || slices.Contains(c.Used, 7) {
		t.Errorf("uses the bands %v", c.Used)
	}
}

func TestPairsAgainstGonum(t *testing.T) {
	fixed, fixedColumns := bands(6, 4, 0.3)
	moving, movingColumns := bands(5, 5, 0.3)
	var cc stat.CC
	if err := cc.CanonicalCorrelations(fixedColumns, movingColumns, nil); err != nil {
		t.Fatal(err)
	}
	var pairs [3]canon.Pair
	new(canon.Pairs).Fit(pairs[:], fixed, moving, nil, pixels, 0)
	for k, want := range cc.CorrsTo(nil)[:3] {
		var a, b mat.VecDense
		a.MulVec(fixedColumns, mat.NewVecDense(6, pairs[k].Fixed[:6]))
		b.MulVec(movingColumns, mat.NewVecDense(5, pairs[k].Moving[:5]))
		found := stat.Correlation(a.RawVector().Data, b.RawVector().Data, nil)
		if math.Abs(pairs[k].Correlation-want)+math.Abs(found-want) > 1e-3 {
			t.Errorf("pair %d claims %g and has %g, want %g", k, pairs[k].Correlation, found, want)
		}
	}
}

func ExamplePairs() {
	// The moving detector shows the fixed one's band with reversed contrast, under a pattern of its own.
	fixed := []float32{1, -1, 2, -2}
	moving := []float32{2, 4, -5, -1, 1, 1, -1, -1}
	var pair [1]canon.Pair
	new(canon.Pairs).Fit(pair[:], fixed, moving, nil, 4, 0)
	fmt.Printf("correlation %.2f, weights 1 : %.0f\n", pair[0].Correlation, pair[0].Moving[1]/pair[0].Moving[0])
	// Output: correlation 1.00, weights 1 : -3
}

func TestOnlyAPlateauOfNoiseIsDropped(t *testing.T) {
	random, sample := rand.New(rand.NewPCG(1, 2)), make([]float32, 60*pixels)
	for pixel := range pixels {
		for source := 1.0; source <= 2; source++ { // a wave along the spectrum has two components
			amplitude, phase := random.NormFloat64(), 7*random.Float64()
			for band := range 60 {
				sample[band*pixels+pixel] += float32(amplitude*math.Sin(source*float64(band)/5+phase) + 0.05*random.NormFloat64())
			}
		}
	}
	c := canon.NewComponents(60, 16, pixels)
	c.Fit(sample, pixels)
	kept := slices.Clone(c.Weights)
	c.DropNoise(2)
	if c.Count != 4 || !slices.Equal(c.Weights, kept[:c.Count*len(c.Used)]) {
		t.Errorf("%d components are left of four sources in noise", c.Count)
	}

	// A random walk along the spectrum has components that fall off without end.
	for i := range sample {
		sample[i] = float32(random.NormFloat64())
		if i >= pixels {
			sample[i] += sample[i-pixels]
		}
	}
	c.Fit(sample, pixels)
	c.DropNoise(2)
	if c.Count != 16 {
		t.Errorf("%d components are left of a random walk", c.Count)
	}
}
