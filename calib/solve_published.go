package calib

import (
	"math"
	"time"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/transform"
	"github.com/hsregd/hsregd/kernel/vec"
)

// published solves by the papers' methods, which compare one image of each detector.
type published struct {
	*estimator
	arena *raster.Arena
}

// usesPapers reports whether package method has work to do.
func (o *Options) usesPapers() bool {
	return !o.Method.Default() || o.Method.Start == method.StartShearlet
}

// pilot is the quick registration that aligns the detectors for the canonical pair. Its field serves nothing else.
func pilot(finest int) *method.Settings {
	return &method.Settings{
		Method: method.NGFCurv, Start: method.StartSearch, Distance: "ncc", Alpha: 0.2, Iterations: 12, Levels: 3, Spacing: lddmm.Spacing >> finest,
	}
}

// arenaSize returns the values that the papers' methods need, and the size of their largest Fourier transform.
func arenaSize(g *Geometry, o Options) (values int64, w, h int) {
	window := largestWindow(g, &o)
	z := method.Sizes{FixedW: g.Fixed.Samples, FixedH: o.TileLines, MovingW: window.w, MovingH: window.h, Finest: finestLevel(g)}
	values, w, h = o.Method.Values(z)
	pilotValues, pilotW, pilotH := pilot(z.Finest).Values(z)
	pair := 2*int64(z.FixedW+8)*int64(z.FixedH) + 2*int64(z.MovingW+8)*int64(z.MovingH)
	return max(values, pilotValues) + pair, max(w, pilotW), max(h, pilotH)
}

// publishedMemory returns the bytes that newPublished takes.
func publishedMemory(g *Geometry, o Options) int64 {
	values, w, h := arenaSize(g, o)
	return 4*(values+2*int64(w+2)*int64(h+2)) + 1<<20
}

func newPublished(e *estimator) *published {
	values, w, h := arenaSize(e.geometry, e.options)
	return &published{estimator: e, arena: raster.NewArena(int(values), w, h)}
}

func (p *published) solve(dst *solution) bool {
	from := &dst.from
	defer p.arena.Release(p.arena.Mark())
	problem, ok := p.pose(from, p.movingFrame(from), maxComponents)
	dst.mixes = mixes{weights: [...]float64{1, 0, 0}}
	if !ok || p.reduction == nil && !p.mixPair(problem, dst) {
		return false
	}
	if p.options.Observer != nil {
		problem.Observer = p.options.Observer
		p.options.Observer.Attempt(p.first, p.lines)
	}
	settings := p.options.Method
	if settings.Start == method.StartShearlet {
		settings.Start = "" // that is done
	}
	r := method.Solve(p.arena, p.team, &problem.Problem, &settings)
	p.iterations += r.Iterations
	r.Grid.Compose(r.Nodes, problem.origin)
	p.export(dst, r, from.mirrored)
	return r.MinJacobian > 0
}

// export writes a method's result to a solution.
func (p *published) export(dst *solution, r *method.Result, mirrored bool) {
	const sharedPixels = 48 * 48 // an error is shared by the pixels of about three blocks each way
	tile := &dst.tile
	dst.shape(p.span, r.Grid.Spacing)
	for axis, nodes := range tile.Nodes {
		copy(nodes, r.Grid.Axis(r.Nodes, axis).Pix)
	}
	vec.Mul(dst.variance.Pix, r.Sigma.Pix, r.Sigma.Pix)
	vec.Affine(dst.information.Pix, float32(tile.Spacing*tile.Spacing)/sharedPixels, r.Seen.Pix, 0)
	vec.Div(dst.information.Pix, dst.information.Pix, dst.variance.Pix)
	// These methods do not learn what relief and jitter are like, and a Noise of zero says so.
	dst.hyperparameters = Habit{Relief: reliefBounds.Usual.Sigma, ReliefLength: reliefBounds.Usual.Length}
	trend := p.trend(r.Affine)
	dst.drift = [2]float64{trend[0][alongTerm], trend[1][alongTerm]}
	dst.hasChannels = false
	tile.Mirrored = mirrored
	tile.Quality = Quality{
		Stop: string(r.Stop), TimeSteps: r.TimeSteps, MinJacobian: r.MinJacobian,
		Correlation: float32(math.Abs(r.Correlation)),
	}
}

