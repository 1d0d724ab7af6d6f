package survey

import (
	"context"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/stream"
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
