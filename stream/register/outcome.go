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
	verdict.Means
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

// has reports whether any tile has its field from this source.
func (o *Outcome) has(source calib.Verdict) bool {
	return slices.ContainsFunc(o.Tiles, func(t Tile) bool { return t.Verdict == source })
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
	totals  verdict.Totals
	// detectors is as at the latest tile.
	detectors [2]stream.Tally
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
	o.Gaps.Add(c.Gaps...)
	t.totals.Add(&tile.Quality, c.Lines-c.First)
	t.detectors = c.Detectors
	return t.Sink.Commit(c)
}

// conclude completes the outcome of a pair whose first unread moving lines were fed as gaps.
func (t *tally) conclude(p *Pair, unread int) *Outcome {
	var losses [2]verdict.Loss
	for d, c := range p.byDetector() {
		losses[d] = verdict.Loss{Detector: stream.Detector(d).String(), Missing: t.detectors[d].Gaps + t.detectors[d].Blank, Lines: c.Info().Lines}
	}
	moving := &losses[p.Config.Fixed.Other()]
	moving.Missing -= unread
	moving.Expected = float64(p.Fixed.Info().Lines) * p.Config.Geometry().ScaleY
	o := &t.outcome
	o.Summary, o.Means, o.Reversed = t.totals.Judge(losses, false), t.totals.Means(), p.reversed()
	return o
}
