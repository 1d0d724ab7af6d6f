package lddmm

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

var testGrid = NewGrid(90, 70)

func normals(random *rand.Rand, n int, size float32) []float32 {
	v := make([]float32, n)
	for i := range v {
		v[i] = size * float32(random.NormFloat64())
	}
	return v
}

// randomField has independent values at all nodes and lines, and zeros in its padding.
func randomField(random *rand.Rand, size float32) *Field {
	f := NewField(testGrid)
	for axis := range 2 {
		for row := range f.Rows {
			copy(f.Nodes(axis).Row(row), normals(random, f.Cols, size))
		}
		copy(f.Jitter(axis), normals(random, f.Lines, size))
	}
	return f
}

// at evaluates a field from the definition of its spline.
func (f *Field) at(x, y int) (d [2]float64) {
	across, down := kernel.SplineWeights(float32(x%Spacing)/Spacing), kernel.SplineWeights(float32(y%Spacing)/Spacing)
	for axis := range d {
		d[axis] = float64(f.Jitter(axis)[y])
		for k := range 16 {
			d[axis] += float64(across[k%4] * down[k/4] * f.Nodes(axis).At(x/Spacing+k%4, y/Spacing+k/4))
		}
	}
	return d
}

func (f *Field) plus(gain float32, other *Field) *Field {
	sum := NewField(f.Grid)
	vec.Linear(sum.data, 1, f.data, gain, other.data, 0)
	return sum
}

func near(t *testing.T, what string, got, want, share float64) {
	t.Helper()
	if !(math.Abs(got-want) <= share*math.Abs(want)) {
		t.Errorf("%s is %g, want %g", what, got, want)
	}
}

func steepModel(random *rand.Rand) (m model, x []float32) {
	m = newModel(testGrid)
	m.reset(testGrid, Operator{4, 24}, Operator{0.3, 5})
	m.timeSteps = maxSteps
	return m, normals(random, m.unknowns(maxSteps), 1)
}

func TestFlowsDerivativeAndItsAdjoint(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	m, x := steepModel(random)
	change, weights := normals(random, len(x), 1), randomField(random, 1)
	moved := func(h float32) *Field {
		f, y := NewField(testGrid), make([]float32, len(x))
		vec.Linear(y, 1, x, h, change, 0)
		m.field(f, y)
		return f
	}
	const h = 0.002
	difference := moved(h).plus(-1, moved(-h))
	moved(0)
	derived := NewField(testGrid)
	m.tangent(derived, change)
	miss := derived.plus(-0.5/h, difference)
	if share := sqrt(vec.Dot(miss.data, miss.data) / vec.Dot(derived.data, derived.data)); !(share < 0.01) {
		t.Errorf("the derivative misses the finite difference by %g of its size", share)
	}
	want, force := vec.Dot(weights.data, derived.data), make([]float32, len(x))
	m.adjoint(force, weights)
	near(t, "the adjoint's product", float64(vec.Dot(force, change)), float64(want), 1e-3)
}

func TestMapAgainstItsInverse(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 1))
	m, x := steepModel(random)
	f := NewField(testGrid)
	m.field(f, x)
	solver := Solver{model: m}
	var furthest float64
	for row := range f.Rows {
		for col := range f.Cols {
			px, py := float32((col-1)*Spacing), float32((row-1)*Spacing)
			toX, toY := solver.Forward(px, py)
			backX, backY := solver.Inverse(toX, toY)
			dx, dy := f.Nodes(0).At(col, row), f.Nodes(1).At(col, row)
			if miss := math.Hypot(float64(backX-px), float64(backY-py)) + math.Hypot(float64(toX-px-dx), float64(toY-py-dy)); !(miss < 1e-3) {
				t.Fatalf("node (%d, %d) is missed by %g px", col, row, miss)
			}
			furthest = max(furthest, math.Hypot(float64(dx), float64(dy)))
		}
	}
	if furthest < Spacing {
		t.Errorf("no node moved further than %g px, so the flow was not tried", furthest)
	}
}

func TestOperatorAgainstADirectSum(t *testing.T) {
	o := Operator{Sigma: 0.7, Length: 20}
	s := newSpectrum(testGrid.Cols, testGrid.Rows, Spacing, reliefPadding)
	s.reset(testGrid.Cols, testGrid.Rows, testGrid.Stride, o)
	f, unknowns := NewField(testGrid), make([]float32, 2*s.modes())
	f.Nodes(1).Set(4, 3, 1)
	s.analyse(unknowns, f.flow(), 1)
	s.synthesise(f.flow(), unknowns, 1)
	// The covariance is the inverse of L squared: of (1 - alpha/gamma * Laplacian)^order.
	covariance := func(across, down int) (sum float64) {
		for i := range s.plan.W {
			for j := range s.plan.H {
				u, v := math.Remainder(2*math.Pi*float64(i)/float64(s.plan.W), 2*math.Pi), math.Remainder(2*math.Pi*float64(j)/float64(s.plan.H), 2*math.Pi)
				sum += math.Cos(u*float64(across)+v*float64(down)) / math.Pow(1+20*20/(2.0*order)*(u*u+v*v)/(Spacing*Spacing), order)
			}
		}
		return sum
	}
	for _, lag := range [][2]int{{0, 0}, {1, 0}, {-2, 1}, {0, 3}} {
		near(t, "covariance", float64(f.Nodes(1).At(4+lag[0], 3+lag[1])), 0.49*covariance(lag[0], lag[1])/covariance(0, 0), 1e-3)
	}
}

