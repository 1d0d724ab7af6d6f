package compare_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/internal/heaptest"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/moments"
)

func stack(w, h, n int, value func(x, y, c int) float64) *kernel.Stack {
	s := kernel.NewStack(w, h, n)
	for y := range h {
		for c := range n {
			for x := range w {
				s.Plane(c).Set(x, y, float32(value(x, y, c)))
			}
		}
		s.Extend(s.Row(y))
	}
	return &s
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Fatalf("%s is %g, want %g", what, got, want)
	}
}

func zeroField(w, h, spacing int) (f record.Field) {
	f.Shape(record.Span{Samples: w, Lines: h}, spacing)
	return f
}

// comparison is two aligned images, and what compares them.
type comparison struct {
	*compare.Comparison
	compare.Aligned
}

// compared runs a comparison with no displacement, and gains of 1, 1/2 and so on.
func compared(fixed, moving *kernel.Stack) (*comparison, *compare.Cells) {
	c := &comparison{Comparison: compare.New(fixed.W, kernel.NewTeam(1))}
	c.Fixed, c.Moving = fixed, moving
	c.Gains = [lddmm.MaxChannels]float32{1, 0.5, 0.25, 0.125}
	still := zeroField(fixed.W, fixed.H, 8)
	c.Warp = still.Warp(0, [2]float32{})
	cells := compare.NewCells(fixed.W, fixed.H)
	c.Sum(&cells, nil, c.Aligned)
	return c, &cells
}

// bSpline is the cubic B-spline with unit knots.
func bSpline(x float64) float64 {
	x = math.Abs(x)
	return (math.Pow(max(2-x, 0), 3) - 4*math.Pow(max(1-x, 0), 3)) / 6
}

// noisePair compares unrelated images whose size is no whole number of cells or of vectors.
func noisePair() (*comparison, *compare.Cells) {
	random := rand.New(rand.NewPCG(1, 1))
	noise := func(_, _, _ int) float64 { return random.NormFloat64() }
	return compared(stack(37, 29, 2, noise), stack(37, 29, 2, noise))
}

// productsOf returns all products of each pixel.
func productsOf(c *comparison) *kernel.Stack {
	s := kernel.NewStack(c.Fixed.W, c.Fixed.H, moments.Rows)
	c.Sum(nil, &s, c.Aligned)
	return &s
}

func TestMomentsAgainstTheirDefinition(t *testing.T) {
	c, _ := noisePair()
	products := productsOf(c)
	smooth := func(s *kernel.Stack, x, y, channel int) (sum float64) {
		for k := range 9 {
			i, j := k%3-1, k/3-1
			sum += bSpline(float64(i)) * bSpline(float64(j)) * float64(s.Plane(channel).At(x+i, y+j))
		}
		return sum
	}
	const border, varianceFloor = 5, 0.3
	for y := border; y < c.Fixed.H-border; y++ {
		for x := border; x < c.Fixed.W-border; x++ {
			want := map[int]float64{moments.Count: 1}
			for channel := range c.Fixed.N {
				f := func(i, j int) float64 { return smooth(c.Fixed, x+i, y+j, channel) }
				m := func(i, j int) float64 { return smooth(c.Moving, x+i, y+j, channel) }
				slope := func(i, j int) float64 {
					rise := func(k int) float64 { return (f(k*i, k*j) + m(k*i, k*j) - f(-k*i, -k*j) - m(-k*i, -k*j)) / 2 }
					return 0.8*rise(1) - 0.15*rise(2)
				}
				variance := varianceFloor
				for k := range 25 {
					variance += math.Pow(m(k%5-2, k/5-2)-f(k%5-2, k/5-2), 2) / 25
				}
				if channel == 0 {
					want[moments.Weight] = 1 / variance
				}
				gx, gy := slope(1, 0), slope(0, 1)
				d, mean := m(0, 0)-f(0, 0), (m(0, 0)+f(0, 0))/2
				for moment, product := range map[int]float64{
					moments.XX: gx * gx, moments.XY: gx * gy, moments.YY: gy * gy, moments.XD: gx * d, moments.YD: gy * d,
					moments.MM: mean * mean, moments.DD: d * d, moments.MD: mean * d,
				} {
					want[moment] += float64(c.Gains[channel]) * product / variance
				}
			}
			for moment, value := range want {
				near(t, "a moment", float64(products.Plane(moment).At(x, y)), value, 1e-4)
			}
		}
	}
}

