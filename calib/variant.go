package calib

import (
	"time"

	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/reduce"
)

// Observer watches a method other than the default. Its calls come one at a time, in the order of the tiles.
type Observer interface {
	// Attempt is called before each run of the method on the fixed lines [first, first+lines). A tile has a
	// further attempt, from another start, only if the last one did not match.
	Attempt(first, lines int)
	method.Observer
}

// variant measures tiles by a method, a start or a reduction other than the default's. It shares the
// estimator's loading and coarse search.
type variant struct {
	*estimator
	reduction *reduce.Reducer // nil for the canonical one
	arena     *raster.Arena
	pairing   pairing
}

// solves reports whether package method has work to do.
func (o *Options) solves() bool {
	return !o.ApplyOnly && (!o.Method.Default() || o.Method.Start == method.StartShearlet)
}

// arenaSize returns the values of a variant's arena, and the size of its largest Fourier transform.
func arenaSize(g *Geometry, o Options) (values int64, w, h int) {
	window := movingWindow(g, o)
	z := method.Sizes{FixedW: g.Fixed.Samples, FixedH: o.TileLines, MovingW: window.w, MovingH: window.h, Finest: finestLevel(g)}
	values, w, h = o.Method.Values(z)
	pilotValues, pilotW, pilotH := pilot.Values(z)
	return max(values, pilotValues) + pairingValues(z), max(w, pilotW), max(h, pilotH)
}

func (d Detector) toReduce() reduce.Detector {
	return reduce.Detector{Samples: d.Samples, Bands: d.Bands, Bad: d.Bad}
}

// variantMemory returns the bytes that newVariant takes.
func variantMemory(g *Geometry, o Options) (bytes int64) {
	if o = o.withDefaults(g); o.solves() {
		values, w, h := arenaSize(g, o)
		bytes = 4*(values+2*int64(w+2)*int64(h+2)) + 1<<20
	}
	if !o.ApplyOnly && !o.Reduce.Canonical() {
		bytes += reduce.Memory(o.Reduce, g.Fixed.toReduce(), g.Moving.toReduce())
	}
	return bytes
}

// newVariant returns nil for the default method, start and reduction.
func newVariant(e *estimator) *variant {
	g, o := e.geometry, e.options
	if !o.solves() && o.Reduce.Canonical() {
		return nil
	}
	v := &variant{estimator: e}
	if o.solves() {
		values, w, h := arenaSize(g, o)
		v.arena = raster.NewArena(int(values), w, h)
	}
	if !o.Reduce.Canonical() {
		v.reduction = reduce.New(o.Reduce, g.Fixed.toReduce(), g.Moving.toReduce())
	}
	return v
}

// attemptAsSet is attempt by the method, the start and the reduction that the options choose.
func (e *estimator) attemptAsSet(dst *Result, carry *Carry, fixed, moving Lines) (reason string) {
	if e.variant != nil {
		return e.variant.register(dst, carry, fixed, moving)
	}
	return e.attempt(dst, carry, fixed, moving)
}

// register registers the estimator's tile into dst, or says why it cannot.
func (v *variant) register(dst *Result, carry *Carry, fixed, moving Lines) (reason string) {
	known := v.begin(carry)
	if v.reduction != nil {
		if reason := v.fitReduction(fixed, moving, known); reason != "" {
			return reason
		}
	}
	if v.options.solves() {
		if reason := v.load(fixed, moving, known); reason != "" {
			return reason
		}
		for g := range v.guesses(known) {
			if v.options.Method.Default() {
				return v.defaultFrom(&g, dst, carry, fixed, moving)
			}
			if v.solve(dst, g, &carry.Calibration) {
				return ""
			}
		}
	}
	if v.options.Method.Default() {
		return v.defaultFrom(nil, dst, carry, fixed, moving)
	}
	return "the two detectors show no common texture"
}

// fitReduction puts the reduction's mixes in the place of each detector's components.
func (v *variant) fitReduction(fixed, moving Lines, g guess) (reason string) {
	if v.options.Reduce.Kind == reduce.MIPair { // the only one that compares the detectors
		if reason := v.load(fixed, moving, g); reason != "" {
			return reason
		}
		for found := range v.searches {
			g = found
			break
		}
	}
	defer v.clock(time.Now())
	dx, dy := v.centre(g)
	scaleY := v.geometry.ScaleY
	from, to := NewTiling(v.geometry, v.options).Moving(v.first, v.lines)
	mixes, ok := v.reduction.Fit(
		reduce.View{Lines: fixed, From: v.first, To: v.first + v.lines},
		reduce.View{Lines: moving, From: max(int((float64(v.first)+dy)*scaleY), from), To: min(int((float64(v.first+v.lines)+dy)*scaleY), to)},
		reduce.Alignment{ScaleX: v.geometry.ScaleX, ScaleY: scaleY, DX: dx, DY: dy, Mirrored: g.mirrored})
	if !ok {
		return "a detector has no bands that the reduction can use"
	}
	v.give(mixes)
	return ""
}

// solve runs the method from a guess, and writes its field to dst if the images then match.
func (v *variant) solve(dst *Result, g guess, c *Calibration) (matched bool) {
	defer v.arena.Release(v.arena.Mark())
	stacks, origin, ok := v.components(g, false)
	if !ok {
		return false
	}
	p := v.problem(firstComponents(&stacks), origin, g)
	if v.reduction == nil {
		began := time.Now()
		ok = v.pairing.pair(v.arena, v.team, p, &stacks)
		if v.clock(began); !ok {
			return false
		}
	}
	if observer := v.options.Observer; observer != nil {
		p.Observer = observer
		observer.Attempt(v.first, v.lines)
	}
	s := v.options.Method
	if s.Start == method.StartShearlet {
		s.Start = "" // that is done
	}
	r := method.Solve(v.arena, v.team, p, &s)
	if r.Matched {
		r.Grid.Compose(r.Nodes, origin)
		v.publish(dst, r, g.mirrored, c)
	}
	return r.Matched
}
