package stream

import (
	"context"
	"time"
)

// Playback is recorded lines, and where they are to go: into a pass, onto a socket or into packets.
type Playback struct {
	// From and To, indexed by Detector, bound the lines [From, To).
	From, To [2]int
	// Rate is how many fixed lines are played in a second. Zero means as fast as they are taken.
	Rate float64
	Read func(d Detector, number int) (Line, error)
	Push func(line Line) error
	// End is called for each detector as soon as it has no more lines.
	End func(d Detector, lines int) error
}

// Play plays the lines in the order of [Config.Interleave], until they or the context end, or a call fails.
func (c *Config) Play(ctx context.Context, p Playback) error {
	for d := range VNIR + 1 {
		if p.From[d] >= p.To[d] {
			if err := p.End(d, p.To[d]); err != nil {
				return err
			}
		}
	}
	start, rates := time.Now(), [2]float64{p.Rate, p.Rate}
	rates[c.Fixed.Other()] *= c.Geometry().ScaleY
	for d, number := range c.Interleave(p.From, p.To) {
		if p.Rate > 0 {
			seconds := min(float64(number-p.From[d])/rates[d], 1e9)
			sleepUntil(ctx, start.Add(time.Duration(seconds*float64(time.Second))))
		}
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		line, err := p.Read(d, number)
		if err == nil {
			err = p.Push(line)
		}
		if err == nil && number == p.To[d]-1 {
			err = p.End(d, p.To[d])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// sleepUntil takes short naps, since a timer to select on would be garbage for each line.
func sleepUntil(ctx context.Context, due time.Time) {
	const nap = 50 * time.Millisecond
	for ctx.Err() == nil && time.Until(due) > 0 {
		time.Sleep(min(time.Until(due), nap))
	}
}
