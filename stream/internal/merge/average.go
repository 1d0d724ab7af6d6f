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

// apply averages the two detectors, or takes the one that has a value.
func (a *Average) apply(p *warp.Part, c *sample.Codec) {
	for i := range p.Lines {
		dst, below, above := p.Row(i, a.Into), p.Row(i, a.From[0]), p.Row(i, a.From[1])
		for x := range c.Samples {
			vnir := a.Share[0] * (c.Value(below, x)*a.Gain[0] + a.Offset[0])
			if a.Share[1] > 0 {
				vnir += a.Share[1] * (c.Value(above, x)*a.Gain[1] + a.Offset[1])
			}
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
