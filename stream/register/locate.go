package register

import (
	"cmp"
	"context"
	"errors"
	"runtime"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// errAgain ends a run.
var errAgain = errors.New("the pair is to be registered again")

// stopInDoubt ends a run whose first tile is not certain, or which loses the match later.
func stopInDoubt(c *stream.Checkpoint) error {
	q := &c.Result.Tile.Quality
	if c.First == 0 && !c.Result.Certain || q.Fault != "" && q.Verdict != calib.Measured {
		return errAgain
	}
	return nil
}

// locate searches the whole pair, and sets the configuration by what it finds. Scales that are known are kept.
func (p *Pair) locate(ctx context.Context) error {
	c := &p.Config
	team := kernel.NewTeam(cmp.Or(c.Workers, runtime.GOMAXPROCS(0)))
	defer team.Close()
	g := c.Geometry()
	fixed, moving := cube.NewCacheOf(p.Fixed, 1), cube.NewCacheOf(p.Moving, 1)
	whole := func(c *cube.Cache) calib.Cube { return calib.Cube{Lines: c, Count: c.Info().Lines} }
	found := calib.Locate(ctx, &g, c.Options, whole(fixed), whole(moving), c.ScaleX != 0, team)
	err := cmp.Or(fixed.Err(), moving.Err(), context.Cause(ctx))
	if err != nil || found == nil {
		return err
	}
	c.Options.Placement = found
	c.ScaleX, c.ScaleY = found.ScaleX, found.ScaleY
	if found.Reversed {
		p.Moving = cube.Backwards(p.Moving)
	}
	return p.check()
}
