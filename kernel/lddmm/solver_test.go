package lddmm

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/hsregd/hsregd/kernel/vec"
)

// springs is a Term that draws each cell towards a given displacement.
type springs struct {
	stiffness float32
	target    func(x, y float64) (dx, dy float64)
}

func (s springs) Linearise(n *Normal, f *Field) {
	n.sample(f)
	for y := range n.Height {
		for col := range n.Cols - 3 {
			i := y*n.Stride + col
			dx, dy := s.target(float64(col*Spacing)+3.5, float64(y))
			n.GX[i], n.GY[i] = s.stiffness*(n.cells[0][i]-float32(dx)), s.stiffness*(n.cells[1][i]-float32(dy))
			n.XX[i], n.YY[i] = s.stiffness, s.stiffness
		}
	}
}

// energy returns the term's own energy at a field.
func (s springs) energy(f *Field) float64 {
	n := newNormal(f.Grid)
	n.reset(f.Grid, 0)
	s.Linearise(n, f)
	return float64((vec.Dot(n.GX, n.GX) + vec.Dot(n.GY, n.GY)) / s.stiffness / 2)
}

// swirl turns the middle of the tile by an angle, and its surroundings by less.
func swirl(angle float64) springs {
	return springs{20, func(x, y float64) (dx, dy float64) {
		x, y = x-45, y-35
		sin, cos := math.Sincos(angle * math.Exp(-(x*x+y*y)/(2*22*22)))
		return x*cos - y*sin - x, x*sin + y*cos - y
	}}
}

func begin(relief Operator) *Solver {
	s, p := NewSolver(testGrid), Prior{Relief: relief, Jitter: Operator{0.01, 5}, Noise: 1}
	p.Sigma = Trend{{9, 1, 1, 1, 1, 1}, {9, 1, 1, 1, 1, 1}}
	s.Begin(testGrid.Lines, &p)
	return s
}

func TestSolverFollowsALargeSwirlWithoutFolding(t *testing.T) {
	s, term := begin(Operator{4, 24}), swirl(1)
	stop := s.Descend(term, &Stage{Iterations: 30, Tolerance: 0.005})
	rms := math.Sqrt(term.energy(s.Field()) / 10 / float64(testGrid.Lines*(testGrid.Cols-3)))
	if stop != Converged || s.Steps() < 2 || s.Field().MinJacobian() < leastJacobian || rms > 0.1 {
		t.Errorf("%s after %d iterations: %d time steps, Jacobian %g, error %g px", stop, s.Iterations, s.Steps(), s.Field().MinJacobian(), rms)
	}
	x, y := s.Inverse(s.Forward(52, 28))
	near(t, "x, there and back", float64(x), 52, 1e-4)
	near(t, "y, there and back", float64(y), 28, 1e-4)
}

func TestEnergysSlopeAgainstFiniteDifferences(t *testing.T) {
	s, term := begin(Operator{4, 24}), swirl(1)
	s.Descend(term, &Stage{Iterations: 3})
	term = swirl(0.8)
	s.linearise(term, 0)
	s.findStep(&Stage{})
	energy := func(share float32) float64 {
		s.advance(share)
		defer s.advance(-share)
		sum := term.energy(s.Field()) + float64(vec.Dot(s.x, s.x))/2
		for k, v := range s.coefficients {
			sum += s.trend.precision(k) * v * v / 2
		}
		return sum
	}
	const h = 0.01
	near(t, "slope", float64(s.slope()), (energy(h)-energy(-h))/(2*h), 0.01)
}

func TestSolverNamesWhyItStops(t *testing.T) {
	for want, term := range map[Stop]springs{
		NoEvidence: {0, swirl(0).target},
		Exhausted:  swirl(0.1),
		WouldFold:  {20, func(x, _ float64) (dx, dy float64) { return -3 * (x - 45), 0 }},
	} {
		s := begin(Operator{4, 24})
		if got := s.Descend(term, &Stage{Iterations: 12}); got != want || s.Field().MinJacobian() <= 0 {
			t.Errorf("stopped with %q, want %q; Jacobian %g", got, want, s.Field().MinJacobian())
		}
	}
}

func TestOperatorIsLearnedFromTheData(t *testing.T) {
	g, random := NewGrid(400, 300), rand.New(rand.NewPCG(4, 1))
	truth, m := NewField(g), newModel(g)
	m.reset(g, Operator{0.5, 20}, Operator{0.2, 4})
	m.field(truth, normals(random, m.unknowns(1), 1))
	noise := normals(random, 2*g.Samples*g.Lines, 0.5)
	term := springs{4, func(x, y float64) (dx, dy float64) {
		d, i := truth.at(min(int(x), g.Samples-1), int(y)), 2*(int(y)*g.Samples+int(x))
		return d[0] + float64(noise[i]), d[1] + float64(noise[i+1])
	}}
	s := NewSolver(g)
	s.Begin(g.Lines, &Prior{Sigma: Trend{{1, 1, 1, 1, 1, 1}, {1, 1, 1, 1, 1, 1}}, Relief: Operator{0.1, 40}, Jitter: Operator{1, 10}, Noise: 1})
	wide := Bounds{Operator{0.001, 1}, Operator{0.3, 12}, Operator{10, 100}}
	s.Descend(term, &Stage{Iterations: 5, Refits: 3, Relief: wide, Jitter: wide, OneStep: true})
	relief, jitter, _ := s.Learned()
	near(t, "relief", float64(relief.Sigma), 0.5, 0.2)
	near(t, "relief's length", float64(relief.Length), 20, 0.2)
	near(t, "jitter", float64(jitter.Sigma), 0.2, 0.25)
	near(t, "jitter's length", float64(jitter.Length), 4, 0.4)
}

// understated is a Term that claims a share of its true curvature, so that Gauss-Newton steps are too long.
type understated struct {
	springs
	share float32
}

func (u understated) Linearise(n *Normal, f *Field) {
	u.springs.Linearise(n, f)
	vec.Affine(n.XX, u.share, n.XX, 0)
	vec.Affine(n.YY, u.share, n.YY, 0)
}

// Steps of two and a half times the best would diverge. The energy is a parabola, so one secant finds its minimum.
func TestLineSearchReturnsToTheMinimum(t *testing.T) {
	s := begin(Operator{0.1, 24})
	shift := springs{20, func(_, _ float64) (dx, dy float64) { return 1, -0.5 }}
	if stop := s.Descend(understated{shift, 0.4}, &Stage{Iterations: 2, Tolerance: 0.01}); stop != Converged {
		t.Errorf("stopped with %q", stop)
	}
	d := s.Field().at(40, 30)
	near(t, "dx", d[0], 1, 0.01)
	near(t, "dy", d[1], -0.5, 0.01)
}

// A swirl is the flow of a smooth velocity, but as a single displacement it is rough, and costs more.
func TestTimeStepsLowerTheEnergyOfALargeSwirl(t *testing.T) {
	energy := func(oneStep bool, wantSteps int) float64 {
		s, term := begin(Operator{4, 24}), swirl(1.2)
		s.Descend(term, &Stage{Iterations: 30, Tolerance: 0.005, OneStep: oneStep})
		if s.Steps() != wantSteps {
			t.Errorf("%d time steps, want %d", s.Steps(), wantSteps)
		}
		return term.energy(s.Field()) + float64(vec.Dot(s.x, s.x))/2
	}
	if one, many := energy(true, 1), energy(false, maxSteps); !(many < 0.9*one) {
		t.Errorf("the energy is %g with time steps and %g with one", many, one)
	}
}
