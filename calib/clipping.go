package calib

import (
	"math"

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

// matchClipping clips one detector where the other saturates, given a tile that aligns them to a pixel or so.
func (e *estimator) matchClipping(t *Tile) {
	for i := range e.sides {
		if s := &e.sides[i]; len(s.Used) != 1 || s.ceiling != 0 || !s.screened {
			return
		}
	}
	e.sampleBoth(t)
	for i := range e.sides {
		s := &e.sides[i]
		s.ceiling = e.clipping.ceiling(i)
		if s.ceiling != 0 {
			s.show(s.frame, maxComponents, e.team)
			return
		}
	}
}

// sampleBoth reads each detector's band at spots that are spread over a tile.
func (e *estimator) sampleBoth(t *Tile) {
	c := &e.clipping
	for i := range e.sides {
		s, loaded := &e.sides[i], math.MinInt
		values := s.sky.row[:s.frame.w]
		c.n = 0
		t.eachSpot(func(x, y int) {
			if c.n == clippingSpots {
				return
			}
			col, row := e.place(s, t, x, y)
			if row != loaded {
				s.nearest(values, s.sky.line, row, s.Used[0])
				loaded = row
			}
			c.values[i][c.n] = nan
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
	ceiling := limit * median(ratios)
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