func TestWindowsAgainstDirectSums(t *testing.T) {
	c, cells := noisePair()
	products := productsOf(c)
	if cells.W != 5 || cells.H != 4 {
		t.Fatalf("%d by %d cells", cells.W, cells.H)
	}
	direct := func(moment, left, top, side int) (sum float64) {
		for y := max(top, 0); y < min(top+side, c.Fixed.H); y++ {
			for x := max(left, 0); x < min(left+side, c.Fixed.W); x++ {
				sum += float64(products.Plane(moment).At(x, y))
			}
		}
		return sum
	}
	const side = compare.CellSide
	for i := range cells.W * cells.H {
		col, row := i%cells.W, i/cells.W
		for moment, sum := range cells.Window(col, row, 2) {
			near(t, "a window's sum", float64(sum), direct(moment, (col-2)*side, (row-2)*side, 4*side), 1e-2)
			near(t, "a cell's sum", float64(cells.At(i)[moment]), direct(moment, col*side, row*side, side), 1e-3)
		}
	}
	whole := func(moment int) float64 { return direct(moment, 0, 0, c.Fixed.W) }
	product := func(a, b float64) float64 { // of mean + a·difference and mean + b·difference
		return whole(moments.MM) + (a+b)*whole(moments.MD) + a*b*whole(moments.DD)
	}
	near(t, "the correlation", cells.Correlation(), product(-0.5, 0.5)/math.Sqrt(product(-0.5, -0.5)*product(0.5, 0.5)), 1e-5)
}

// waves has unit variance, and more slope along one diagonal than along the other.
func waves(x, y float64) float64 {
	return (math.Sin(0.9*x+0.5*y) + math.Sin(0.4*x+0.8*y+1) + math.Sin(0.7*x-0.6*y+2) + math.Sin(0.6*x+0.7*y+3)) / math.Sqrt2
}

func TestMissingPixelsCountForNothing(t *testing.T) {
	whole := func(x, y, _ int) float64 { return waves(float64(x), float64(y)) }
	holed := func(x, y, c int) float64 {
		if x/8 == 2 && y/8 == 1 {
			return math.NaN()
		}
		return whole(x, y, c)
	}
	for _, pair := range [][2]func(x, y, c int) float64{{whole, holed}, {holed, whole}} {
		_, cells := compared(stack(40, 32, 1, pair[0]), stack(40, 32, 1, pair[1]))
		if hole := cells.At(cells.W + 2); *hole != (compare.Sums{}) || hole.Filled() || !cells.At(cells.W+1).Filled() {
			t.Errorf("the hole has the sums %v", *hole)
		}
		near(t, "the correlation around the hole", cells.Correlation(), 1, 1e-4)
	}
}

const trials = 200

// shifts returns what Shift says of a window of waves that lie (dx, dy) apart, for one draw of the noise after another.
func shifts(contrast, dx, dy float64) (xs, ys, variances []float64) {
	const side = 48
	random := rand.New(rand.NewPCG(2, 1))
	fixed := stack(side, side, 1, func(x, y, _ int) float64 { return contrast * waves(float64(x), float64(y)) })
	moving := stack(side, side, 1, func(x, y, _ int) float64 { return contrast * waves(float64(x)-dx, float64(y)-dy) })
	noisy := func(s *kernel.Stack) *kernel.Stack {
		return stack(side, side, 1, func(x, y, _ int) float64 { return float64(s.Plane(0).At(x, y)) + 1.4*random.NormFloat64() })
	}
	for range trials {
		_, cells := compared(noisy(fixed), noisy(moving))
		window := cells.Window(3, 3, 2)
		x, y, variance := window.Shift()
		xs, ys = append(xs, x), append(ys, y)
		variances = append(variances, variance)
	}
	return xs, ys, variances
}

