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

// hindsight lets what later tiles measure serve the tiles before them. If a pair opens with little to see, it is
// registered only until there is a calibration, and then again from its first line.
type hindsight struct {
	// first is the share of the first tile that agrees.
	first float32
	// carry is what the second run starts with: where the first good tile lay, and the latest calibration.
	carry calib.Carry
}

// errAgain ends a run.
var errAgain = errors.New("the pair is to be registered again")

const (
	// A tile has little to see if under poorAgreement of it agrees. One with betterAgreement times as much has more.
	poorAgreement, betterAgreement = 0.15, 2
	// hindsightTiles is how many tiles the calibration is learned from before the second run.
	hindsightTiles = 4
)

// look takes in a tile, and returns errAgain when it is time to start over.
func (h *hindsight) look(c *stream.Checkpoint) error {
	r := c.Result
	if c.First == 0 {
		h.first = r.Tile.Quality.Agreement
	}
	if h.first >= poorAgreement {
		return nil
	}
	if !h.carry.Following && r.Evidence.Valid && r.Tile.Quality.Agreement > betterAgreement*h.first {
		h.carry.CopyFrom(&r.Carry)
	}
	if !h.carry.Following || !c.Done && r.Carry.Calibration.Tiles < hindsightTiles {
		return nil
	}
	h.carry.Calibration.CopyFrom(&r.Carry.Calibration)
	// The second run fuses these tiles again, and they must not count twice.
	for axis := range 2 {
		for i := range h.carry.Calibration.Slit.Covariance[axis] {
			h.carry.Calibration.Slit.Covariance[axis][i] *= 2
		}
	}
	return errAgain
}
