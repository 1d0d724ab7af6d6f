package method

import (
	"slices"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/transform"
)

func (r *run) newField(level int) *[2]kernel.Plane {
	size := r.pyramid[level][0]
	return &[2]kernel.Plane{r.arena.Plane(size.W, size.H), r.arena.Plane(size.W, size.H)}
}

// correlation returns the weighted correlation of two images.
func correlation(a, b, weight kernel.Plane) float64 {
	meanA, deviationA, total := raster.Moments(a, weight)
	meanB, deviationB, _ := raster.Moments(b, weight)
	var sum float64
	for i, w := range weight.Pix {
		sum += float64(w) * (float64(a.Pix[i]) - meanA) * (float64(b.Pix[i]) - meanB)
	}
	return sum / (total*deviationA*deviationB + 1e-30)
}

// judge measures the result in the same way whatever the method: it is the method's own distance that an
// optimiser makes look good.
func (r *run) judge() {
	a, result := r.arena, r.result
	defer a.Release(a.Mark())
	field, guess := r.newField(0), a.Floats(result.Grid.Size())
	result.Grid.Expand(a, field, result.Nodes, 0)
	result.MinJacobian = transform.MinJacobian(field)

	v := r.newView(r.Finest, r.pyramid[r.Finest])
	result.Grid.Compose(guess, r.Guess)
	v.place(guess)
	v.pull()
	result.MIBefore = v.information()
	v.place(result.Nodes)
	v.pull()
	result.MIAfter = v.information()
	weight := a.Plane(v.fixed.W, v.fixed.H)
	v.overlap(weight)
	result.Correlation = correlation(v.fixed, v.warped.Plane, weight)

	// A parametric method that is right on the whole may match no fine detail. A dense one can bend any
	// coarse images into agreement.
	levels := 1
	if r.Method == RigidMI || r.Method == Shearlet {
		levels = 4
	}
	for level := r.Finest; level <= r.coarsest(levels) && !result.Matched; level++ {
		mark := a.Mark()
		b := r.newBlocks(level)
		result.Cover, result.Matched = b.cover()
		b.errors(result)
		if !slices.ContainsFunc(b.significance.Pix, func(z float32) bool { return z >= 0 }) {
			break // all that a coarser level could match is its own border
		}
		a.Release(mark)
	}
	result.Matched = result.Matched && result.MinJacobian > 0
}