// One step falls a little short: it has a ridge, and its weights discount the differences that the shift causes.
func TestShiftAgainstMonteCarlo(t *testing.T) {
	const dx, dy = 0.2, 0.12
	for _, contrast := range []float64{8, 3} {
		xs, ys, _ := shifts(contrast, dx, dy)
		t.Logf("contrast %g: (%.3f, %.3f)", contrast, stat.Mean(xs, nil), stat.Mean(ys, nil))
		near(t, "the share of dx that is found", stat.Mean(xs, nil)/dx, 0.85, 0.15)
		near(t, "the share of dy that is found", stat.Mean(ys, nil)/dy, 0.85, 0.15)
	}
}

// Shift's variance is that of noise which is independent from pixel to pixel. The comparison smooths white noise, which
// keeps a quarter of its variance at a pixel, but most of its power at the texture's frequencies. The scatter is larger
// by the ratio of the two.
func TestShiftsVarianceAgainstMonteCarlo(t *testing.T) {
	const keptVariance, keptPower = 0.25, 0.73
	for _, contrast := range []float64{8, 3} {
		xs, ys, variances := shifts(contrast, 0, 0)
		scatter := (stat.Variance(xs, nil) + stat.Variance(ys, nil)) / 2
		ratio := scatter / (stat.Mean(variances, nil) * keptPower / keptVariance)
		t.Logf("contrast %g: %.2f of the expected scatter", contrast, ratio)
		near(t, "the scatter over that expected", ratio, 1, 0.35)
	}
}

// In a faint match, only the share 2r/(1+r) of the gradients is the scene's.
func TestShiftAgainstADenseSolve(t *testing.T) {
	const r, pixels, ridge = 0.5, 1000, 0.02 * (300 + 200)
	sums := compare.Sums{
		moments.XX: 300, moments.XY: -90, moments.YY: 200, moments.XD: 40, moments.YD: -25,
		moments.MM: (1 + r) / 2 * pixels, moments.DD: 2 * (1 - r) * pixels, moments.Count: pixels,
	}
	curvature := mat.NewDense(2, 2, []float64{300 + ridge, -90, -90, 200 + ridge})
	var inverse, covariance mat.Dense
	inverse.Scale(2*r/(1+r), curvature)
	err := inverse.Inverse(&inverse)
	if err != nil {
		t.Fatal(err)
	}
	var want mat.VecDense
	want.MulVec(&inverse, mat.NewVecDense(2, []float64{-40, 25}))
	dx, dy, variance := sums.Shift()
	near(t, "dx", dx, want.AtVec(0), 1e-6)
	near(t, "dy", dy, want.AtVec(1), 1e-6)
	// All the gradients, the noise's too, carry the differences' variance of 2(1-r) into the right-hand side.
	covariance.Product(&inverse, curvature, &inverse)
	near(t, "the variance", variance, 2*(1-r)*mat.Trace(&covariance)/2, 2e-5)
}

func TestShiftAlongAStraightEdgeIsZero(t *testing.T) {
	stripes := func(dx float64) *kernel.Stack {
		return stack(48, 48, 1, func(x, _, _ int) float64 { return 5 * math.Sin(0.7*(float64(x)-dx)) })
	}
	_, cells := compared(stripes(0), stripes(0.2))
	window := cells.Window(3, 3, 2)
	dx, dy, _ := window.Shift()
	near(t, "dx", dx, 0.2, 0.02)
	near(t, "dy", dy, 0, 1e-4)
}

func TestOutliersDifferGreatlyAndDoNotCorrelate(t *testing.T) {
	for name, c := range map[string]struct {
		contrast, gain float64
		want           int
	}{"the same": {8, 1, 0}, "reversed": {8, -1, 1}, "brighter": {8, 2, 0}, "reversed but faint": {0.3, -1, 0}} {
		fixed := func(x, y, _ int) float64 { return c.contrast * waves(float64(x), float64(y)) }
		_, cells := compared(stack(48, 48, 1, fixed), stack(48, 48, 1, func(x, y, _ int) float64 {
			if x/8 == 3 && y/8 == 2 {
				return c.gain * fixed(x, y, 0)
			}
			return fixed(x, y, 0)
		}))
		for row := range cells.H + 1 {
			for col := range cells.W + 1 {
				want := 0
				if (col == 3 || col == 4) && (row == 2 || row == 3) {
					want = c.want
				}
				if got := cells.Outliers(col, row, 0.5); got != want {
					t.Errorf("%s: corner (%d, %d) has %d outliers, want %d", name, col, row, got, want)
				}
			}
		}
	}
}

