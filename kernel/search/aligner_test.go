package search_test

import (
	"image"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hsregd/hsregd/internal/heaptest"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/search"
	"github.com/hsregd/hsregd/kernel/transform"
)

const (
	side, levels = 96, 2
	middle       = (side - 1) / 2.0
)

type scene func(x, y float64) float64

// waves returns a sum of plane waves. Unless period is zero, it repeats with that period across track.
func waves(seed uint64, period float64) scene {
	random := rand.New(rand.NewPCG(seed, 2))
	list := make([]struct{ u, v, phase float64 }, 40)
	for i := range list {
		w := &list[i]
		w.u, w.v = 0.3*random.NormFloat64(), 0.3*random.NormFloat64()
		w.phase = 2 * math.Pi * random.Float64()
		if period != 0 {
			w.u -= math.Remainder(w.u, 2*math.Pi/period)
		}
	}
	return func(x, y float64) (sum float64) {
		for _, w := range list {
			sum += math.Sin(w.u*x + w.v*y + w.phase)
		}
		return sum
	}
}

// pyramid returns the edges of the image whose pixels see a scene through a displacement.
func pyramid(s scene, by transform.Affine) (edges []kernel.Stack) {
	level := stack(side, side, 1, func(x, y, _ int) float64 {
		dx, dy := by.At(float64(x), float64(y))
		return s(float64(x)+dx, float64(y)+dy)
	})
	for range levels {
		edges = append(edges, *edgesOf(level, 1))
		half := kernel.NewStack(kernel.Half(level.W), kernel.Half(level.H), 1)
		for y := range half.H {
			level.Halve(&half, make([]float32, 2*level.Stride()), y)
		}
		level = &half
	}
	return edges
}

func newAligner(team *kernel.Team) *search.Aligner {
	size := image.Pt(side, side)
	_, borrowed := search.AlignerValues(size, size, team.Workers())
	return search.NewAligner(size, size, levels, raster.NewArena(int(borrowed), 1, 1), team)
}

// apart returns the greatest distance between two displacements, which is at a corner of the image.
func apart(a, b transform.Affine) (most float64) {
	for corner := range 4 {
		x, y := float64(corner%2*side), float64(corner/2*side)
		ax, ay := a.At(x, y)
		bx, by := b.At(x, y)
		most = max(most, math.Hypot(ax-bx, ay-by))
	}
	return most
}

var (
	wide  = search.Limits{ReachX: 24, ReachY: 24, Scale: 0.2, Tilt: 0.15, MirrorAbout: middle, ReverseAbout: middle}
	shift = transform.Affine{0: 7.3, 3: -11.6}
)

func TestAlignerFindsScalesTiltsAndFlips(t *testing.T) {
	skipIfShort(t)
	ground, aligner := waves(1, 0), newAligner(kernel.NewTeam(1))
	moving := pyramid(func(x, y float64) float64 { return -ground(x, y) }, transform.Affine{})
	for name, c := range map[string]struct {
		unflipped          transform.Affine
		mirrored, reversed bool
	}{
		"shifted":             {unflipped: shift},
		"larger":              {unflipped: transform.RST(0, 1.17, 3, -2, middle, middle)},
		"stretched":           {unflipped: transform.Affine{0: 6, 1: -0.12, 3: -5, 5: 0.1}},
		"tilted":              {unflipped: transform.Affine{3: -4, 4: 0.13}},
		"turned":              {unflipped: transform.RST(-0.13, 0.95, -4, 5, middle, middle)},
		"mirrored":            {unflipped: shift, mirrored: true},
		"reversed":            {unflipped: shift, reversed: true},
		"flipped both ways":   {shift, true, true},
		"mirrored and turned": {unflipped: transform.RST(0.1, 1.1, 2, 3, middle, middle), mirrored: true},
	} {
		want := c.unflipped
		if c.mirrored {
			want = transform.Affine{0: side - 1, 1: -2}.After(want)
		}
		if c.reversed {
			want = transform.Affine{3: side - 1, 5: -2}.After(want)
		}
		found := aligner.Find(pyramid(ground, want), moving, wide)
		if len(found) != 1 {
			t.Errorf("%s: %d alignments", name, len(found))
			continue
		}
		best := &found[0]
		mirrored, reversed := best.Flips()
		miss := max(apart(best.Affine, want), apart(wide.Unflip(best), c.unflipped))
		if miss > 0.5 || mirrored != c.mirrored || reversed != c.reversed || best.Fit < 0.8 {
			t.Errorf("%s: found %.3f, which is %.2f px off, with a fit of %.2f", name, best.Affine, miss, best.Fit)
		}
	}
}

