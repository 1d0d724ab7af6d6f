package transform

import (
	"fmt"
	"math"
	"testing"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/internal/taylor"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/regular"
	"github.com/hsregd/hsregd/kernel/vec"
)

var grid = NewGrid(53, 38, 4)

func newBasis() *regular.Basis {
	b := regular.NewBasis(&raster.Arena{}, grid.Cols, grid.Rows)
	b.Set(regular.CauchyNavier(4, 0.2), 0, nil)
	return b
}

// work returns the work of a fixed force along the nodes.
func work(nodes, force []float32) (sum float64) {
	copy(force, taylor.Random(7, len(force), 1))
	for i, f := range force {
		sum += float64(f) * float64(nodes[i])
	}
	return sum
}

// The flows move nodes by about a node's distance, where they are far from linear.
func TestAdjoints(t *testing.T) {
	a := &raster.Arena{}
	for name, c := range map[string]struct {
		Transformation
		size, step float64
	}{
		"translation":  {&Parametric{Grid: grid, Family: Translation}, 5, 1},
		"rigid":        {&Parametric{Grid: grid, Family: Rigid}, 5, 1},
		"similarity":   {&Parametric{Grid: grid, Family: Similarity}, 5, 1},
		"stretch":      {&Parametric{Grid: grid, Family: Stretch}, 5, 1},
		"affine":       {&Parametric{Grid: grid, Family: General}, 5, 1},
		"displacement": {NewDisplacement(a, grid, newBasis()), 8, 0.1},
		"flow":         {NewFlow(a, grid, newBasis(), 5), 8, 0.02},
		"geodesic":     {NewGeodesic(a, grid, newBasis(), 5), 6, 0.02},
		"one step":     {NewGeodesic(a, grid, newBasis(), 1), 6, 0.02},
	} {
		t.Run(name, func(t *testing.T) {
			nodes, force := make([]float32, grid.Size()), make([]float32, grid.Size())
			start := RST(0.4, 1.2, 3, 1, 0, 0)
			taylor.Check(t, func(gradient, x []float32) float64 {
				c.Apply(nodes, x)
				grid.Compose(nodes, start)
				sum := work(nodes, force)
				grid.Decompose(force, start)
				c.Adjoint(gradient, force)
				return sum
			}, taylor.Random(1, c.Size(), c.size), c.step)
		})
	}
}

func TestSqueezeGradient(t *testing.T) {
	taylor.Check(t, func(gradient, x []float32) float64 {
		clear(gradient)
		return grid.Squeeze(gradient, x, 0.5, 3)
	}, taylor.Random(1, grid.Size(), 2), 0.05)
}

func TestExpandIsTheTileSplineAndGatherItsAdjoint(t *testing.T) {
	a, nodes := &raster.Arena{}, taylor.Random(1, grid.Size(), 1)
	for level := range 4 {
		w, h := (grid.W-1)>>level+1, (grid.H-1)>>level+1
		field := [2]kernel.Plane{a.Plane(w, h), a.Plane(w, h)}
		grid.Expand(a, &field, nodes, level)
		want := make([]float32, grid.W)
		kernel.SplineRow(want, grid.Axis(nodes, 1), grid.Spacing, 3<<level, 1/float32(int(1)<<level))
		for x, got := range field[1].Row(3) {
			if math.Abs(float64(got-want[x<<level])) > 1e-5 {
				t.Fatalf("level %d, sample %d: got %g, want %g", level, x, got, want[x<<level])
			}
		}
		taylor.Check(t, func(gradient, x []float32) float64 {
			grid.Expand(a, &field, x, level)
			grid.Gather(a, gradient, &field, level)
			return float64(vec.Dot(field[0].Pix, field[0].Pix)+vec.Dot(field[1].Pix, field[1].Pix)) / 2
		}, nodes, 0.1)
	}
}

// A wrong term in the Euler equation would still pass the test of the adjoint, but not this one.
func TestGeodesicKeepsItsEnergy(t *testing.T) {
	const steps = 200
	g := NewGeodesic(&raster.Arena{}, grid, newBasis(), steps)
	g.Apply(make([]float32, grid.Size()), taylor.Random(1, g.Size(), 4))
	first, last := g.flow.Velocity(0), g.flow.Velocity(steps-1)
	if ratio := vec.Dot(last, g.at(g.momenta, steps-1)) / vec.Dot(first, g.at(g.momenta, 0)); math.Abs(float64(ratio-1)) > 0.01 {
		t.Errorf("the energy changes by a factor of %g", ratio)
	}
	if likeness := vec.Dot(first, last) / vec.Dot(first, first); likeness > 0.97 {
		t.Errorf("the velocity hardly changes: %g", likeness)
	}
}

// The velocity rate*x carries x to x*exp(rate), so the map that pulls is x*exp(-rate).
func TestTraceOfALinearVelocity(t *testing.T) {
	const steps, rate = 400, 0.7
	p, nodes := newPath(&raster.Arena{}, grid, newBasis(), steps), make([]float32, grid.Size())
	for step := range steps {
		for i := range p.basis.W * p.basis.H {
			p.flow.Velocity(step)[i] = rate * float32(grid.Place(i%p.basis.W))
		}
	}
	p.Trace(nodes, steps)
	if got, want := grid.Axis(nodes, 0).At(9, 4), grid.Place(9)*(math.Exp(-rate)-1); math.Abs(float64(got)-want) > 0.02 {
		t.Errorf("got %g, want %g", got, want)
	}
}

func TestMinJacobianOfAnAffineMap(t *testing.T) {
	a, nodes := &raster.Arena{}, make([]float32, grid.Size())
	field := [2]kernel.Plane{a.Plane(grid.W, grid.H), a.Plane(grid.W, grid.H)}
	grid.Compose(nodes, RST(1, 0.5, 2, 3, 9, 9).After(Affine{1: -3}))
	grid.Expand(a, &field, nodes, 0)
	if got := MinJacobian(&field); math.Abs(float64(got)+0.5) > 1e-4 {
		t.Errorf("got %g, want -0.5", got)
	}
}

func ExampleRST() {
	dx, dy := RST(math.Pi/2, 1, 0, 0, 10, 10).At(12, 10)
	fmt.Printf("%.1f %.1f\n", dx, dy)
	// Output: -2.0 2.0
}