// A B-spline reproduces a plane, so images of x and of y show where each pixel was sampled.
func TestWarpSamplesWhereTheFieldSays(t *testing.T) {
	const w, h = 45, 33
	random := rand.New(rand.NewPCG(3, 1))
	moving := stack(64, 64, 2, func(x, y, c int) float64 { return float64([2]int{x, y}[c]) })
	row, scratch := make([]float32, moving.Stride()), make([]float32, 2*kernel.Pitch(w))
	for _, spacing := range []int{2, 8} {
		warp, origin := zeroField(w, h, spacing), [2]float32{-11, -14}
		for _, values := range [][]float32{warp.Nodes[0], warp.Nodes[1], warp.Jitter[0], warp.Jitter[1], warp.ColumnsOf(0), warp.ColumnsOf(1)} {
			for i := range values {
				values[i] = 4*random.Float32() - 2
			}
		}
		place := func(axis, x, y int) float64 {
			nodes := warp.Plane(axis)
			sum := float64([2]int{x, y}[axis]) + float64(warp.Jitter[axis][y]+warp.Columns[axis][x]-origin[axis])
			for k := range 16 {
				i, j := x/spacing+k%4, y/spacing+k/4
				sum += float64(nodes.At(i, j)) * bSpline(float64(x)/float64(spacing)-float64(i-1)) * bSpline(float64(y)/float64(spacing)-float64(j-1))
			}
			return sum
		}
		for level := range 3 {
			for y := range lddmm.Shrink(h, level) {
				(&compare.Aligned{Channels: compare.Channels{Moving: moving}, Warp: warp.Warp(level, origin)}).WarpRow(row, moving.Pitch, y, scratch)
				for x := range lddmm.Shrink(w, level) {
					for axis := range 2 {
						near(t, "a place", float64(row[axis*moving.Pitch+x]), math.Ldexp(place(axis, x<<level, y<<level), -level), 0.01)
					}
				}
			}
		}
	}
}

func TestSquashAgainstItsFormula(t *testing.T) {
	values := []float64{0, 0.3, -2, 1e4, math.NaN()}
	s := stack(len(values), 1, 2, func(x, _, _ int) float64 { return values[x] })
	correlations := [lddmm.MaxChannels]float32{0.9, 0.4}
	(&compare.Channels{Correlations: correlations}).Squash(s.Row(0), s.Pitch, make([]float32, s.Pitch))
	for c := range s.N {
		r := float64(correlations[c])
		for x, v := range values[:4] {
			near(t, "a squashed value", float64(s.Plane(c).At(x, 0)), r*v/math.Sqrt(v*v+1/(1-r)), 1e-4)
		}
		near(t, "a missing value", float64(s.Plane(c).At(4, 0)), 0, 0)
	}
}

func TestComparingAllocatesNothing(t *testing.T) {
	c, cells := noisePair()
	n := heaptest.Least(func() {
		c.Sum(cells, nil, c.Aligned)
	}).Objects
	near(t, "the number of allocations", float64(n), 0, 0)
}

// A map is flat over whole windows, beside a photograph that is not.
func TestAFlatImageCorrelatesWithNothing(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	flat := stack(64, 64, 2, func(_, _, _ int) float64 { return 1e-6 })
	rough := stack(64, 64, 2, func(_, _, _ int) float64 { return 30 * random.NormFloat64() })
	for _, images := range [][2]*kernel.Stack{{flat, rough}, {rough, flat}} {
		_, cells := compared(images[0], images[1])
		for i := range cells.W * cells.H {
			near(t, "a cell's correlation", cells.At(i).Correlation(), 0, 1e-3)
		}
	}
}
