package calib

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/canon"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

// pairing is the canonical reduction for the methods that take two images: the first canonical pair.
type pairing struct {
	solver canon.Pairs
	first  [1]canon.Pair
}

// pilot is the quick registration that aligns the detectors for the canonical pair. Its field serves nothing else.
var pilot = method.Settings{Method: method.NGFCurv, Start: method.StartSearch, Distance: "ncc", Alpha: 0.2, Iterations: 12, Levels: 3}

const (
	// pairingPixels is how many pixels the pair is estimated from.
	pairingPixels = 8192
	// pairingSlopes is how many components' gradients are kept from imitating a shift.
	pairingSlopes = 3
)

// pairingValues returns what pair takes from the arena beside the pilot.
func pairingValues(z method.Sizes) int64 {
	pixels := int64(max(pairingPixels, vec.Pad(z.FixedW)))
	return (3*(1+canon.MaxComponents)+2*pairingSlopes+8)*pixels + 4*int64(z.FixedW+8)*int64(z.FixedH) + 2*int64(z.MovingW+8)*int64(z.MovingH)
}

func firstComponents(stacks *[2]kernel.Stack) [2]kernel.Plane {
	return [2]kernel.Plane{stacks[0].Plane(firstComponent), stacks[1].Plane(firstComponent)}
}

// pair replaces a problem's images by the canonical pair, and reports whether there is one. The pair is found
// from coarse detail at the problem's guess, and then again from fine detail as the pilot aligns it.
func (c *pairing) pair(a *raster.Arena, team *kernel.Team, p *method.Problem, stacks *[2]kernel.Stack) bool {
	p.Fixed, p.Moving, p.Alike = a.Plane(p.Fixed.W, p.Fixed.H), a.Plane(p.Moving.W, p.Moving.H), true
	defer a.Release(a.Mark())
	field, size := [2]kernel.Plane{a.Plane(p.Fixed.W, p.Fixed.H), a.Plane(p.Fixed.W, p.Fixed.H)}, float32(int(1)<<p.Finest)
	for y := range p.Fixed.H {
		for x := range p.Fixed.W {
			dx, dy := p.Guess.At(float64(x), float64(y))
			field[0].Pix[y*p.Fixed.W+x], field[1].Pix[y*p.Fixed.W+x] = float32(dx), float32(dy)
		}
	}
	if !c.fit(a, stacks, &field, 4*size, 2e-2) {
		return false
	}
	// One component on each side leaves nothing to choose.
	for round := 0; round < 2 && stacks[0].N+stacks[1].N > 2*(firstComponent+1); round++ {
		c.mix(a, p, stacks, 3*size)
		mark := a.Mark()
		r := method.Solve(a, team, p, &pilot)
		r.Grid.Expand(a, &field, r.Nodes, 0)
		if a.Release(mark); !c.fit(a, stacks, &field, size, 3e-4) {
			return false
		}
	}
	c.mix(a, p, stacks, 2*size)
	return true
}

// fit finds the pair from each pixel's difference to its four neighbours at some distance, on a sample of rows.
func (c *pairing) fit(a *raster.Arena, stacks *[2]kernel.Stack, field *[2]kernel.Plane, distance float32, ridge float64) bool {
	defer a.Release(a.Mark())
	w := vec.Pad(stacks[0].W)
	rows := min(max(pairingPixels/w, 1), stacks[0].H)
	n := rows * w
	xs, ys, valid, slopes := a.Floats(n), a.Floats(n), a.Floats(n), a.Floats(2*pairingSlopes*n)
	taken := a.Floats(max(stacks[0].N, stacks[1].N) * n)
	vec.Fill(valid, 1)
	var detail [2][]float32
	for side := range stacks {
		s := &stacks[side]
		detail[side] = a.Floats((s.N - firstComponent) * n)
		for _, tap := range [...]struct{ x, y, weight float32 }{{0, 0, 4}, {1, 0, -1}, {-1, 0, -1}, {0, 1, -1}, {0, -1, -1}} {
			vec.Fill(xs, -1) // the padding of each row lies outside
			for k := range rows {
				y := (2*k + 1) * stacks[0].H / (2 * rows)
				for x := range stacks[0].W {
					xs[k*w+x] = float32(x) + tap.x*distance + float32(side)*field[0].At(x, y)
					ys[k*w+x] = float32(y-1) + tap.y*distance + float32(side)*field[1].At(x, y)
				}
			}
			s.Sample(taken, n, s.N, xs, ys)
			vec.AddScaled(detail[side], tap.weight, taken[firstComponent*n:])
			for k := 0; side == 0 && k < min(pairingSlopes, s.N-firstComponent); k++ {
				vec.AddScaled(slopes[2*k*n:][:n], tap.x, taken[(firstComponent+k)*n:])
				vec.AddScaled(slopes[(2*k+1)*n:][:n], tap.y, taken[(firstComponent+k)*n:])
			}
		}
	}
	slopes = slopes[:2*min(pairingSlopes, stacks[0].N-firstComponent)*n]
	eachRow := func(do func(row []float32)) {
		for _, all := range [...][]float32{detail[0], detail[1], slopes} {
			for at := 0; at < len(all); at += n {
				do(all[at:][:n])
			}
		}
	}
	eachRow(func(row []float32) { vec.Mask(row, valid) })
	// With few pixels, many components would match by chance.
	count := vec.Dot(valid, valid)
	most := int(count) / 48 * n
	if most == 0 {
		return false
	}
	// A few bright objects would otherwise choose the pair.
	energy := a.Floats(n)
	for _, all := range detail {
		for at := 0; at < min(len(all), 3*n); at += n {
			vec.AddProduct(energy, all[at:], all[at:])
		}
	}
	vec.Affine(energy, 8*count/(vec.Dot(energy, valid)+1e-30), energy, 1)
	vec.Sqrt(energy, energy)
	vec.Div(valid, valid, energy)
	eachRow(func(row []float32) { vec.Mul(row, row, valid) })
	c.solver.Fit(c.first[:], detail[0][:min(most, len(detail[0]))], detail[1][:min(most, len(detail[1]))], slopes, n, ridge)
	return c.first[0].Correlation != 0
}

// mix writes the pair to the problem's images. What is broader than blur is taken out, since the pair is
// alike only in the detail that it was fitted to.
func (c *pairing) mix(a *raster.Arena, p *method.Problem, stacks *[2]kernel.Stack, blur float32) {
	weights := [2][]float64{c.first[0].Fixed[:], c.first[0].Moving[:]}
	for side, dst := range [2]kernel.Plane{p.Fixed, p.Moving} {
		s, mark := &stacks[side], a.Mark()
		mix := a.Floats(s.N - firstComponent)
		for k := range mix {
			mix[k] = float32(weights[side][k])
		}
		for y := range dst.H {
			vec.Combine(dst.Row(y), s.Row(y)[firstComponent*s.Pitch+kernel.Margin:], s.Pitch, mix)
		}
		im := a.Image(dst)
		a.HighPass(im.Plane, a.Gaussian(float64(blur)))
		for i, real := range im.Mask.Pix {
			if dst.Pix[i] = im.Pix[i]; real == 0 {
				dst.Pix[i] = nan
			}
		}
		a.Release(mark)
	}
}
