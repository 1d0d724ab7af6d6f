// Package regular holds the regularisers of vector fields. Each is a differential operator, and so a
// weight for each frequency. Lengths are counted in nodes.
//
// It is a building block of package method.
package regular

import (
	"math"

	"github.com/hsregd/hsregd/kernel/fft"
	"github.com/hsregd/hsregd/kernel/internal/spectral"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Regulariser gives the energy of a wave of unit mean square, from the eigenvalue that the negative
// Laplacian has for that wave. It must be positive.
type Regulariser func(laplacian float64) float64

// CauchyNavier is |Lv|^2 for L = gamma - alpha*Laplacian (Liao 2019, equations 3.37 and 3.41).
func CauchyNavier(alpha, gamma float64) Regulariser {
	return spectral.CauchyNavier{Alpha: alpha, Gamma: gamma, Power: 2}.Symbol // that of LᵀL
}

// Curvature is alpha/2 times |Laplacian u|^2 (Lee et al. 2015, equation 7). A millionth of that for u itself
// keeps it invertible.
func Curvature(alpha float64) Regulariser {
	return func(laplacian float64) float64 { return alpha / 2 * (laplacian*laplacian + 1e-6) }
}

// Basis stands for a vector field by unknowns in which a regulariser is simple: the field's spectrum,
// scaled. A field has W*H values of dx, row by row, and then as many of dy; so have the unknowns.
//
// The grid is periodic. It is larger than the nodes that it covers, so that their opposite sides are free
// of each other.
type Basis struct {
	W, H  int
	arena *raster.Arena
	// symbol is the regulariser at each frequency, gain the scale from unknown to spectrum, and share the
	// energy of a unit unknown.
	symbol, inverse, gain, share, scratch []float32
}

// Padded returns the size of a Basis that covers n nodes.
func Padded(n int) int { return fft.Size(n + max(n/4, 8)) }

// NewBasis returns a basis for a grid of nodes. It needs Set before use.
func NewBasis(a *raster.Arena, cols, rows int) *Basis {
	w, h := Padded(cols), Padded(rows)
	n := w * h
	return &Basis{W: w, H: h, arena: a, symbol: a.Floats(n), inverse: a.Floats(n), gain: a.Floats(n), share: a.Floats(n), scratch: a.Floats(2 * n)}
}

// Size returns the number of values in a field.
func (b *Basis) Size() int { return 2 * b.W * b.H }

// Set chooses the regulariser, and rescales x, the unknowns of any number of fields, so that the fields stay
// as they are.
//
// With no damping the energy is the unknowns' sum of squares, and their gradient is that in the
// regulariser's own metric. Damping stands for the data's stiffness, in energy for each squared unit of each
// node: it preconditions as the implicit step of Lee et al. does.
func (b *Basis) Set(r Regulariser, damping float64, x []float32) {
	n := len(b.gain)
	ratio := b.scratch[:n]
	for i := range b.W {
		across := 2 - 2*math.Cos(fft.Frequency(i, b.W))
		for j := range b.H {
			at, symbol := i*b.H+j, r(across+2-2*math.Cos(fft.Frequency(j, b.H)))
			gain := float32(1 / math.Sqrt((symbol+damping)*float64(n)))
			ratio[at] = b.gain[at] / gain
			b.gain[at], b.share[at] = gain, float32(symbol/(symbol+damping))
			b.symbol[at], b.inverse[at] = float32(symbol/float64(n)), float32(1/(symbol*float64(n)))
		}
	}
	spectral.Scale(x, x, ratio)
}

// Synthesise sets field to that of the unknowns.
func (b *Basis) Synthesise(field, x []float32) {
	spectral.Synthesise(b.arena.Plan(b.W, b.H), field, x, b.gain)
}

// Analyse is the adjoint of Synthesise: it turns a force on the field, in place, into that on the unknowns.
func (b *Basis) Analyse(force []float32) {
	spectral.Analyse(b.arena.Plan(b.W, b.H), force, force, b.gain)
}

// Energy returns the regulariser of the unknowns of any number of fields, and adds its gradient.
func (b *Basis) Energy(gradient, x []float32) (energy float64) {
	for at := 0; at < len(x); at += b.Size() {
		spectral.Scale(b.scratch, x[at:], b.share)
		energy += float64(vec.Dot(b.scratch, x[at:]))
		vec.AddScaled(gradient[at:][:b.Size()], 2, b.scratch)
	}
	return energy
}

// Momentum applies the regulariser's operator to a velocity, in place. It is its own adjoint.
func (b *Basis) Momentum(field []float32) { b.filter(field, b.symbol) }

// Velocity undoes Momentum. It is Liao's operator K.
func (b *Basis) Velocity(field []float32) { b.filter(field, b.inverse) }

func (b *Basis) filter(field, by []float32) {
	plan := b.arena.Plan(b.W, b.H)
	plan.Forward(field)
	spectral.Synthesise(plan, field, field, by)
}
