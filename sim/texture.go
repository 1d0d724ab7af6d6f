package sim

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
)

// texture is fractal noise on the lattice: a sum of cubic B-splines with random coefficients.
type texture struct {
	first   int
	octaves []octave
	values  []float32
}

type octave struct {
	roll    dice
	spacing int
	gain    float32
	// nodes holds the four rows of coefficients from row top on.
	nodes kernel.Plane
	top   int
}

// newTexture returns noise of variance 1 with features from coarsest down to finest SWIR pixels in size,
// whose amplitude goes as that size to the power of slope.
func newTexture(l lattice, roll dice, coarsest, finest, slope float64) *texture {
	t := &texture{first: l.first}
	var variance float64
	for size := coarsest; size >= finest; size /= 2.3 {
		gain, spacing := math.Pow(size, slope), max(2, int(size/l.cell))
		variance += gain * gain * 0.0766 // that of a B-spline surface with coefficients uniform in ±1
		t.octaves = append(t.octaves, octave{
			roll: roll.at(len(t.octaves)), spacing: spacing, gain: float32(gain), top: math.MinInt,
			nodes: kernel.NewPlane(kernel.SplineNodes(l.columns+spacing, spacing), 4),
		})
	}
	for i := range t.octaves {
		t.octaves[i].gain /= float32(math.Sqrt(variance))
	}
	t.values = make([]float32, t.octaves[0].spacing+l.columns)
	return t
}

// row returns one row of the noise, which is valid until the next call.
func (t *texture) row(row int) []float32 {
	clear(t.values)
	margin := t.octaves[0].spacing
	for i := range t.octaves {
		o := &t.octaves[i]
		x, y := modulo(t.first, o.spacing), modulo(row, o.spacing)
		o.load((t.first-x)/o.spacing, (row-y)/o.spacing)
		kernel.SplineRow(t.values[margin-x:], o.nodes, o.spacing, y, o.gain)
	}
	return t.values[margin:]
}

func (o *octave) load(left, top int) {
	fresh := 0
	switch top {
	case o.top:
		return
	case o.top + 1:
		copy(o.nodes.Pix, o.nodes.Pix[o.nodes.Stride:])
		fresh = 3
	}
	for j := fresh; j < 4; j++ {
		roll, nodes := o.roll.at(top+j), o.nodes.Row(j)
		for i := range nodes {
			nodes[i] = roll.at(left + i).signed(0)
		}
	}
	o.top = top
}
