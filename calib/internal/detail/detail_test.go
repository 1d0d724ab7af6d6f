package detail_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/hsregd/hsregd/calib/internal/detail"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/moments"
	"github.com/hsregd/hsregd/kernel/raster"
)

// nodesOf returns the nodes for a tile, with a value for each place in pixels.
func nodesOf(w, h, spacing int, value func(x, y float64, axis int) float64) (nodes [2]kernel.Plane) {
	for axis := range nodes {
		p := kernel.NewPlane(kernel.SplineNodes(w, spacing), kernel.SplineNodes(h, spacing))
		for i := range p.Pix {
			p.Pix[i] = float32(value(float64((i%p.W-1)*spacing), float64((i/p.W-1)*spacing), axis))
		}
		nodes[axis] = p
	}
	return nodes
}

func zero(_, _ float64, _ int) float64 { return 0 }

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

// bSpline is the cubic B-spline with unit knots.
func bSpline(x float64) float64 {
	x = math.Abs(x)
	return (math.Pow(max(2-x, 0), 3) - 4*math.Pow(max(1-x, 0), 3)) / 6
}

// basis returns the weight of node i, counted row by row, at a pixel.
func basis(nodes kernel.Plane, spacing, i, x, y int) float64 {
	return bSpline(float64(x)/float64(spacing)-float64(i%nodes.W-1)) * bSpline(float64(y)/float64(spacing)-float64(i/nodes.W-1))
}

func splineAt(nodes kernel.Plane, spacing, x, y int) (sum float64) {
	for k := range 16 {
		i := (y/spacing+k/4)*nodes.W + x/spacing + k%4
		sum += float64(nodes.Pix[i]) * basis(nodes, spacing, i, x, y)
	}
	return sum
}

// denseStep solves (S + L) δ = -g - L (u - trend), where L is the graph Laplacian with the lagged diffusivity. Unknown
// 2i is dx at node i, and 2i+1 is dy.
func denseStep(t *testing.T, nodes, trend [2]kernel.Plane, products *kernel.Stack, prior detail.Prior) *mat.VecDense {
	n, cols := len(nodes[0].Pix), nodes[0].W
	matrix, right := mat.NewDense(2*n, 2*n, nil), make([]float64, 2*n)
	add := func(i, j int, v float64) { matrix.Set(i, j, matrix.At(i, j)+v) }
	for i := range n {
		var sums [detail.Products]float64
		for pixel := range products.W * products.H {
			x, y := pixel%products.W, pixel/products.W
			weight := basis(nodes[0], detail.Spacing, i, x, y)
			for moment := range sums {
				sums[moment] += weight * float64(products.Plane(moment).At(x, y))
			}
		}
		add(2*i, 2*i, sums[moments.XX])
		add(2*i, 2*i+1, sums[moments.XY])
		add(2*i+1, 2*i, sums[moments.XY])
		add(2*i+1, 2*i+1, sums[moments.YY])
		right[2*i] -= sums[moments.XD]
		right[2*i+1] -= sums[moments.YD]
		for _, j := range []int{i + 1, i + cols} {
			if j >= n || j == i+1 && j%cols == 0 {
				continue
			}
			rise := func(axis int) float64 {
				return float64(nodes[axis].Pix[j] - trend[axis].Pix[j] - nodes[axis].Pix[i] + trend[axis].Pix[i])
			}
			diffusivity := float64(prior.Lambda) / math.Hypot(math.Hypot(rise(0), rise(1)), float64(prior.Epsilon))
			for axis := range 2 {
				a, b := 2*i+axis, 2*j+axis
				add(a, a, diffusivity)
				add(b, b, diffusivity)
				add(a, b, -diffusivity)
				add(b, a, -diffusivity)
				right[a] += diffusivity * rise(axis)
				right[b] -= diffusivity * rise(axis)
			}
		}
	}
	var step mat.VecDense
	err := step.SolveVec(matrix, mat.NewVecDense(2*n, right))
	if err != nil {
		t.Fatal(err)
	}
	return &step
}

func TestStepAgainstADenseSolve(t *testing.T) {
	const w, h, border, longest = 21, 18, 2, 0.6
	random := rand.New(rand.NewPCG(1, 1))
	// One refiner, made for larger tiles, takes all the steps. The last is long enough to be cut short.
	refiner, prior := new(detail.Refiner), detail.Prior{Lambda: 0.4, Epsilon: 0.1}
	refiner.Borrow(new(raster.Arena), 40, 30)
	for _, lacking := range []float64{0, 0.3, 2} {
		products := kernel.NewStack(w, h, detail.Products)
		for y := border; y < h-border; y++ {
			for x := border; x < w-border; x++ {
				gx, gy := random.NormFloat64(), random.NormFloat64()
				gy += gx / 2
				d := 0.3*random.NormFloat64() - lacking*(gx-gy/2)
				for moment, v := range [...]float64{moments.XX: gx * gx, moments.XY: gx * gy, moments.YY: gy * gy, moments.XD: gx * d, moments.YD: gy * d} {
					products.Plane(moment).Set(x, y, float32(v))
				}
			}
		}
		slope := func(x, y float64, axis int) float64 { return 0.1*x - 0.05*y*float64(axis) }
		trend := nodesOf(w, h, detail.Spacing, slope)
		nodes := nodesOf(w, h, detail.Spacing, func(x, y float64, axis int) float64 { return slope(x, y, axis) + 0.1*random.NormFloat64() })
		want := denseStep(t, nodes, trend, &products, prior)
		before := [2][]float32{slices.Clone(nodes[0].Pix), slices.Clone(nodes[1].Pix)}
		refiner.Step(nodes, trend, &products, 1, prior)
		var worst float64
		for k := range want.Len() {
			step := float64(nodes[k%2].Pix[k/2] - before[k%2][k/2])
			worst = max(worst, math.Abs(step-min(max(want.AtVec(k), -longest), longest)))
		}
		if !(worst < 0.01) {
			t.Errorf("where the field lacks %g px, the step is %g px off", lacking, worst)
		}
	}
}

func TestSubdivideKeepsTheSpline(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 1))
	for w := 1; w <= 18; w++ {
		for _, spacing := range []int{4, 8} {
			h := 19 - w
			coarse := nodesOf(w, h, spacing, func(_, _ float64, _ int) float64 { return random.NormFloat64() })[0]
			fine := nodesOf(w, h, spacing/2, zero)[0]
			detail.Subdivide(fine, coarse)
			for i := range w * h {
				got, want := splineAt(fine, spacing/2, i%w, i/w), splineAt(coarse, spacing, i%w, i/w)
				if !(math.Abs(got-want) < 1e-5) {
					t.Fatalf("pixel %d of %d by %d, at spacing %d, is %g, want %g", i, w, h, spacing, got, want)
				}
			}
		}
	}
}
