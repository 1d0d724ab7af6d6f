package register

import (
	"fmt"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/stream"
)

// Outcome is all that a registration gives, but for the field and the merged cube.
type Outcome struct {
	// Summary has the verdict, with its reasons.
	verdict.Summary
	Tiles []Tile
	// Gaps lists the lines that the cubes lack.
	Gaps verdict.Gaps
	// Mirrored says that the moving detector was found to be mirrored, and Reversed that it was scanned backwards.
	Mirrored, Reversed bool
	// Calibration is what the pair has taught. It has each band's keystone, and can start another pair.
	Calibration calib.Calibration
	Stages      stream.StageTimes
}

// Tile is the quality of one tile.
type Tile struct {
	First int `json:"first"`
	Lines int `json:"lines"`
	calib.Quality
}

// count returns the number of tiles whose field has a source.
func (o *Outcome) count(source calib.Verdict) (tiles int) {
	for _, t := range o.Tiles {
		if t.Verdict == source {
			tiles++
		}
	}
	return tiles
}

// WhyUnmeasured says why tiles were not measured, the commonest reason first.
func (o *Outcome) WhyUnmeasured() string {
	var reasons []string
	counts := map[string]int{}
	for _, t := range o.Tiles {
		if t.Verdict == calib.Measured {
			continue
		}
		counts[t.Reason]++
		if counts[t.Reason] == 1 {
			reasons = append(reasons, t.Reason)
		}
	}
	slices.SortStableFunc(reasons, func(a, b string) int { return counts[b] - counts[a] })
	return strings.Join(reasons[:min(len(reasons), 3)], "; ")
}

type unmeasuredError struct {
	fixed, moving string
	outcome       *Outcome
}

func (e *unmeasuredError) Unwrap() error { return ErrUnmeasured }

func (e *unmeasuredError) Error() string {
	advice := "check that they show the same ground; if their scales are more than 1.5 times from nominal, give --scale"
	if len(e.outcome.Faults) > 0 {
		advice = e.outcome.Advice[0]
	}
	why := e.outcome.WhyUnmeasured()
	return fmt.Sprintf("no part of %s could be registered with %s: %s (%s)", e.moving, e.fixed, why, advice)
}

// tally sums up an attempt's tiles on their way to the caller's sink.
type tally struct {
	stream.Sink
	look    func(*stream.Checkpoint) error // or nil
	outcome Outcome
	judged  verdict.Pass
}

func (p *Pair) newTally(sink stream.Sink, look func(*stream.Checkpoint) error) *tally {
	t, placement := &tally{Sink: sink, look: look}, p.Config.Options.Placement
	t.outcome.Reversed = placement != nil && placement.Reversed
	t.judged.Losses[0] = verdict.Loss{Detector: p.Config.Fixed.String(), Lines: p.Fixed.Info().Lines}
	t.judged.Losses[1] = verdict.Loss{Detector: p.Config.Fixed.Other().String(), Lines: p.Moving.Info().Lines}
	return t
}

func (t *tally) Commit(c *stream.Checkpoint) error {
	if c.Result == nil {
		return nil
	}
	if t.look != nil {
		err := t.look(c)
		if err != nil {
			return err
		}
	}
	o, tile := &t.outcome, &c.Result.Tile
	o.Tiles = append(o.Tiles, Tile{tile.First, tile.Lines, tile.Quality})
	o.Calibration.CopyFrom(&c.Result.Carry.Calibration)
	if tile.Quality.Verdict != calib.Unknown {
		o.Mirrored = tile.Mirrored
	}
	t.judged.Checks.Add(&tile.Quality, c.First, c.Lines-c.First)
	t.addGaps(c.Gaps)
	return t.Sink.Commit(c)
}

func (t *tally) addGaps(gaps verdict.Gaps) {
	t.outcome.Gaps.Add(gaps...)
	for _, gap := range gaps {
		for d, loss := range t.judged.Losses {
			if loss.Detector == gap.Detector {
				t.judged.Losses[d].Missing += gap.Lines
			}
		}
	}
}