func TestMinJacobianOfAnAffineMap(t *testing.T) {
	f := NewField(testGrid)
	for row := range f.Rows {
		for col := range f.Cols {
			x, y := float32(col*Spacing), float32(row*Spacing)
			f.Nodes(0).Set(col, row, -0.3*x+0.2*y)
			f.Nodes(1).Set(col, row, 0.5*x+0.1*y)
		}
	}
	near(t, "determinant", float64(f.MinJacobian()), 0.7*1.1-0.2*0.5, 1e-4)
}

// picture is smooth, so that differences between pixels are close to its derivatives.
func picture(x, y float64, channel int) float64 {
	c := float64(channel)
	return 20 * (math.Sin(0.21*x+0.1*y+c) + math.Cos(0.07*x-0.24*y+2*c) + math.Sin(0.13*x+0.17*y-c))
}

func TestMatchAgainstFiniteDifferences(t *testing.T) {
	const border = 12
	for level := range 2 {
		size := float64(int(1) << level)
		fill := func(pad int) *kernel.Stack {
			s := kernel.NewStack(Shrink(testGrid.Samples+2*pad, level), Shrink(testGrid.Lines+2*pad, level), 2)
			for y := range s.H {
				for c := range s.N {
					for x := range s.W {
						s.Plane(c).Set(x, y, float32(picture(size*float64(x)-float64(pad), size*float64(y)-float64(pad), c)))
					}
				}
				s.Extend(s.Row(y))
			}
			return &s
		}
		m, n := NewMatch(testGrid, kernel.NewTeam(1)), newNormal(testGrid)
		m.Fixed, m.Moving, m.Uniform, m.Gains = fill(0), fill(border), true, [MaxChannels]float32{1, 0.5}
		m.Warp.OriginX, m.Warp.OriginY = -border, -border
		energy := func(f *Field) (sum float64) {
			for y := 0; y < f.Lines; y += 1 << level {
				for x := 0; x < f.Samples; x += 1 << level {
					d := f.at(x, y)
					for c := range 2 {
						off := picture(float64(x)+d[0], float64(y)+d[1], c) - picture(float64(x), float64(y), c)
						sum += float64(m.Gains[c]) * off * off / 2
					}
				}
			}
			return sum
		}
		random := rand.New(rand.NewPCG(3, 1))
		zero, f, gradient := NewField(testGrid), randomField(random, 0.2), NewField(testGrid)
		for axis := range 2 {
			vec.Affine(f.Jitter(axis), 0.2, f.Jitter(axis), 0.3)
		}
		n.reset(testGrid, level)
		m.Linearise(n, f)
		n.gradient(gradient)
		// Sampling blurs the images, which lowers the energy, and a cell stands for its pixels.
		const h, share = 0.01, 0.12
		for _, change := range []*Field{f, f.plus(1, randomField(random, 0.1))} {
			want := (energy(f.plus(h, change)) - energy(f.plus(-h, change))) / (2 * h)
			near(t, "slope", float64(vec.Dot(gradient.data, change.data)), want, share*size)
		}
		n.multiply(gradient, f)
		near(t, "curvature", float64(vec.Dot(gradient.data, f.data)), 2*energy(zero.plus(h, f))/(h*h), share*size)
	}
}

// Where the map turns the image, its gradients turn too. A step from them must still point to the answer.
func TestMatchStepsTowardsTheAnswerUnderRotation(t *testing.T) {
	const border, missX, missY = 40, 0.3, -0.1
	sin, cos := math.Sincos(0.5)
	turn := func(x, y float64) (toX, toY float64) {
		return 45 + cos*(x-45) - sin*(y-35), 35 + sin*(x-45) + cos*(y-35)
	}
	image := func(pad int, place func(x, y float64) (float64, float64)) *kernel.Stack {
		s := kernel.NewStack(testGrid.Samples+2*pad, testGrid.Lines+2*pad, 1)
		for y := range s.H {
			for x := range s.W {
				u, v := place(float64(x-pad), float64(y-pad))
				s.Plane(0).Set(x, y, float32(picture(u, v, 0)))
			}
			s.Extend(s.Row(y))
		}
		return &s
	}
	m, n := NewMatch(testGrid, kernel.NewTeam(1)), newNormal(testGrid)
	m.Fixed = image(0, turn)
	m.Moving = image(border, func(x, y float64) (float64, float64) { return x, y })
	m.Uniform, m.Gains[0] = true, 1
	m.Warp.OriginX, m.Warp.OriginY = -border, -border
	f := NewField(testGrid)
	for row := range f.Rows {
		for col := range f.Cols {
			x, y := float64((col-1)*Spacing), float64((row-1)*Spacing)
			toX, toY := turn(x, y)
			f.Nodes(0).Set(col, row, float32(toX-x+missX))
			f.Nodes(1).Set(col, row, float32(toY-y+missY))
		}
	}
	n.reset(testGrid, 0)
	m.Linearise(n, f)
	var gx, gy, xx, xy, yy float64
	for i := range n.GX {
		gx, gy = gx+float64(n.GX[i]), gy+float64(n.GY[i])
		xx, yy = xx+float64(n.XX[i]), yy+float64(n.YY[i])
		xy += float64(n.XY[i])
	}
	near(t, "the miss across", (yy*gx-xy*gy)/(xx*yy-xy*xy), missX, 0.1)
	near(t, "the miss along", (xx*gy-xy*gx)/(xx*yy-xy*xy), missY, 0.1)
}
