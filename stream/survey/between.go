package survey

import (
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/offset"
	"github.com/hsregd/hsregd/kernel/reduce"
)

// between measures a pair of bands, or for -1 those most alike. Two detectors differ by more than a
// translation, so the moving band is first carried over by the registered field. The offset is that
// field's mean plus what is measured to be left, and has the error of the latter.
func (v *surveyor) between(f *follower, named [2]int, group int) (*Between, error) {
	lines := f.fixed.Info().Lines
	pair := reduce.Pair{Fixed: named[0], Moving: named[1]}
	if min(named[0], named[1]) < 0 {
		pairing, _ := f.pair(v.ctx)
		pair = pairing.Best(100)
	}
	out := &Between{Fixed: f.fixed.band(pair.Fixed), Moving: f.moving.band(pair.Moving), Groups: groups(lines, group)}
	var moved kernel.Plane
	var matcher offset.Matcher
	var guess offset.Guess
	total := sum{Tally: offset.Tally{To: lines}}
	for i := range out.Groups {
		part := &out.Groups[i]
		own := sum{Tally: offset.Tally{From: part.First, To: part.First + part.Lines}}
		for b := range v.blocks(f.fixed, part) {
			if !f.cover(b.first, b.end) {
				continue
			}
			v.setReference(b, f.fixed, pair.Fixed)
			if err := f.warp(v.ctx, &moved, b, pair.Moving); err != nil {
				return nil, err
			}
			if !matcher.Measure(&v.reference, moved, &guess) {
				continue
			}
			out.Mirrored = f.result.Tile.Mirrored
			matcher.AddTo(&own.Tally, b.first)
			matcher.AddTo(&total.Tally, b.first)
			for line := b.from; line < b.to; line++ {
				row := f.field(line)
				own.add(row)
				total.add(row)
			}
		}
		part.Offset = own.offset()
	}
	out.Offset = total.offset()
	return out, nil
}

// sum is a field's mean and slope over some lines, and the tally of what it leaves.
type sum struct {
	offset.Tally
	pixels, dx, dy, moment, spread float64
}

func (s *sum) add(row *calib.Row) {
	for x, dx := range row.DX {
		u := kernel.Across(float64(x), len(row.DX))
		s.pixels, s.dx, s.dy = s.pixels+1, s.dx+float64(dx), s.dy+float64(row.DY[x])
		s.moment, s.spread = s.moment+u*float64(dx), s.spread+u*u
	}
}

func (s *sum) offset() *offset.Offset {
	o := s.Estimate().Offset()
	if o != nil {
		o.DX, o.DY, o.Slope = o.DX+s.dx/s.pixels, o.DY+s.dy/s.pixels, o.Slope+s.moment/s.spread
	}
	return o
}

// extend gives each moving band its offset from the fixed reference. The way leads to the fixed band of the
// pair, over to the moving one, and on from there.
func (s *Survey) extend(g *calib.Geometry) {
	// The slope keeps its sign in a mirror, and is measured over each detector's own swath.
	gainX, gainSlope := 1/g.ScaleX, float64(g.Fixed.Samples)/float64(g.Moving.Samples)
	if s.Between.Mirrored {
		gainX = -gainX
	}
	moving := &s.Detectors[1]
	first, over := s.Detectors[0].Bands[s.Between.Fixed.Number-1].Within, s.Between.Offset
	for band, e := range moving.estimates {
		last := e.Plus(-1, moving.estimates[s.Between.Moving.Number-1]).Offset()
		if first == nil || over == nil || last == nil {
			continue
		}
		total := func(a, b, c float64) float64 { return math.Sqrt(a*a + b*b + c*c) }
		moving.Bands[band].Across = &offset.Offset{
			DX: first.DX + over.DX + last.DX*gainX, DXError: total(first.DXError, over.DXError, last.DXError*gainX),
			DY: first.DY + over.DY + last.DY/g.ScaleY, DYError: total(first.DYError, over.DYError, last.DYError/g.ScaleY),
			Slope: first.Slope + over.Slope + last.Slope*gainSlope, SlopeError: total(first.SlopeError, over.SlopeError, last.SlopeError*gainSlope),
		}
	}
}
