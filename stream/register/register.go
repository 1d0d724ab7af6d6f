// Package register registers two whole cubes, in memory or in files. It is the code behind `hsregd register`: it searches the
// whole pair if its first tile leaves doubt, lets later tiles serve the first, and gives a verdict.
//
// It is for users: [Files] or [Pair.Run] is all that most programs need. For lines that are still arriving, see package stream.
package register

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/reference"
)

// Pair is two cubes, and how they are to be registered. Only Fixed and Moving are required.
type Pair struct {
	// Fixed is the cube on whose grid the results lie, which is normally SWIR.
	Fixed, Moving cube.Reader
	// Config has the options, the product and any scales and offsets given; the cubes supply the rest.
	Config stream.Config
	// References names those of the fixed and of the moving cube, if they hold raw counts. See [Pair.ReadReferences].
	References [2]reference.Files
	// IgnoreMaps leaves georeferencing out of the starting position.
	IgnoreMaps bool
	// Calibration is where the first tile starts from, or nil.
	Calibration *calib.Calibration
	// Pass tells this pair from the others that teach one calibration. See [calib.Carry].
	Pass uint32
	// AllowCalibrated accepts a pair of which nothing can be measured, if Calibration gives some tile its field.
	AllowCalibrated bool
	// MaxMemory refuses a pair whose pipeline needs more bytes, unless it is zero.
	MaxMemory int64

	// used is in the order of References.
	used [2]*reference.Used
}

// ErrUnmeasured is in the error of a pair of which no tile could be measured.
var ErrUnmeasured = errors.New("nothing could be measured")

// FixedDetector tells which detector a fixed cube is from: SWIR, unless the files say otherwise by
// naming their detectors or by their wavelengths.
func FixedDetector(fixed, moving *cube.Info) stream.Detector {
	all := func(c *cube.Info, d stream.Detector) bool {
		return len(c.Detectors) > 0 && !slices.ContainsFunc(c.Detectors, func(name string) bool { return !strings.HasPrefix(name, d.String()) })
	}
	middle := func(w []float64) float64 { return slices.Sorted(slices.Values(w))[len(w)/2] }
	if all(fixed, stream.VNIR) && all(moving, stream.SWIR) ||
		len(fixed.Wavelengths) > 0 && len(moving.Wavelengths) > 0 && middle(fixed.Wavelengths) < middle(moving.Wavelengths) {
		return stream.VNIR
	}
	return stream.SWIR
}

// Place completes Config from the cubes' formats and maps, for a caller that needs it before [Pair.Stream]. It returns the
// displacement that the maps give, or nil. Config.Fixed must say which detector the fixed cube is from.
func (p *Pair) Place() (byMaps *[2]float64, err error) {
	c, fixed, moving := &p.Config, p.Fixed.Info(), p.Moving.Info()
	if c.Fixed > stream.VNIR {
		return nil, c.Check()
	}
	c.Formats[c.Fixed], c.Formats[c.Fixed.Other()] = fixed.Format, moving.Format
	c.Projected = fixed.Map != nil || moving.Map != nil
	c.Reorder, c.Skew = 1, 1 // cubes are read in step
	for _, info := range []*cube.Info{fixed, moving} {
		err := info.Format.Check()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name(info), err)
		}
		if info.Lines < 1 {
			return nil, fmt.Errorf("%s has no lines", name(info))
		}
	}
	var g calib.Geometry
	placed := false
	if !p.IgnoreMaps {
		placed, err = cube.Align(&g, fixed, moving)
	}
	if err != nil {
		return nil, err
	}
	c.ScaleX, c.ScaleY = cmp.Or(c.ScaleX, g.ScaleX), cmp.Or(c.ScaleY, c.ScaleX, g.ScaleY)
	c.OffsetX, c.OffsetY = cmp.Or(c.OffsetX, g.OffsetX), cmp.Or(c.OffsetY, g.OffsetY)
	if !placed {
		return nil, nil
	}
	return &[2]float64{g.OffsetX, g.OffsetY}, nil
}

// check reports whether the configuration is valid, and fits in the memory allowed.
func (p *Pair) check() error {
	err := p.Config.Check()
	if err != nil {
		return err
	}
	if need := p.Config.Memory(); p.MaxMemory > 0 && need > p.MaxMemory {
		return fmt.Errorf("this pair needs %d MiB of memory, and %d are allowed: lower --max-lag, choose fewer bands, or raise --max-memory", need>>20, p.MaxMemory>>20)
	}
	return nil
}