// problem is two images for package method, which counts from the moving image's first pixel.
type problem struct {
	method.Problem
	// origin is where that pixel lies on the tile, and components what the images are made from.
	origin     transform.Affine
	components [2]kernel.Stack
}

// pose loads a frame of the moving detector, and poses the two detectors' first components.
func (p *published) pose(from *start, f frame, components int) (*problem, bool) {
	p.loadMoving(f, components)
	m := p.sides[1].levels[0]
	for m.H > 0 && !hasPixels(&m, 0) {
		m.Pix = m.Pix[m.Stride():]
		m.H--
		f.top++
	}
	for m.H > 0 && !hasPixels(&m, m.H-1) {
		m.H--
	}
	if m.H < method.LeastSide<<p.finest {
		return nil, false
	}
	fixed, origin := p.sides[0].levels[0], transform.Affine{0: float64(f.left), 3: float64(f.top - p.first)}
	guess := transform.Affine{0: -origin[0], 3: -origin[3]}.After(p.affine(&from.trend))
	images := method.Problem{Fixed: fixed.Plane(0), Moving: m.Plane(0), Guess: guess, Near: !from.warm, Finest: p.finest}
	return &problem{images, origin, [2]kernel.Stack{fixed, m}}, true
}

// mixPair replaces a problem's images by the first canonical pair, and reports whether there is one. The pair is
// found from coarse detail at the problem's guess, and then again from fine detail as the pilot aligns it.
func (p *published) mixPair(to *problem, dst *solution) bool {
	defer p.clock(time.Now())
	a, size := p.arena, float64(int(1)<<p.finest)
	to.Fixed, to.Moving = a.Plane(to.Fixed.W, to.Fixed.H), a.Plane(to.Moving.W, to.Moving.H)
	to.Alike = true
	defer a.Release(a.Mark())
	grid := transform.NewGrid(to.Fixed.W, to.Fixed.H, lddmm.Spacing)
	nodes := a.Floats(grid.Size())
	grid.Compose(nodes, to.Guess)
	ok := p.fitPair(to, grid, nodes, min(p.finest+1, p.coarsest()), 2e-2)
	// One component on each side leaves nothing to choose.
	choice := to.components[0].N+to.components[1].N > 2
	for round := 0; ok && choice && round < 2; round++ {
		p.mix(to, 3*size)
		mark := a.Mark()
		ok = p.fitPair(to, grid, method.Solve(a, p.team, &to.Problem, pilot(p.finest)).Nodes, p.finest, 3e-4)
		a.Release(mark)
	}
	p.mix(to, 2*size)
	dst.mixes.pairs = p.channels.pairs
	return ok
}

// fitPair finds the canonical pairs at a level, with the images aligned by a problem's nodes.
func (p *published) fitPair(of *problem, grid transform.Grid, nodes []float32, level int, ridge float64) bool {
	p.nominal.shape(p.first, p.lines, p.samples, grid.Spacing)
	warp := p.warp(&p.nominal, level)
	warp.Nodes = [2]kernel.Plane{grid.Axis(nodes, 0), grid.Axis(nodes, 1)}
	warp.Origin = [2]float32{0, warp.Origin[1] - float32(of.origin[3])}
	p.pair.bandPass(level, false)
	return p.channels.fitPairs(warp, ridge) && p.channels.pairs[0].Correlation != 0
}

// mix writes the first pair to the problem's images. What is broader than blur is taken out, since the pair is
// alike only in the detail that it was fitted to.
func (p *published) mix(to *problem, blur float64) {
	a, pair := p.arena, &p.channels.pairs[0]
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
