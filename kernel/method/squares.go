package method

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/optimise"
	"github.com/hsregd/hsregd/kernel/transform"
	"github.com/hsregd/hsregd/kernel/vec"
)

// squares is Murphy's chi-squared: the mean squared difference of two features over their overlap.
type squares struct {
	*view
	parametric *transform.Parametric
	start      transform.Affine
	weight     kernel.Plane
	nodes      []float32
	// least is the smallest overlap that counts. A sliver can match anything.
	least float64
	// rows holds, for a row of pixels, the residual and its derivative for each number of an Affine.
	rows, ramp []float32
}

func (r *run) newSquares(v *view, family transform.Family) *squares {
	a, g := r.arena, r.result.Grid
	s := &squares{
		view: v, parametric: &transform.Parametric{Grid: g, Family: family}, start: r.result.Affine,
		weight: a.Plane(v.fixed.W, v.fixed.H), nodes: a.Floats(g.Size()), rows: a.Floats(7 * v.fixed.W), ramp: a.Floats(v.fixed.W),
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
	var sums [7][7]float64
	w, size := s.fixed.W, float64(int(1)<<s.level)
	row := func(i int) []float32 { return s.rows[i*w:][:w] }
	for y := range s.fixed.H {
		for axis, slope := range s.warped.Slope {
			vec.Mul(row(3*axis), slope.Row(y), s.weight.Row(y))
			vec.Mul(row(3*axis+1), row(3*axis), s.ramp)
			vec.Affine(row(3*axis+2), float32(y), row(3*axis), 0)
		}
		vec.Linear(row(6), 1, s.warped.Row(y), -1, s.fixed.Row(y), 0)
		vec.Mul(row(6), row(6), s.weight.Row(y))
		for i := range sums {
			for j := range i + 1 {
				sums[i][j] += float64(vec.Dot(row(i), row(j))) / count
				sums[j][i] = sums[i][j]
			}
		}
	}
	// The chain rule, from the Affine's numbers at this level to the unknowns.
	var chain [optimise.MaxParameters]transform.Affine
	for k := range x {
		chain[k] = s.start.After(s.parametric.Derivative(x, k))
		for i := range chain[k] {
			if chain[k][i] -= s.start[i]; i%3 == 0 {
				chain[k][i] /= size
			}
		}
	}
	clear(normal)
	clear(gradient)
	for k := range x {
		for i, ci := range chain[k] {
			gradient[k] += ci * sums[i][6]
			for l := range x {
				for j, cj := range chain[l] {
					normal[k*len(x)+l] += ci * sums[i][j] * cj
				}
			}
		}
	}
	return sums[6][6]
}

// minimise improves the result's affine displacement.
func (s *squares) minimise(stage string) {
	r, x := s.run, s.run.arena.Floats(s.parametric.Size())
	report := optimise.Marquardt(s.evaluate, x, optimise.Options{Iterations: r.Iterations, Tolerance: 1e-5, Accepted: r.watch(stage, s.view, nil)})
	r.count(report)
	r.result.Affine = s.start.After(s.parametric.Affine(x))
}
