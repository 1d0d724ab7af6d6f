package stream

import (
	"cmp"
	"iter"
	"math"

	"github.com/hsregd/hsregd/calib"
)

// schedule says which lines a tile needs, and so how many a ring must hold.
type schedule struct {
	calib.Tiling
	geometry      calib.Geometry
	fixed         Detector
	reorder, skew int
	// halo is how many fixed lines before its own a line of the cube draws on.
	halo int
	// Fixed line y is expected beside moving line (y + offset) * scale.
	offset, scale float64
	// narrow says that tiles do without the lines of the search where they can. See lag.go, also for ahead.
	narrow bool
	ahead  float64
}

func (c *Config) schedule() schedule {
	g := c.Geometry()
	s := schedule{Tiling: calib.NewTiling(&g, c.Options), geometry: g, fixed: c.Fixed, reorder: cmp.Or(c.Reorder, 16), skew: cmp.Or(c.Skew, 96)}
	s.halo = c.halo(&g)
	s.offset, s.scale = s.Pace()
	s.narrow, s.ahead = c.narrows(&s), c.linesAhead(&s)
	return s
}

// needs returns the lines [from, to) of a detector that the fixed lines [first, first+lines) draw on.
func (s *schedule) needs(d Detector, first, lines int) (from, to int) {
	if d == s.fixed {
		return first - s.halo, first + lines
	}
	return s.Moving(first, lines)
}

// abreast returns how many lines d has nominally delivered, less behind fixed lines, by the time that the
// other detector has delivered the given number.
func (s *schedule) abreast(d Detector, lines, behind int) int {
	at := (float64(lines-behind) + s.offset) * s.scale
	if d == s.fixed {
		at = float64(lines)/s.scale - s.offset - float64(behind)
	}
	return int(min(max(math.Floor(at), 0), MaxLines))
}

// rate returns a detector's lines for each fixed line.
func (s *schedule) rate(d Detector) float64 {
	if d == s.fixed {
		return 1
	}
	return s.scale
}

// capacity returns the size of a detector's ring. It holds what a tile needs, and beyond that the larger
// of what arrives while the other detector lags by Skew and what keeps the next stage busy.
func (s *schedule) capacity(d Detector) int {
	from, to := s.needs(d, 0, s.Lines)
	_, otherTo := s.needs(d.Other(), 0, s.Lines)
	ahead := float64(otherTo+s.reorder+2)/s.rate(d.Other()) - float64(to)/s.rate(d) + float64(s.skew+2)
	if d == s.fixed {
		ahead -= s.offset
	} else {
		ahead += s.offset
	}
	return to - from + int(math.Ceil(max(ahead, 0.75*float64(s.Step()))*s.rate(d))) + s.reorder + 2
}

// Interleave yields the detector and number of the lines [from[d], to[d]) in the order in which the
// instrument records them. Lines sent in that order over one connection never exceed the skew bound,
// provided that a detector is ended as soon as it has no more.
func (c *Config) Interleave(from, to [2]int) iter.Seq2[Detector, int] {
	g := c.Geometry()
	fixed, moving := c.Fixed, c.Fixed.Other()
	offset, scale := calib.NewTiling(&g, c.Options).Pace()
	return func(yield func(Detector, int) bool) {
		for next := from; next[fixed] < to[fixed] || next[moving] < to[moving]; {
			d := fixed
			beside := (float64(next[fixed])+offset+0.5)*scale - 0.5
			if next[fixed] >= to[fixed] || next[moving] < to[moving] && float64(next[moving]) <= beside {
				d = moving
			}
			if !yield(d, next[d]) {
				return
			}
			next[d]++
		}
	}
}
