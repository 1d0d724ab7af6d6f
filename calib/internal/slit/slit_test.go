package slit_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/slit"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
)

type everywhere struct{}

func (everywhere) Information(_, _ int) float64 { return 1000 }

func TestFitKeepsTheWholeSlit(t *testing.T) {
	const samples = 200
	at := record.Span{Samples: samples, Lines: 96}
	s := record.NewSolution(at)
	s.Shape(at, lddmm.Spacing)
	s.Habit = record.Habit{Relief: 0.02, ReliefLength: 20}
	s.Field.SetTrend(at, &lddmm.Trend{{1, 0.5, -0.2}, {-3, 0, 0.4}})
	for x := 70; x < samples; x++ {
		s.Field.ColumnsOf(1)[x] = 2 + float32(x%2)
	}
	var columns slit.Columns
	fitted, ok := slit.Fit(s, everywhere{}, &columns)
	if !ok || fitted.Scatter > 0.01 {
		t.Fatalf("the scatter is %g", fitted.Scatter)
	}
	want := [2][]float32{make([]float32, samples), make([]float32, samples)}
	s.Field.AddRow(want[0], want[1], 40, 1)
	applied := columns.Applied([2][]float32{make([]float32, samples), make([]float32, samples)})
	if applied[0] != nil || len(applied[1]) != samples {
		t.Fatalf("%d and %d columns are applied", len(applied[0]), len(applied[1]))
	}
	for x := range samples {
		var p [slit.Terms]float64
		kernel.Legendre(p[:], kernel.Across(float64(x), samples))
		got := [2]float64{0, float64(applied[1][x])}
		for i := range 2 * slit.Terms {
			got[i%2] += p[i/2] * fitted.Slit.Terms[i%2][i/2]
		}
		if math.Hypot(got[0]-float64(want[0][x]), got[1]-float64(want[1][x])) > 0.02 {
			t.Fatalf("sample %d has %v, want (%g, %g)", x, got, want[0][x], want[1][x])
		}
	}
	if mean := stat.Mean(columns.DY); math.Abs(float64(mean)) > 0.02 {
		t.Errorf("the columns have a mean of %g, which is the polynomials' to hold", mean)
	}
}

func TestColumnsAreAveragedByTheirInformation(t *testing.T) {
	var c slit.Columns
	c.Fuse(&slit.Columns{DX: []float32{1}, DY: []float32{0}, Sigma: []float32{0.3}})
	c.Fuse(&slit.Columns{DX: []float32{2}, DY: []float32{-1}, Sigma: []float32{0.4}})
	if math.Abs(float64(c.DX[0])-1.36) > 1e-3 || math.Abs(float64(c.DY[0])+0.36) > 1e-3 || math.Abs(float64(c.Sigma[0])-0.24) > 1e-3 {
		t.Errorf("the columns are %+v", c)
	}
}

func TestColumnsThatAreOnlyNoiseAreNotApplied(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var c slit.Columns
	c.Resize(500)
	for x := range c.Sigma {
		c.DX[x], c.DY[x], c.Sigma[x] = 0.2*float32(random.NormFloat64()), 0.2*float32(random.NormFloat64()), 0.2
	}
	if applied := c.Applied([2][]float32{make([]float32, 500), make([]float32, 500)}); applied[0] != nil || applied[1] != nil {
		t.Error("they are applied")
	}
}

// A tile that saw only the slit's left end knows the displacement there, a - b, and not its mean a or its slope b.
func TestAKnownShapeCarriesOneSideAcrossTheSlit(t *testing.T) {
	const wide, tight = 100, 1e-6
	var own, known slit.Slit
	for axis := range 2 {
		for k := range slit.Terms {
			own.Covariance[axis][k*slit.Terms+k], known.Covariance[axis][k*slit.Terms+k] = tight, tight
		}
		for _, i := range []int{0, 1, slit.Terms, slit.Terms + 1} {
			own.Covariance[axis][i] += wide
		}
		own.Terms[axis][0], own.Terms[axis][1] = 5, 3
		known.Terms[axis][0], known.Terms[axis][1] = -7, 0.5
	}
	for axis, terms := range own.WithShapeOf(&known).Terms {
		if math.Abs(terms[0]-2.5) > 1e-3 || math.Abs(terms[1]-0.5) > 1e-3 {
			t.Errorf("axis %d has the mean %g and the slope %g, want 2.5 and 0.5", axis, terms[0], terms[1])
		}
	}
}

// Good tiles have shown a drift. The next has a standard error of 2 px, and lies 2 px off.
func TestADriftGivesAWeakTileNoMoreWeight(t *testing.T) {
	var known, weak slit.Slit
	for i := range 2 * slit.Terms {
		axis, k := i/slit.Terms, i%slit.Terms
		known.Covariance[axis][k*slit.Terms+k], weak.Covariance[axis][k*slit.Terms+k] = 1e-4, 4
	}
	weak.Terms[0][0] = 2
	known.Follow(&weak, &[2][slit.Terms]float64{{1.5}})
	if known.Fuse(&weak); known.Terms[0][0] > 0.01 {
		t.Errorf("the slit has moved by %g px", known.Terms[0][0])
	}
}
