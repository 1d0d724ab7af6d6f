package solve_test

import (
	"math"
	"testing"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene/scenetest"
	"github.com/hsregd/hsregd/calib/internal/solve"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
)

type displacement func(x, y float64) (dx, dy float64)

// solved returns the solution from a start with no displacement, before and after it is refined.
func solved(t *testing.T, d displacement, from record.Start) (smooth, refined record.Field, solution *record.Solution) {
	t.Helper()
	s, plan, arena := scenetest.New(func(x, y float64, band int) float64 {
		dx, dy := d(x, y)
		return scenetest.Ground(x+dx, y+dy, band)
	}, scenetest.Ground)
	solver := solve.NewDefault(plan, arena, kernel.NewTeam(1))
	solution = record.NewSolution(s.Span)
	solution.From = from
	match, found := solver.Solve(solution, s)
	if !found {
		t.Fatal("no field was found")
	}
	smooth.CopyFrom(&solution.Field)
	solver.Refine(solution, s, match, nil)
	s.Slips().AddTo(&solution.Field)
	return smooth, solution.Field, solution
}

// miss returns a field's mean error.
func miss(f *record.Field, d displacement) (mean float64) {
	const border, inner = 4, scenetest.Side - 8
	for y := border; y < border+inner; y++ {
		dx, dy := make([]float32, f.Samples), make([]float32, f.Samples)
		f.AddRow(dx, dy, y, 1)
		for x := border; x < border+inner; x++ {
			wantX, wantY := d(float64(x), float64(y))
			mean += math.Hypot(float64(dx[x])-wantX, float64(dy[x])-wantY) / (inner * inner)
		}
	}
	return mean
}

func block(height float64) displacement {
	return func(x, y float64) (dx, dy float64) {
		if x > 30 && x < 62 && y > 34 && y < 66 {
			return 0, height
		}
		return 0, 0
	}
}

func TestASmoothFieldGetsNoMoreTerms(t *testing.T) {
	d := func(x, y float64) (dx, dy float64) { return 0.6 + 0.005*x, -0.8 + 0.3*math.Sin(y/15) }
	_, field, _ := solved(t, d, record.Start{Slack: 2})
	if got := miss(&field, d); got > 0.02 || field.Spacing != lddmm.Spacing || len(field.Columns[0])+len(field.Columns[1]) > 0 {
		t.Errorf("the error is %g, with nodes %d apart and the columns %v", got, field.Spacing, field.Columns)
	}
}

func TestEachTermLowersTheErrorThatItIsFor(t *testing.T) {
	for name, test := range map[string]struct {
		d     displacement
		share float64
	}{
		"modules":     {func(x, _ float64) (dx, dy float64) { return 0, 1.5 * math.Floor(x/50) }, 0.4},
		"shaken":      {func(_, y float64) (dx, dy float64) { return 0.4 * math.Sin(y*y), 0 }, 0.6},
		"own columns": {func(x, _ float64) (dx, dy float64) { return 0, 0.4 * math.Sin(x*x) }, 0.5},
		"rough":       {func(x, y float64) (dx, dy float64) { return 0.5 * math.Sin(x/3.5) * math.Sin(y/3.2), 0 }, 0.6},
		"a block":     {block(3), 0.6},
	} {
		smooth, refined, _ := solved(t, test.d, record.Start{Slack: 2})
		if before, after := miss(&smooth, test.d), miss(&refined, test.d); after > test.share*before {
			t.Errorf("%s: the error goes from %.3f to %.3f", name, before, after)
		}
	}
}

func TestAFineFieldDoesNotFoldBehindATallBlock(t *testing.T) {
	_, field, solution := solved(t, block(5), record.Start{Slack: 2})
	dy := field.Plane(1)
	if top := field.Near(46, 50)[1]; field.Spacing != 2 || math.Abs(float64(top)-5) > 0.3 || solution.MinJacobian <= 0 {
		t.Fatalf("the block is %g px high, on nodes %d apart, with a least Jacobian of %g", top, field.Spacing, solution.MinJacobian)
	}
	for i := range len(dy.Pix) - dy.W {
		if fall := dy.Pix[i] - dy.Pix[i+dy.W]; fall > 2.5 {
			t.Fatalf("dy falls by %g from node %d to the next", fall, i)
		}
	}
	if edge, middle := solution.Doubt[field.NodeNear(46, 66)], solution.Doubt[field.NodeNear(10, 10)]; edge < 10*middle {
		t.Errorf("the variance is %g at the block's edge, and %g far from it", edge, middle)
	}
}

// Under a known instrument's mask, what stands above the ground is cloud that the mask has missed.
func TestNoStepIsFollowedUnderAMask(t *testing.T) {
	for masked, want := range map[bool]int{false: 2, true: lddmm.Spacing} {
		if _, field, _ := solved(t, block(2), record.Start{Slack: 0.5, Warm: true, Masked: masked}); field.Spacing != want {
			t.Errorf("masked %t: the nodes lie %d px apart", masked, field.Spacing)
		}
	}
}

func TestAKnownInstrumentGetsNoNewTermsUnderAMask(t *testing.T) {
	rough := func(x, y float64) (dx, dy float64) {
		return 0.5 * math.Sin(x/3.5) * math.Sin(y/3.2), 0.4 * math.Sin(x*x)
	}
	habit := record.Habit{Relief: 0.06, ReliefLength: 30, Jitter: 0.04, JitterLength: 6, Noise: 1}
	for _, masked := range []bool{false, true} {
		_, field, solution := solved(t, rough, record.Start{Warm: true, Masked: masked, Slack: 1, Habit: habit})
		for term, kept := range map[string]bool{
			"relief": solution.Habit.Relief == habit.Relief, "columns": len(field.Columns[1]) == 0, "nodes": field.Spacing == lddmm.Spacing,
		} {
			if kept != masked {
				t.Errorf("with a mask %t, the %s stay as they were: %t", masked, term, kept)
			}
		}
	}
}