// Stream registers a pair of any length in fixed memory, and hands the merged lines and the field to a sink.
//
// It may start over, so it calls begin for each attempt's sink, and only the last sink has the result. By then Config has
// the scales that were found, and Moving is turned round if it was scanned backwards. Config.Fixed must say which detector the
// fixed cube is from.
func (p *Pair) Stream(ctx context.Context, begin func() (stream.Sink, error)) (*Outcome, error) {
	_, err := p.Place()
	if err != nil {
		return nil, err
	}
	err = p.check()
	if err != nil {
		return nil, err
	}
	outcome, err := p.runUntilSure(ctx, begin)
	if err != nil {
		return nil, err
	}
	calibrated := outcome.has(calib.Calibrated)
	if allowed := p.Config.Options.ApplyOnly || p.AllowCalibrated && calibrated; !outcome.has(calib.Measured) && !allowed {
		return nil, &unmeasuredError{name(p.Fixed.Info()), name(p.Moving.Info()), outcome}
	}
	err = p.checkSplit(outcome)
	if err != nil {
		return nil, err
	}
	return outcome, nil
}

// runUntilSure first runs the pair as a feed would be, which is quick. If that leaves doubt it searches the whole pair
// and starts over.
func (p *Pair) runUntilSure(ctx context.Context, begin func() (stream.Sink, error)) (*Outcome, error) {
	carry := calib.Carry{Pass: p.Pass}
	if p.Calibration != nil {
		carry.Calibration = *p.Calibration
	}
	o := &p.Config.Options
	if o.ApplyOnly {
		return p.attempt(ctx, begin, &carry, nil)
	}
	if o.Method.Start == method.StartNone {
		return p.runWithHindsight(ctx, begin, &carry)
	}
	o.Near = true
	outcome, err := p.attempt(ctx, begin, &carry, stopInDoubt)
	o.Near = false
	if !errors.Is(err, errAgain) {
		return outcome, err
	}
	given := *p
	err = p.locate(ctx)
	if err != nil {
		return nil, err
	}
	outcome, err = p.runWithHindsight(ctx, begin, &carry)
	if err != nil || o.Placement == nil || outcome.has(calib.Measured) {
		return outcome, err
	}
	// The search has put the pair where nothing holds, as on the two ends of a sample on a belt.
	*p = given
	return p.runWithHindsight(ctx, begin, &carry)
}

// attempt takes the pair through the pipeline once. look, unless nil, sees each tile first, and may end the attempt.
func (p *Pair) attempt(ctx context.Context, begin func() (stream.Sink, error), carry *calib.Carry, look func(*stream.Checkpoint) error) (*Outcome, error) {
	sink, err := begin()
	if err != nil {
		return nil, err
	}
	pipeline, err := stream.NewPipeline(p.Config)
	if err != nil {
		return nil, err
	}
	defer pipeline.Close()

	sums := &tally{Sink: sink, look: look}
	pass := pipeline.Resume(stream.Progress{}, nil, carry, sums)
	defer context.AfterFunc(ctx, func() { pass.Abort(context.Cause(ctx)) })()
	unread, err := p.feed(pass.Feed(ctx, stream.Shared))
	if err != nil {
		pass.Abort(err)
	}
	err = cmp.Or(pass.Wait(), context.Cause(ctx))
	if err != nil {
		return nil, err
	}
	sums.outcome.Stages = pass.Stats().Stages
	return sums.conclude(p, unread), nil
}

// feed reads both cubes into the pass. It leaves out the moving lines that no tile can reach, and counts those at the start.
func (p *Pair) feed(feed *stream.Feed) (unread int, err error) {
	c, g := &p.Config, p.Config.Geometry()
	var lines [2]int
	lines[c.Fixed] = p.Fixed.Info().Lines
	from, to := calib.NewTiling(&g, c.Options).Moving(0, lines[c.Fixed])
	lines[c.Fixed.Other()] = min(max(to, 0), p.Moving.Info().Lines)
	unread = min(max(from, 0), lines[c.Fixed.Other()])
	read := cube.ScanLines(p.byDetector(), nil)
	return unread, feed.PushAll([2]int{}, lines, func(d stream.Detector, number int) (stream.Line, error) {
		if d != c.Fixed && number < unread {
			return stream.Line{Detector: d, Number: number}, nil
		}
		return read(d, number)
	})
}

// byDetector returns the cubes, indexed by [stream.Detector].
func (p *Pair) byDetector() (cubes [2]cube.Reader) {
	cubes[p.Config.Fixed], cubes[p.Config.Fixed.Other()] = p.Fixed, p.Moving
	return cubes
}

// reversed reports whether the moving cube was found to be scanned backwards.
func (p *Pair) reversed() bool {
	placement := p.Config.Options.Placement
	return placement != nil && placement.Reversed
}

// name returns what to call a cube in a message.
func name(c *cube.Info) string { return cmp.Or(c.Name, "a cube") }
