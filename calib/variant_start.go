package calib

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/transform"
)

// guess is a start: an affine displacement of the tile, whose first line counts as line 0.
type guess struct {
	transform.Affine
	// near is set for a guess that has been found in the tile itself.
	mirrored, near bool
}

// centre returns a guess's displacement in the middle of the tile.
func (v *variant) centre(g guess) (dx, dy float64) {
	return g.At(float64(v.geometry.Fixed.Samples-1)/2, float64(v.lines-1)/2)
}

// guesses yields the starts to try, the likeliest first, given the one that earlier tiles or the geometry suggest.
func (v *variant) guesses(known guess) func(func(guess) bool) {
	s := &v.options.Method
	return func(yield func(guess) bool) {
		var tried []guess
		// offer passes over a start that would lead where an earlier one did, and reports whether to go on.
		offer := func(g guess) bool {
			dx, dy := v.centre(g)
			for _, old := range tried {
				if x, y := v.centre(old); old.mirrored == g.mirrored && math.Hypot(x-dx, y-dy) < 2 && math.Abs(old.Affine[2]-g.Affine[2]) < 0.01 {
					return true
				}
			}
			tried = append(tried, g)
			return yield(g)
		}
		viaShearlets := func(g guess) bool {
			g, found := v.shearletStart(g)
			return !found || offer(g)
		}
		switch s.Start {
		case method.StartNone:
			offer(known)
		case method.StartShearlet:
			if viaShearlets(known) {
				v.searches(viaShearlets)
			}
		default:
			more := true
			v.searches(func(g guess) bool { more = offer(g); return more })
			if more && offer(known) && s.Method == method.Shearlet {
				viaShearlets(known)
			}
		}
	}
}

// problem poses two images, of which the moving one has its first pixel at origin on the tile.
func (v *variant) problem(images [2]kernel.Plane, origin transform.Affine, g guess) *method.Problem {
	return &method.Problem{Fixed: images[0], Moving: images[1], Guess: shifted(g.Affine, origin, -1), Near: g.near, Finest: v.finest}
}

// shifted adds a multiple of origin's translation to a displacement.
func shifted(a, origin transform.Affine, times float64) transform.Affine {
	a[0], a[3] = a[0]+times*origin[0], a[3]+times*origin[3]
	return a
}

// shearletStart improves a guess by the shearlet method, on each detector's first component: a canonical pair
// can be found only once the images are aligned.
func (v *variant) shearletStart(g guess) (better guess, found bool) {
	defer v.arena.Release(v.arena.Mark())
	stacks, origin, ok := v.components(g, true)
	if !ok {
		return g, false
	}
	r := method.ShearletStart(v.arena, v.team, v.problem(firstComponents(&stacks), origin, g), &v.options.Method)
	return guess{shifted(r.Affine, origin, 1), g.mirrored, true}, r.Matched
}
