package solve

import (
	"math"
	"time"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/transform"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Published solves by the papers' methods, which compare one image of each detector.
type Published struct {
	plan     *record.Plan
	settings method.Settings
	// Observer, unless nil, is told of each attempt and step.
	Observer Observer
	// canonical is set if the image is the first canonical pair, and not a reduction's.
	canonical bool
	team      *kernel.Team
	// arena is its own, and shared is the scene's.
	arena, shared *raster.Arena
}

// Observer is calib.Observer.
type Observer interface {
	Attempt(first, lines int)
	method.Observer
}

// pilot is the quick registration that aligns the detectors for the canonical pair. Its field serves nothing else.
func pilot(finest int) *method.Settings {
	return &method.Settings{
		Method: method.NGFCurv, Start: method.StartSearch, Distance: "ncc", Alpha: 0.2, Iterations: 12, Levels: 3, Spacing: lddmm.Spacing >> finest,
	}
}

// arenaSize returns the values that the papers' methods need, and the size of their largest Fourier transform.
func arenaSize(p *record.Plan, settings *method.Settings) (values int64, w, h int) {
	window := p.LargestWindow()
	z := method.Sizes{FixedW: p.Fixed.Samples, FixedH: p.TileLines, MovingW: window.W, MovingH: window.H, Finest: p.Finest()}
	values, w, h = settings.Values(z)
	pilotValues, pilotW, pilotH := pilot(z.Finest).Values(z)
	pair := 2*int64(z.FixedW+8)*int64(z.FixedH) + 2*int64(z.MovingW+8)*int64(z.MovingH)
	return max(values, pilotValues) + pair, max(w, pilotW), max(h, pilotH)
}

// PublishedValues returns about how many float32 values NewPublished takes.
func PublishedValues(p *record.Plan, settings *method.Settings) int64 {
	values, w, h := arenaSize(p, settings)
	return values + 2*int64(w+2)*int64(h+2) + 1<<18
}

// NewPublished prepares for a pass. canonical says that no other reduction is used. shared is the scene's arena.
func NewPublished(p *record.Plan, settings *method.Settings, canonical bool, shared *raster.Arena, team *kernel.Team) *Published {
	values, w, h := arenaSize(p, settings)
	return &Published{plan: p, settings: *settings, canonical: canonical, team: team, arena: raster.NewArena(int(values), w, h), shared: shared}
}

// Solve implements Solver.
func (p *Published) Solve(dst *record.Solution, s *scene.Scene) (scene.Match, bool) {
	from := &dst.From
	defer p.arena.Release(p.arena.Mark())
	s.Mask(from.Masked)
	problem, ok := pose(s, from, p.plan.WindowFor(s.Span, from), scene.MaxComponents)
	dst.Mixes = record.Mixes{Weights: [...]float64{1, 0, 0}}
	if !ok || p.canonical && !p.mixPair(problem, s) {
		return scene.Match{}, false
	}
	dst.Mixes.Pairs = problem.mixes.Pairs
	if p.Observer != nil {
		problem.Observer = p.Observer
		p.Observer.Attempt(s.First, s.Lines)
	}
	settings := p.settings
	if settings.Start == method.StartShearlet {
		settings.Start = "" // that is done
	}
	r := method.Solve(p.arena, p.team, &problem.Problem, &settings)
	r.Grid.Compose(r.Nodes, problem.origin)
	export(dst, s.Span, r)
	return scene.Match{}, r.MinJacobian > 0
}

// Refine implements Solver. The papers have no such step.
func (p *Published) Refine(_ *record.Solution, _ *scene.Scene, match scene.Match, _ *record.Solution) scene.Match {
	return match
}

// Improve returns a better start than another, by the shearlet method (Murphy 2014). That runs on each detector's first
// component, since a canonical pair can be found only once the images are aligned.
func (p *Published) Improve(s *scene.Scene, from record.Start) (record.Start, bool) {
	defer p.arena.Release(p.arena.Mark())
	problem, ok := pose(s, &from, p.plan.Window(s.Span, from.Mirrored), 1)
	if !ok {
		return from, false
	}
	r := method.ShearletStart(p.arena, p.team, &problem.Problem, &p.settings)
	return record.Start{Trend: s.Trend(problem.origin.After(r.Affine)), Mirrored: from.Mirrored, Sure: true, Slack: 2}, r.Matched
}

// export writes a method's result to a solution.
func export(dst *record.Solution, at record.Span, r *method.Result) {
	const sharedPixels = 48 * 48 // an error is shared by the pixels of about three blocks each way
	field := &dst.Field
	dst.Shape(at, r.Grid.Spacing)
	for axis, nodes := range field.Nodes {
		copy(nodes, r.Grid.Axis(r.Nodes, axis).Pix)
	}
	vec.Mul(dst.Variance.Pix, r.Sigma.Pix, r.Sigma.Pix)
	vec.Affine(dst.Information.Pix, float32(field.Spacing*field.Spacing)/sharedPixels, r.Seen.Pix, 0)
	vec.Div(dst.Information.Pix, dst.Information.Pix, dst.Variance.Pix)
	// These methods do not learn what relief and jitter are like, and a Noise of zero says so.
	dst.Habit = record.Habit{Relief: reliefBounds.Usual.Sigma, ReliefLength: reliefBounds.Usual.Length}
	trend := at.Trend(r.Affine)
	dst.Drift = [2]float64{trend[0][record.AlongTerm], trend[1][record.AlongTerm]}
	field.Mirrored = dst.From.Mirrored
	dst.Stop, dst.Iterations, dst.TimeSteps = string(r.Stop), r.Iterations, r.TimeSteps
	dst.MinJacobian, dst.Correlation = r.MinJacobian, float32(math.Abs(r.Correlation))
}

// problem is two images for package method, which counts from the moving image's first pixel.
type problem struct {
	method.Problem
	// origin is where that pixel lies on the tile, and components what the images are made from.
	origin     transform.Affine
	components [2]kernel.Stack
	// mixes has the pair that the images are, once it is found.
	mixes record.Mixes
}

// pose loads a frame of the moving detector, and poses the two detectors' first components.
func pose(s *scene.Scene, from *record.Start, f record.Frame, components int) (*problem, bool) {
	s.LoadMoving(f, components)
	m := s.Images[1].Loaded()
	for m.H > 0 && !scene.HasPixels(&m, 0) {
		m.Pix = m.Pix[m.Stride():]
		m.H--
		f.Top++
	}
	for m.H > 0 && !scene.HasPixels(&m, m.H-1) {
		m.H--
	}
	if m.H < method.LeastSide<<s.Finest {
		return nil, false
	}
	fixed, origin := s.Images[0].Loaded(), transform.Affine{0: float64(f.Left), 3: float64(f.Top - s.First)}
	guess := transform.Affine{0: -origin[0], 3: -origin[3]}.After(s.Affine(&from.Trend))
	images := method.Problem{Fixed: fixed.Plane(0), Moving: m.Plane(0), Guess: guess, Near: !from.Warm, Finest: s.Finest}
	return &problem{Problem: images, origin: origin, components: [2]kernel.Stack{fixed, m}}, true
}

// mixPair replaces a problem's images by the first canonical pair, and reports whether there is one. The pair is
// found from coarse detail at the problem's guess, and then again from fine detail as the pilot aligns it.
func (p *Published) mixPair(to *problem, s *scene.Scene) bool {
	defer s.Clock(time.Now())
	a, size := p.arena, float64(int(1)<<s.Finest)
	to.Fixed, to.Moving = a.Plane(to.Fixed.W, to.Fixed.H), a.Plane(to.Moving.W, to.Moving.H)
	to.Alike = true
	defer a.Release(a.Mark())
	grid := transform.NewGrid(to.Fixed.W, to.Fixed.H, lddmm.Spacing)
	nodes := a.Floats(grid.Size())
	grid.Compose(nodes, to.Guess)
	ok := p.fitPair(to, s, grid, nodes, min(s.Finest+1, s.Coarsest), 2e-2)
	// One component on each side leaves nothing to choose.
	choice := to.components[0].N+to.components[1].N > 2
	for round := 0; ok && choice && round < 2; round++ {
		p.mix(to, 3*size)
		mark := a.Mark()
		ok = p.fitPair(to, s, grid, method.Solve(a, p.team, &to.Problem, pilot(s.Finest)).Nodes, s.Finest, 3e-4)
		a.Release(mark)
	}
	p.mix(to, 2*size)
	return ok
}

// fitPair finds a problem's canonical pairs at a level, with the images aligned by its nodes.
func (p *Published) fitPair(of *problem, s *scene.Scene, grid transform.Grid, nodes []float32, level int, ridge float64) (ok bool) {
	defer p.shared.Release(p.shared.Mark())
	images, still := s.Filter(level, false), make([]float32, s.Lines)
	field := record.Field{
		Span: s.Span, Spacing: grid.Spacing,
		Nodes: [2][]float32{grid.Axis(nodes, 0).Pix, grid.Axis(nodes, 1).Pix}, Jitter: [2][]float32{still, still},
	}
	origin := [2]float32{0, s.Origin()[1] - float32(of.origin[3])}
	of.mixes, ok = images.Pairs(field.Warp(level, origin), ridge)
	return ok && of.mixes.Pairs[0].Correlation != 0
}

// mix writes the first pair to the problem's images. What is broader than blur is taken out, since the pair is
// alike only in the detail that it was fitted to.
func (p *Published) mix(to *problem, blur float64) {
	a, pair := p.arena, &to.mixes.Pairs[0]
	weights := [2][]float64{pair.Fixed[:], pair.Moving[:]}
	for side, dst := range [2]kernel.Plane{to.Fixed, to.Moving} {
		s, mark := &to.components[side], a.Mark()
		for y := range dst.H {
			clear(dst.Row(y))
			for k := range s.N {
				vec.AddScaled(dst.Row(y), float32(weights[side][k]), s.Channel(s.Row(y), k))
			}
		}
		im := a.Image(dst)
		a.HighPass(im.Plane, a.Gaussian(blur))
		vec.Mul(im.Pix, im.Pix, im.Mask.Pix)
		vec.Div(dst.Pix, im.Pix, im.Mask.Pix) // 0/0 marks what is missing
		a.Release(mark)
	}
}
