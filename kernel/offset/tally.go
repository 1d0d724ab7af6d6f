package offset

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/hsregd/hsregd/kernel/linalg"
)

// Offset is a measured translation in pixels, with standard errors. DX is that in the middle of the swath,
// and DX + Slope that at its last sample.
type Offset struct {
	DX         float64 `json:"dx"`
	DXError    float64 `json:"dx_error"`
	DY         float64 `json:"dy"`
	DYError    float64 `json:"dy_error"`
	Slope      float64 `json:"slope"`
	SlopeError float64 `json:"slope_error"`
}

// A tally has this many patches across and along, and needs windows in leastPatches of them.
const (
	patchesAcross, patchesAlong = 4, 8
	leastPatches                = 4
)

// Tally gathers the equations of one offset over the lines [From, To), in fixed memory.
type Tally struct {
	From, To int
	patches  [patchesAlong * patchesAcross]equations
	// slack is by how much less firmly the windows hold the offset than their equations say, since their
	// weights follow it too. The errors are widened to match.
	slack float64
}

// equations are a matrix of three rows, for dx, dy and slope, and then the right-hand side.
type equations [12]float64

// add takes a window's two equations, derivative*(dx + slope*u, dy) = target.
func (t *Tally) add(u, line float64, derivative [2][2]float64, target [2]float64) {
	along := min(max(int((line-float64(t.From))*patchesAlong/float64(t.To-t.From)), 0), patchesAlong-1)
	e := &t.patches[along*patchesAcross+min(int((u+1)/2*patchesAcross), patchesAcross-1)]
	axes, gains := [3]int{0, 1, 0}, [3]float64{1, 1, u}
	for i, j := range axes {
		for l, k := range axes {
			e[3*i+l] += gains[i] * gains[l] * derivative[j][k]
		}
		e[9+i] += gains[i] * target[j]
	}
}

// solve returns dx, dy and slope. The matrix is nearly symmetric; the rest of it is iterated on.
func (e *equations) solve() (x [3]float64, ok bool) {
	var factor [9]float64
	for i := range factor {
		factor[i] = (e[i] + e[i%3*3+i/3]) / 2
	}
	factor[8] += 1e-6 * e[0] // a single column of windows has no slope
	if !linalg.Cholesky(factor[:], 3) {
		return x, false
	}
	for range 6 {
		var step [3]float64
		for i := range step {
			step[i] = e[9+i] - floats.Dot(e[3*i:][:3], x[:])
		}
		linalg.Solve(factor[:], step[:])
		floats.Add(x[:], step[:])
	}
	return x, true
}

// Estimate is an offset, and how it moves when each patch of ground is left out (the jackknife). Estimates
// from tallies of the same lines can be added, and the errors of the sum allow for what they share.
type Estimate struct {
	value [3]float64
	moves [patchesAlong * patchesAcross][3]float64
}

// Estimate returns the tally's, or nil if too few patches have windows.
func (t *Tally) Estimate() *Estimate {
	var all equations
	var n float64
	for i := range t.patches {
		floats.Add(all[:], t.patches[i][:])
		if t.patches[i] != (equations{}) {
			n++
		}
	}
	x, ok := all.solve()
	if !ok || n < leastPatches {
		return nil
	}
	e, widen := &Estimate{value: x}, 1/max(1-t.slack/(all[0]+all[4]), 0.5)
	for i, patch := range &t.patches {
		floats.SubTo(patch[:], all[:], patch[:])
		without, ok := patch.solve()
		if !ok {
			return nil
		}
		floats.Scale(widen*math.Sqrt((n-1)/n), floats.SubTo(e.moves[i][:], without[:], x[:]))
	}
	return e
}

// Plus returns e plus gain times other, or nil if either is nil.
func (e *Estimate) Plus(gain float64, other *Estimate) *Estimate {
	if e == nil || other == nil {
		return nil
	}
	sum := *e
	floats.AddScaled(sum.value[:], gain, other.value[:])
	for i := range sum.moves {
		floats.AddScaled(sum.moves[i][:], gain, other.moves[i][:])
	}
	return &sum
}

// Offset returns the estimate with its errors, or nil for nil. The errors cover what differs from place to
// place as well as noise. They cannot cover what is the same everywhere, such as shadows that only one
// band sees.
func (e *Estimate) Offset() *Offset {
	if e == nil {
		return nil
	}
	var errors [3]float64
	for _, move := range &e.moves {
		for k := range errors {
			errors[k] = math.Hypot(errors[k], move[k])
		}
	}
	return &Offset{DX: e.value[0], DXError: errors[0], DY: e.value[1], DYError: errors[1], Slope: e.value[2], SlopeError: errors[2]}
}
