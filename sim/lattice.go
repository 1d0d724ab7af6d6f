package sim

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
	"github.com/hsregd/hsregd/stream"
)

// lattice is the grid of points that make up the ground. The points lie so close that any detector's
// Gaussian blur turns them into a continuous image, which can be read at any position.
type lattice struct {
	// cell is the distance between points, in SWIR pixels. Point (i, j) is at ((first+i)*cell, j*cell).
	cell           float64
	first, columns int
}

// reach is where a Gaussian is cut off, in standard deviations.
const reach = 4.4

// newLattice returns a lattice that is wide enough for all that either detector can see.
func (p *Pass) newLattice() lattice {
	in, f := &p.config.Instrument, p.field
	trueX, trueY := p.trueScales(stream.VNIR)
	cell := 2.0 / 3 / max(1, trueX, trueY)
	margin := f.jitter.bound + f.relief.bound + f.roll + f.twist
	for _, term := range f.terms[0] {
		margin += math.Abs(term)
	}
	margin *= max(1.5/min(f.zoom[0], 1), 1/f.leastSlope()) // the field goes on growing outside the swath
	for _, d := range []stream.Detector{stream.SWIR, stream.VNIR} {
		scale, _ := p.trueScales(d)
		margin += (reach*p.detector(d).Blur + p.detector(d).Keystone + 1) / scale
	}
	margin += math.Abs(p.config.Slip) + math.Abs(in.Alternation)
	if in.Modules > 1 {
		margin += moduleAside
	}
	first := floor(-margin / cell)
	return lattice{cell: cell, first: first, columns: vec.Pad(floor(float64(in.SWIR.Samples)/cell) - 2*first)}
}

// painter fills dst with one row of the lattice: for each material in turn, how much light it gives
// at each column, as a share of what it would give alone and flat in full sun.
type painter func(dst []float32, row int)

// window keeps the rows of the lattice that a detector has looked at last.
type window struct {
	paint  painter
	stride int
	// spare is how many more rows it keeps than one look needs, for elements that look at other lines.
	spare int
	// Each row is stored twice, len(held) rows apart, so that any run of rows is contiguous.
	values []float32
	held   []int
}

// rows returns the rows [from, to), stride apart.
func (w *window) rows(from, to int) []float32 {
	if to-from+w.spare > len(w.held) {
		w.held = slices.Repeat([]int{math.MinInt}, (to-from)*3/2+8+w.spare)
		w.values = make([]float32, 2*len(w.held)*w.stride)
	}
	n := len(w.held)
	for row := from; row < to; row++ {
		if slot := modulo(row, n); w.held[slot] != row {
			values := w.values[slot*w.stride:][:w.stride]
			w.paint(values, row)
			copy(w.values[(slot+n)*w.stride:], values)
			w.held[slot] = row
		}
	}
	return w.values[modulo(from, n)*w.stride:]
}

func modulo(i, n int) int { return (i%n + n) % n }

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
