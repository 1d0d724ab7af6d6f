package kernel_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/hsregd/hsregd/kernel"
)

var nan = float32(math.NaN())

func stack(w, h, n int, value func(x, y, c int) float32) *kernel.Stack {
	s := kernel.NewStack(w, h, n)
	for y := range h {
		for c := range n {
			for x := range w {
				s.Plane(c).Set(x, y, value(x, y, c))
			}
		}
		s.Extend(s.Row(y))
	}
	return &s
}

func near(t *testing.T, what string, got float32, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(float64(got)-want) <= tolerance) {
		t.Fatalf("%s is %g, want %g", what, got, want)
	}
}

func TestFiltersAgainstDirectSums(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	s := stack(21, 9, 3, func(_, _, _ int) float32 { return random.Float32() })
	at := func(x, y, c int) float64 { return float64(s.Plane(c).At(min(max(x, 0), s.W-1), min(max(y, 0), s.H-1))) }
	half := kernel.NewStack(kernel.Half(s.W), kernel.Half(s.H), s.N)
	passed, scratch := make([]float32, s.Stride()), make([]float32, 2*s.Stride())
	for y := range s.H {
		s.HighPass(passed, scratch, y, kernel.BinomialTaps)
		s.Halve(&half, scratch, y/2)
		for i := range s.W * s.N {
			x, c, smooth := i%s.W, i/s.W, 0.0
			for k := range 25 {
				smooth += float64(kernel.BinomialTaps[k%5]*kernel.BinomialTaps[k/5]) * at(x+k%5-2, y+k/5-2, c)
			}
			if near(t, "high pass", s.Channel(passed, c)[x], at(x, y, c)-smooth, 1e-5); x%2+y%2 == 0 {
				near(t, "next level", half.Plane(c).At(x/2, y/2), smooth, 1e-5)
			}
		}
	}
	for y := range s.H {
		s.EdgeStrength(scratch, y, 2)
		for x := range s.W {
			length := func(c int) float64 { return math.Hypot(at(x+1, y, c)-at(x-1, y, c), at(x, y+1, c)-at(x, y-1, c)) / 2 }
			near(t, "edge strength", s.Plane(0).At(x, y), math.Hypot(length(1), length(2)), 1e-5)
		}
	}
}

func TestSampleIsExactOnAPlane(t *testing.T) {
	s := stack(20, 12, 2, func(x, y, c int) float32 { return float32(2*x - 3*y + 100*c) })
	xs, ys, dst := []float32{4.25, 11.5, -3, 7: 5}, []float32{2.75, 6, 2, 7: 40}, make([]float32, 16)
	s.Sample(dst, 8, 2, xs, ys)
	near(t, "first channel", dst[0], 2*4.25-3*3.75, 1e-4)
	near(t, "second channel", dst[9], 2*11.5-3*7+100, 1e-4)
	if !math.IsNaN(float64(dst[2])) || !math.IsNaN(float64(dst[7])) {
		t.Errorf("places outside gave %g and %g", dst[2], dst[7])
	}
}

func TestOnlyThinGapsAreBridged(t *testing.T) {
	row := []float32{nan, 1, nan, nan, 7, nan, nan, nan, 2, nan}
	kernel.BridgeSamples(row)
	if got := fmt.Sprint(row); got != "[NaN 1 3 5 7 NaN NaN NaN 2 NaN]" {
		t.Errorf("samples: %s", got)
	}
	present := []bool{true, false, true, false, false, false, true}
	s := stack(1, 7, 1, func(_, y, _ int) float32 { return map[bool]float32{true: float32(y), false: nan}[present[y]] })
	s.BridgeRows(present)
	if got := fmt.Sprint(s.Plane(0).At(0, 1), s.Plane(0).At(0, 4)); got != "1 NaN" {
		t.Errorf("rows: %s", got)
	}
}

func TestDestripeRemovesStripesAndSparesRoads(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 1))
	scratch := make([]float32, kernel.StripeRows*2*kernel.Pitch(64))
	road := stack(64, 96, 3, func(x, _, c int) float32 { return float32(random.NormFloat64()) + float32(x/63*(2-c)*50) })
	if before := slices.Clone(road.Pix); road.Destripe(scratch) || !slices.Equal(before, road.Pix) {
		t.Error("a road was taken for striping")
	}
	striped := stack(64, 96, 3, func(x, _, _ int) float32 { return 0.1*float32(random.NormFloat64()) + float32(x%2) })
	striped.Destripe(scratch)
	var left float32
	for y := range striped.H {
		left += (striped.Plane(2).At(31, y) - striped.Plane(2).At(30, y)) / 96
	}
	near(t, "stripe", left, 0, 0.1)
}

func TestSplineFollowsLegendrePolynomials(t *testing.T) {
	const n, spacing = 1100, 8
	closed := []func(u float64) float64{
		func(float64) float64 { return 1 }, func(u float64) float64 { return u },
		func(u float64) float64 { return (3*u*u - 1) / 2 }, func(u float64) float64 { return (5*u*u - 3) * u / 2 },
	}
	for term, want := range closed {
		nodes, p := kernel.NewPlane(kernel.SplineNodes(n, spacing), 5), make([]float64, 4)
		for i := range nodes.Pix {
			kernel.LegendreNode(p, i%nodes.W, spacing, n)
			nodes.Pix[i] = float32(p[term])
		}
		row := make([]float32, n)
		kernel.SplineRow(row, nodes, spacing, 11, 2)
		for x, got := range row {
			near(t, "spline", got, 2*want(kernel.Across(float64(x), n)), 1e-5)
		}
	}
}

func TestMutualInformationOfNormalPairs(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 1))
	for _, r := range []float64{0, 0.5, -0.9} {
		a, b := make([]float32, 100000), make([]float32, 100000)
		for i := range a {
			u := random.NormFloat64()
			a[i], b[i] = float32(u), float32(5+3*(r*u+math.Sqrt(1-r*r)*random.NormFloat64()))
		}
		a[7] = nan
		near(t, "bits", float32(kernel.MutualInformation(a, b)), -math.Log2(1-r*r)/2, 0.03)
	}
}

func ExampleTeam() {
	team := kernel.NewTeam(3)
	defer team.Close()
	var sum atomic.Int64
	team.Run(kernel.JobFunc(func(_, part int) { sum.Add(int64(part)) }), 101)
	fmt.Println(sum.Load())
	// Output: 5050
}
