package sim

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// blur is a Gaussian on the lattice, as a table for [vec.FIR].
type blur struct {
	// The first of the taps lies lead points before the one at or below the centre.
	taps, lead int
	table      []float32
}

func newBlur(sigma float64) blur {
	taps := 4 * int(math.Ceil(reach*sigma/2))
	b := blur{taps: taps, lead: taps/2 - 1, table: make([]float32, vec.Phases*taps)}
	for phase := range vec.Phases {
		kernel.Gaussian(b.table[phase*taps:][:taps], float64(b.lead)+float64(phase)/vec.Phases, sigma)
	}
	return b
}

// blurAlong fills dst with a row for each material: the ground, blurred along track about the curve.
func (o *optics) blurAlong(dst []float32) {
	curve, b := o.curve[:o.columns], &o.along
	base := floor(slices.Min(curve))
	bottom := 0
	o.weights = o.weights[:0]
	for block := range o.spans {
		var places [vec.Lanes]int
		for lane := range places {
			places[lane] = int((curve[block*vec.Lanes+lane]-float64(base))*vec.Phases + 0.5)
		}
		top := slices.Min(places[:]) / vec.Phases
		count := slices.Max(places[:])/vec.Phases - top + b.taps
		o.spans[block], bottom = vec.Span{Row: int32(top), Count: int32(count)}, max(bottom, top+count)
		start := len(o.weights)
		o.weights = slices.Grow(o.weights, count*vec.Lanes)[:start+count*vec.Lanes]
		clear(o.weights[start:])
		for lane, place := range places {
			weights := o.weights[start+(place/vec.Phases-top)*vec.Lanes+lane:]
			for k, w := range b.table[place%vec.Phases*b.taps:][:b.taps] {
				weights[k*vec.Lanes] = w
			}
		}
	}
	ground := o.ground.rows(base-b.lead, base-b.lead+bottom)
	for m := range materials {
		vec.Taps(dst[m*o.columns:], ground[m*o.columns:], o.ground.stride, o.spans, o.weights)
	}
}
