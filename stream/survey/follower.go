package survey

import (
	"context"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/reduce"
)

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
