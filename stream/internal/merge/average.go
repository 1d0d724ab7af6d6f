package merge

import (
	"math"

	"github.com/hsregd/hsregd/stream/internal/sample"
	"github.com/hsregd/hsregd/stream/internal/warp"
)

// Average mixes two VNIR bands, which lie on either side in wavelength, into a SWIR band. Bands are places
// in the cube, or beyond it. Gain and Offset bring a VNIR value to the SWIR band's units.
type Average struct {
	Into                int
	From                [2]int
	Share, Gain, Offset [2]float64
}

// VNIR returns VNIR's spectrum at the SWIR band's wavelength and in its units, given the two bands' values.
func (a *Average) VNIR(below, above float64) float64 {
	value := a.Share[0] * (below*a.Gain[0] + a.Offset[0])
	if a.Share[1] > 0 {
		value += a.Share[1] * (above*a.Gain[1] + a.Offset[1])
	}
	return value
}

// apply averages the two detectors, or takes the one that has a value.
func (a *Average) apply(p *warp.Part, c *sample.Codec) {
	for i := range p.Lines {
		dst, below, above := p.Row(i, a.Into), p.Row(i, a.From[0]), p.Row(i, a.From[1])
		for x := range c.Samples {
			vnir := a.VNIR(c.Value(below, x), c.Value(above, x))
			switch swir := c.Value(dst, x); {
			case math.IsNaN(vnir):
			case math.IsNaN(swir):
				c.Put(dst, x, vnir)
			default:
				c.Put(dst, x, swir/2+vnir/2)
			}
		}
	}
}
