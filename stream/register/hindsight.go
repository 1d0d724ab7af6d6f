package register

import (
	"context"
	"errors"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream"
)

// runWithHindsight runs the pair, and once more if it has no calibration and later tiles can serve the first.
func (p *Pair) runWithHindsight(ctx context.Context, begin func() (stream.Sink, error), carry *calib.Carry) (*Outcome, error) {
	if p.Calibration != nil {
		return p.attempt(ctx, begin, carry, nil)
	}
	var later hindsight
	outcome, err := p.attempt(ctx, begin, carry, later.look)
	if !errors.Is(err, errAgain) {
		return outcome, err
	}
	return p.attempt(ctx, begin, &later.carry, nil)
}

// hindsight lets what later tiles measure serve the tiles before them. If a pair opens with little to see, it is
// registered only until there is a calibration, and then again from its first line.
type hindsight struct {
	// first is the share of the first tile that agrees.
	first float32
	// carry is what the second run starts with: where the first good tile lay, and the latest calibration.
	carry calib.Carry
}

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
