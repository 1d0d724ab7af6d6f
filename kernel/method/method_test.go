package method

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/internal/taylor"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/transform"
	"github.com/hsregd/hsregd/kernel/vec"
)

const side = 64

func register(t *testing.T, fixed, moving kernel.Plane, s Settings, observer Observer) *Result {
	t.Helper()
	r, err := Register(fixed, moving, s, transform.Affine{}, observer)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func relief(x, y float64) (dx, dy float64) { return 1 + 0.8*math.Sin(y/11), -0.7 + 0.8*math.Cos(x/13) }

func TestMethodsFindAKnownField(t *testing.T) {
	same := ground(1)
	reversed := func(x, y float64) float64 { return 40 - 9*same(x, y) }
	folded := func(x, y float64) float64 { return math.Abs(same(x, y)) }
	turned, far := transform.RST(0.03, 1, 1.3, -0.6, 30, 30).At, transform.RST(0.1, 1.03, 5, -4, 30, 30).At
	for i, c := range []struct {
		Settings
		shade  shade
		truth  shift
		within float64
	}{
		{Settings{Method: LDDMM, Start: StartNone}, same, relief, 0.1},
		{Settings{Method: LDDMMCanny, TimeSteps: 8}, same, relief, 0.15},
		{Settings{Method: LDDMM, Preset: "fast", Regulariser: "curvature"}, same, relief, 0.1},
		{Settings{Method: Shooting, Start: StartNone}, same, relief, 0.1},
		{Settings{Method: NGFCurv}, reversed, relief, 0.05},
		{Settings{Method: NGFCurv}, folded, relief, 0.15},
		{Settings{Method: NGFCurv, Distance: "ssd", Regulariser: "cauchy-navier"}, same, relief, 0.05},
		{Settings{Method: NGFCurv, Distance: "ncc", Optimiser: "descent"}, reversed, relief, 0.1},
		{Settings{Method: NGFCurv, Distance: "mi"}, folded, relief, 0.1},
		{Settings{Method: NGFCurv, Start: StartShearlet}, reversed, far, 0.05},
		{Settings{Method: RigidMI, Transform: "translation"}, reversed, transform.Affine{0: 2.3, 3: -1.4}.At, 0.02},
		{Settings{Method: RigidMI, Transform: "rigid"}, folded, turned, 0.05},
		{Settings{Method: RigidMI}, reversed, transform.Affine{1, 0.02, -0.03, -1, 0.01, 0.02}.At, 0.02},
		{Settings{Method: Shearlet}, reversed, far, 0.03},
		{Settings{Method: Shearlet, Wavelet: "band-pass"}, same, far, 0.03},
		{Settings{Method: Shearlet, Wavelet: "low-pass", WaveletsOnly: true}, same, turned, 0.05},
	} {
		if testing.Short() && i%5 != 3 {
			continue
		}
		fixed := draw(side, side, c.shade, c.truth)
		vec.Fill(fixed.Row(30)[20:40], float32(math.NaN()))
		r := register(t, fixed, draw(side+5, side+3, same, still), c.Settings, nil)
		if e := meanError(r, c.truth); !(e < c.within) || !r.Matched || r.MIAfter <= r.MIBefore {
			t.Errorf("%+v: error %.3f px, matched %v, information from %.2f to %.2f", c.Settings, e, r.Matched, r.MIBefore, r.MIAfter)
		}
	}
}

func TestAlphaFollowsTheRoughnessOfTheField(t *testing.T) {
	alpha := func(truth shift) float64 {
		fixed := draw(side, side, ground(1), truth)
		vec.AddScaled(fixed.Pix, 1, taylor.Random(1, side*side, 0.2))
		return register(t, fixed, draw(side, side, ground(1), still), Settings{Method: NGFCurv}, nil).Alpha
	}
	if flat, rough := alpha(transform.Affine{0: 1}.At), alpha(relief); flat < 10*rough {
		t.Errorf("alpha is %g for a shift and %g for relief", flat, rough)
	}
}

func TestWhatHasNothingInCommonIsNotMatched(t *testing.T) {
	noise := func(seed uint64, blur float64) kernel.Plane {
		var a raster.Arena
		p := kernel.Plane{Pix: taylor.Random(seed, side*side, 1), W: side, H: side, Stride: side}
		a.Smooth(p, a.Gaussian(blur))
		return p
	}
	constant := func(v float64) kernel.Plane { return draw(side, side, func(_, _ float64) float64 { return v }, still) }
	ramp := draw(side, side, func(x, y float64) float64 { return x + y }, still)
	for name, images := range map[string][2]kernel.Plane{
		"noise": {noise(1, 0.1), noise(2, 0.1)}, "smooth noise": {noise(3, 2), noise(4, 2)}, "ramps": {ramp, ramp},
		"other ground": {draw(side, side, ground(1), still), draw(side, side, ground(2), still)},
		"constant":     {constant(3), constant(3)}, "missing": {noise(1, 1), constant(math.NaN())},
	} {
		for _, method := range Choices("method")[1:] {
			if testing.Short() && method != RigidMI {
				continue
			}
			s := Settings{Method: method}
			if s.Frames() > 0 {
				s.TimeSteps = 4
			}
			if r := register(t, images[0], images[1], s, nil); r.Matched || !(r.MinJacobian > 0) {
				t.Errorf("%s, %s: matched %v, least Jacobian %g", name, method, r.Matched, r.MinJacobian)
			}
		}
	}
}

func TestALargeDeformationDoesNotFold(t *testing.T) {
	if testing.Short() {
		t.Skip("takes hundreds of steps")
	}
	inside := func(depth float64) float64 { return min(max(depth+0.5, 0), 1) }
	disc := func(x, y float64) float64 { return inside(20 - math.Hypot(x-32, y-32)) }
	c := func(x, y float64) float64 { return min(disc(x, y), inside(math.Hypot(min(x-32, 0), y-32)-7)) }
	for _, name := range []string{LDDMM, Shooting} {
		var seen log
		r := register(t, draw(side, side, c, still), draw(side, side, disc, still), Settings{Method: name, Preset: "fast", Start: StartNone, Spacing: 4}, &seen)
		if r.Correlation < 0.95 || r.MinJacobian <= 0 || r.Stop == "would fold" {
			t.Errorf("%s: correlation %.3f, least Jacobian %.3f, %s", name, r.Correlation, r.MinJacobian, r.Stop)
		}
		if first, last := seen.frames[0].At(44, 32), seen.frames[len(seen.frames)-1].At(44, 32); len(seen.frames) != 9 || first < 0.9 || last > 0.1 {
			t.Errorf("%s: in %d frames the opening goes from %g to %g", name, len(seen.frames), first, last)
		}
	}
}

func TestAlgorithm2LowersTheEnergyAtEachStep(t *testing.T) {
	var seen log
	register(t, draw(40, 40, ground(1), relief), draw(40, 40, ground(1), still), Settings{Method: LDDMMCanny, Start: StartNone}, &seen)
	if len(seen.iterates) != 61 || seen.iterates[0].Penalty != 0 || seen.iterates[60].MI <= seen.iterates[0].MI {
		t.Fatalf("%d iterates, from %+v to %+v", len(seen.iterates), seen.iterates[0], seen.iterates[len(seen.iterates)-1])
	}
	for i, it := range seen.iterates[1:] {
		if it.Energy >= seen.iterates[i].Energy || it.Penalty <= 0 {
			t.Errorf("%+v follows %+v", it, seen.iterates[i])
		}
	}
}

func TestValuesCoverSolveAndWorkersChangeNothing(t *testing.T) {
	one, three := kernel.NewTeam(1), kernel.NewTeam(3)
	defer one.Close()
	defer three.Close()
	sizes := []Sizes{{8, 8, 8, 8, 0}, {9, 70, 12, 90, 0}, {130, 90, 130, 90, 0}, {70, 33, 150, 140, 1}}
	if testing.Short() {
		sizes = sizes[:2]
	}
	for _, z := range sizes {
		p := &Problem{Fixed: draw(z.FixedW, z.FixedH, ground(1), relief), Moving: draw(z.MovingW, z.MovingH, ground(1), still), Finest: z.Finest, Observer: &log{}}
		p.Moving.Pix[0] = float32(math.NaN())
		for _, s := range []Settings{
			{Method: LDDMM}, {Method: LDDMMCanny, Preset: "fast", Distance: "ngf", Spacing: 2}, {Method: Shooting, TimeSteps: 30, Spacing: 3},
			{Method: NGFCurv, Start: StartShearlet}, {Method: RigidMI}, {Method: Shearlet},
		} {
			s.Iterations = 1
			values, w, h := s.Values(z)
			a := raster.NewArena(int(values), w, h)
			r := Solve(a, three, p, &s)
			if int64(a.Peak()) > values {
				t.Errorf("%v, %+v: took %d values of %d", z, s, a.Peak(), values)
			}
			if !testing.Short() && !slices.Equal(r.Nodes, Solve(&raster.Arena{}, one, p, &s).Nodes) {
				t.Errorf("%v, %+v: the field depends on the workers or the arena", z, s)
			}
		}
	}
}

func TestCheckNamesWhatIsWrong(t *testing.T) {
	for want, s := range map[string]Settings{
		`unknown method "lddm"`:    {Method: "lddm"},
		`unknown distance "sad"`:   {Method: NGFCurv, Distance: "sad"},
		"no use for distance":      {Distance: "mi"},
		"no use for eta":           {Method: NGFCurv, Distance: "mi", Eta: 1},
		"no use for canny-blur":    {Method: LDDMM, CannyBlur: 1},
		"no use for wavelets-only": {Method: RigidMI, WaveletsOnly: true},
		"no use for sigma":         {Method: LDDMM, Distance: "mi", Sigma: 1},
		"alpha is NaN":             {Method: NGFCurv, Alpha: math.NaN()},
		"spacing is -1":            {Method: Shooting, Spacing: -1},
		"not none":                 {Start: StartNone},
		"not affine":               {Method: RigidMI, Start: StartAffine},
	} {
		if err := s.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", s, err, want)
		}
	}
}

func ExampleRegister() {
	moving, fixed := draw(64, 64, ground(1), still), draw(64, 64, ground(1), transform.Affine{0: 2.5, 3: -1}.At)
	r, err := Register(fixed, moving, Settings{Method: RigidMI, Transform: "translation"}, transform.Affine{}, nil)
	if err != nil {
		fmt.Println(err)
		return
	}
	dx, dy := r.Affine.At(0, 0)
	fmt.Printf("%.1f %.1f %v\n", dx, dy, r.Matched)
	// Output: 2.5 -1.0 true
}