func TestAlignerKeepsWithinItsLimits(t *testing.T) {
	skipIfShort(t)
	ground, aligner := waves(2, 0), newAligner(kernel.NewTeam(1))
	fixed, moving := pyramid(ground, shift), pyramid(ground, transform.Affine{})
	finds := func(limits search.Limits) bool {
		return slices.ContainsFunc(aligner.Find(fixed, moving, limits), func(a search.Alignment) bool { return apart(a.Affine, shift) < 0.5 })
	}
	if !finds(search.Limits{X: 6, Y: -10, ReachX: 3, ReachY: 3}) || finds(search.Limits{X: -6, Y: 10, ReachX: 3, ReachY: 3}) {
		t.Error("the alignment must be found within the limits, and only there")
	}
}

func TestRepeatingPatternHasRivals(t *testing.T) {
	skipIfShort(t)
	const period = 16
	rows, weeds := waves(3, period), waves(4, 0)
	aligner, limits := newAligner(kernel.NewTeam(1)), search.Limits{ReachX: 24, ReachY: 24}
	found := aligner.Find(pyramid(rows, shift), pyramid(rows, transform.Affine{}), limits)
	if len(found) < 2 {
		t.Errorf("a pattern that repeats has %d alignments", len(found))
	}
	for _, a := range found {
		alias := shift
		alias[0] += period * math.Round((a.Affine[0]-shift[0])/period)
		if apart(a.Affine, alias) > 0.5 {
			t.Errorf("%.3f is no whole number of periods from the truth", a.Affine)
		}
	}
	field := func(x, y float64) float64 { return rows(x, y) + 0.5*weeds(x, y) }
	found = aligner.Find(pyramid(field, shift), pyramid(field, transform.Affine{}), limits)
	if len(found) != 1 || apart(found[0].Affine, shift) > 0.5 {
		t.Errorf("with texture that does not repeat, there are %d alignments, or the best is wrong", len(found))
	}
}

func TestRefineMendsAFewPixels(t *testing.T) {
	ground, want := waves(5, 0), transform.RST(0.02, 1.02, 9.5, -13, middle, middle)
	got := newAligner(kernel.NewTeam(1)).Refine(pyramid(ground, want), pyramid(ground, transform.Affine{}), wide, shift)
	if miss := apart(got.Affine, want); miss > 0.5 {
		t.Errorf("%.3f is %.2f px off", got.Affine, miss)
	}
}

func TestAlignmentsAreTheSameForAnyTeam(t *testing.T) {
	skipIfShort(t)
	ground, team := waves(6, 0), kernel.NewTeam(3)
	defer team.Close()
	fixed, moving := pyramid(ground, transform.RST(0.04, 1.04, 3, 4, middle, middle)), pyramid(ground, transform.Affine{})
	alone := newAligner(kernel.NewTeam(1)).Find(fixed, moving, wide)
	if len(alone) == 0 || !slices.Equal(alone, newAligner(team).Find(fixed, moving, wide)) {
		t.Error("three workers find something else than one")
	}
}

// Unrelated images take the search through all its stages.
func TestSearchAllocatesNothing(t *testing.T) {
	skipIfShort(t)
	fixed, moving := pyramid(waves(7, 0), shift), pyramid(waves(8, 0), shift)
	aligner, limits := newAligner(kernel.NewTeam(1)), search.Limits{ReachX: 24, ReachY: 24, Scale: 0.06, Tilt: 0.06}
	filter, source := search.NewEdgeFilter(side, 1), noiseStack(9, side, side, 1)
	n := heaptest.Least(func() {
		filter.Apply(&fixed[0], source, 1)
		aligner.Find(fixed, moving, limits)
		aligner.Refine(fixed, moving, limits, shift)
	}).Objects
	if n != 0 {
		t.Errorf("%d allocations", n)
	}
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("a whole sweep takes too long under emulation")
	}
}

// The scene is the same mirrored but for a little of its own, which here happens to fit the mirror image better.
func TestANearlySymmetricSceneIsNotTakenForMirrored(t *testing.T) {
	half, own := waves(3, 0), waves(4, 0)
	view := func(sign float64) scene {
		return func(x, y float64) float64 { return half(math.Abs(x-middle), y) + 0.12*own(middle+sign*(x-middle), y) }
	}
	team := kernel.NewTeam(1)
	defer team.Close()
	limits := search.Limits{ReachX: 8, ReachY: 8, MirrorAbout: middle}
	found := newAligner(team).Find(pyramid(view(1), transform.Affine{}), pyramid(view(-1), transform.Affine{}), limits)
	if mirrored, _ := found[0].Flips(); mirrored {
		t.Errorf("the best alignment is %v", found[0].Affine)
	}
}
