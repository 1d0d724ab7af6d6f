package survey

import (
	"context"
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/offset"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/stream"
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

// tileLines holds the longest block with its margins.
const tileLines = 144

// follower registers two cubes by the default method, a tile at a time as their lines are asked for.
type follower struct {
	geometry      calib.Geometry
	fixed, moving *source
	tracker       *calib.Tracker
	result        calib.Result
	row           *calib.Row
}

func newFollower(c *Cubes, sources []*source, team *kernel.Team) (*follower, error) {
	g, err := c.geometry()
	if err != nil {
		return nil, err
	}
	f := &follower{geometry: g, fixed: sources[0], moving: sources[1], row: calib.NewRow(g.Fixed.Samples)}
	f.tracker = calib.NewTracker(&f.geometry, calib.Options{MaxLag: c.MaxLag, MaxShift: c.MaxShift, TileLines: tileLines}, team)
	f.tracker.Begin(&calib.Carry{})
	return f, nil
}

// cover makes the tile hold the lines [from, to), and reports whether its field was measured.
func (f *follower) cover(from, to int) bool {
	if tile := &f.result.Tile; !tile.Holds(from) || !tile.Holds(to-1) {
		lines := min(tileLines, f.fixed.Info().Lines)
		f.tracker.Register(&f.result, f.fixed, f.moving, min(from, f.fixed.Info().Lines-lines), lines)
	}
	return f.result.Tile.Quality.Verdict == calib.Measured
}

// field returns that of a line of the tile, until the next call.
func (f *follower) field(line int) *calib.Row {
	calib.Blend(f.row, nil, &f.result.Tile, line)
	return f.row
}

// warp carries a moving band onto a block that the tile covers. It uses the Lanczos filter, since cubic convolution
// misplaces fine detail by some hundredths of a pixel.
func (f *follower) warp(ctx context.Context, dst *kernel.Plane, b block, band int) error {
	g := &f.geometry
	b.shape(dst, g.Fixed.Samples)
	// The source is counted from a line near the block, so that far into a pass float32 still holds dy.
	_, top := g.Position(0, float64(b.first-stream.MaxSearch), 0, float64(f.result.Tile.Quality.MeanDY), false)
	first := min(max(int(top), 0), f.moving.Info().Lines)
	down := float32(float64(b.first) - float64(first)/g.ScaleY)
	job := stream.Warp{
		Source: stream.Format{Samples: g.Moving.Samples}, SourceLines: f.moving.Info().Lines - first,
		Samples: dst.W, Lines: dst.H, ScaleX: g.ScaleX, ScaleY: g.ScaleY, Resampling: resample.Lanczos,
		ReadField: func(row *calib.Row, y int) error {
			calib.Blend(row, nil, &f.result.Tile, b.first+y)
			for x := range row.DY {
				row.DY[x] += down
			}
			return nil
		},
	}
	return job.Band(ctx, *dst, func(values []float32, line int) error {
		f.moving.Band(values, first+line, band)
		kernel.BridgeSamples(values)
		return nil
	})
}

// pair lays the two samples on each other, at the mean displacement of the first of a few tiles that can be
// registered.
func (f *follower) pair(ctx context.Context) (*reduce.Pairing, *Alignment) {
	a := &Alignment{DX: f.geometry.OffsetX, DY: f.geometry.OffsetY}
	for _, eighths := range [...]int{4, 2, 6, 0, 7} {
		if line := f.fixed.Info().Lines / 8 * eighths; ctx.Err() == nil && f.cover(line, line+1) {
			tile := &f.result.Tile
			*a = Alignment{float64(tile.Quality.MeanDX), float64(tile.Quality.MeanDY), tile.Mirrored, true}
			break
		}
	}
	p := reduce.NewPairing(f.fixed.sample, f.moving.sample)
	p.Take(f.moving, reduce.Alignment{ScaleX: f.geometry.ScaleX, ScaleY: f.geometry.ScaleY, DX: a.DX, DY: a.DY, Mirrored: a.Mirrored})
	return p, a
}
