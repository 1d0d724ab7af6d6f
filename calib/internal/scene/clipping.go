package scene

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel/vec"
)

// A saturated detector loses the bright half of an edge, which then seems to lie further into the dark. Where each
// detector is a single band, nothing dilutes that. The other detector is then clipped at the same brightness, so that
// its edges move alike.
const (
	// A detector saturates if clippedShare of its pixels have its largest value.
	clippedShare = 0.01
	// The ratio of the detectors' brightness is taken from pixels above brightShare of that value: leastBright or more.
	brightShare, leastBright = 0.75, 16
	// It holds if orderedShare of the saturated pixels are bright in the other detector too.
	orderedShare = 0.8
	// clippingSpots bounds how many pixels are looked at.
	clippingSpots = 4096
)

// clipping holds both detectors' values at the same spots of the ground.
type clipping struct {
	values [2][clippingSpots]float32
	ratios [clippingSpots]float32
	n      int
}

// MatchClipping clips one detector where the other saturates, given a field that aligns them to a pixel or so.
func (s *Scene) MatchClipping(f *record.Field) {
	for _, im := range s.Images {
		if len(im.Used) != 1 || im.ceiling != 0 || !im.screened {
			return
		}
	}
	s.sampleBoth(f)
	for i, im := range s.Images {
		im.ceiling = s.clipping.ceiling(i)
		if im.ceiling != 0 {
			im.Show(im.frame, MaxComponents)
			return
		}
	}
}

// sampleBoth reads each detector's band at spots that are spread over a tile.
func (s *Scene) sampleBoth(f *record.Field) {
	c := &s.clipping
	for i, im := range s.Images {
		loaded := math.MinInt
		values := im.sky.row[:im.frame.W]
		c.n = 0
		f.EachSpot(func(x, y int) {
			if c.n == clippingSpots {
				return
			}
			col, row := s.place(im, f, x, y)
			if row != loaded {
				im.nearest(values, im.sky.line, row, im.Used[0])
				loaded = row
			}
			c.values[i][c.n] = stat.NaN
			if col >= 0 && col < len(values) {
				c.values[i][c.n] = values[col]
			}
			c.n++
		})
	}
}

// ceiling returns the value of one detector at which the other saturates, or zero if that is not below its own largest.
func (c *clipping) ceiling(side int) float32 {
	own, other := c.values[side][:c.n], c.values[1-side][:c.n]
	limit, ratios := largest(other), c.ratios[:0]
	for i, v := range other {
		if v > brightShare*limit && v < limit && own[i] > 0 {
			ratios = append(ratios, own[i]/v)
		}
	}
	ceiling := limit * stat.Median(ratios)
	var saturated, ordered float32
	for i, v := range other {
		if v != limit || vec.IsNaN(own[i]) {
			continue
		}
		saturated++
		if own[i] > brightShare*ceiling {
			ordered++
		}
	}
	if len(ratios) < leastBright || saturated < clippedShare*float32(c.n) || ordered < orderedShare*saturated || ceiling >= largest(own) {
		return 0
	}
	return ceiling
}

// largest returns the largest of the values that are not missing, or zero.
func largest(values []float32) (most float32) {
	for _, v := range values {
		if v > most {
			most = v
		}
	}
	return most
}

// clip lowers the values above a ceiling, unless that is zero.
func clip(values []float32, ceiling float32) {
	for i := 0; i < len(values) && ceiling != 0; i++ {
		values[i] = min(values[i], ceiling)
	}
}
