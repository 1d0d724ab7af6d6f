package method

import "math"

// The smoothing lengths that are tried, in nodes, and the ratio from one to the next.
const (
	longest, shortest = 8., 0.4
	lengthRatio       = 1.6
)

// alpha returns the weight at which the regulariser matches the data's stiffness for waves of 2*pi*length.
func (o *objective) alpha(length float64) float64 {
	if o.Regulariser == "curvature" {
		return 2 * o.stiffness * math.Pow(length, 4)
	}
	return math.Sqrt(o.stiffness) * length * length
}

// heldBlock is the side, in the level's pixels, of the blocks that cross-validation holds out. The errors of
// neighbouring pixels are alike, so single pixels would flatter a rough field.
const heldBlock = 6

// chooseLength chooses the smoothness by cross-validation. It holds out a quarter of the image, and loosens
// the regulariser, from a little stiffer than the last level's, until that quarter matches clearly worse. It
// leaves x at the best field.
func (o *objective) chooseLength(x []float32, last float64) (best float64) {
	a, whole, v := o.arena, o.weight, o.terms[0].view
	defer a.Release(a.Mark())
	held, kept := a.Plane(whole.W, whole.H), a.Floats(len(x))
	o.weight = a.Copy(whole)
	defer func() { o.weight = whole }()
	for i, w := range whole.Pix {
		if (i%whole.W/heldBlock+i/whole.W/heldBlock*2)%4 == 0 {
			held.Pix[i], o.weight.Pix[i] = w, 0
		}
	}
	// A level cannot tell detail that is finer than its pixels.
	least := max(shortest, float64(int(1)<<v.level)/float64(o.result.Grid.Spacing))
	lowest := math.Inf(1)
	best = min(last*lengthRatio, longest)
	for length := best; length >= least; length /= lengthRatio {
		o.descend("trial", x, o.alpha(length), 0.01)
		if d := o.compare(held); d < lowest {
			best, lowest = length, d
			copy(kept, x)
		} else if d > lowest+o.tolerance(0.05) { // the stiffest lengths differ by less than this
			break
		}
	}
	if !math.IsInf(lowest, 1) {
		o.basis.Set(o.regulariser(o.alpha(best)), o.stiffness, x)
		copy(x, kept)
	}
	return best
}
