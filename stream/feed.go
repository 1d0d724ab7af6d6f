package stream

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/hsregd/hsregd/stream/internal/ring"
)

// Mode says what a Feed does with a line when its detector's ring is full.
type Mode uint8

// The modes.
const (
	// Separate waits. It suits a connection that carries one detector.
	Separate Mode = iota
	// Shared waits too, unless only lines of the other detector could make room: then it gives ErrSkew.
	Shared
	// Lossy never waits. As the ring fills, tiles are given the calibration alone; once it is full, lines
	// are dropped. Lines of the other detector that lag by more than Config.Skew become gaps.
	Lossy
)

// ErrSkew says that one detector is too far ahead of the other on a Shared feed. The line was not taken
// and the pass is unharmed: after Silence for the other detector, the line can be pushed again.
var ErrSkew = errors.New("one detector is too far ahead of the other")

// Feed is one source of a pass's lines, such as a connection. A pass may have any number at once.
type Feed struct {
	pass *Pass
	ctx  context.Context
	mode Mode
}

// Feed returns a new way into the pass. When ctx ends, a Push that waits gives up; the pass goes on.
func (p *Pass) Feed(ctx context.Context, mode Mode) *Feed {
	stop := context.AfterFunc(ctx, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.room.Broadcast()
	})
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.over {
		stop()
	} else {
		p.detach = append(p.detach, stop)
	}
	return &Feed{p, ctx, mode}
}

// Push copies a line into the pass. A line with nil Pixels says that it was lost. Repeats and late lines
// are counted and ignored. A line that is refused with an error leaves the pass as it was.
func (f *Feed) Push(line Line) error { return f.PushSummed(line, Checksum(line.Pixels)) }

// PushSummed is Push for a caller that already has the line's Checksum.
func (f *Feed) PushSummed(line Line, checksum uint32) error {
	p, start := f.pass, time.Now()
	if err := p.pipeline.checkLine(&line); err != nil {
		return err
	}
	var digest Digest
	digest.Add(line.Number, checksum)
	held := ring.Line{Number: line.Number, Time: line.Time, Digest: uint64(digest), Pixels: line.Pixels}
	held.Plain = p.pipeline.plain(&line)
	held.Blank = !held.Plain && p.pipeline.blank(&line)

	p.mu.Lock()
	defer p.mu.Unlock()
	r := &p.rings[line.Detector]
	r.last = start
	for {
		if p.err != nil {
			return p.err
		}
		if r.Refuses(line.Number) {
			return nil
		}
		if err := p.admits(line.Detector, line.Number); err != nil {
			return err
		}
		if r.Room() > 0 && !p.sated(line.Detector) || line.Pixels == nil || f.mode == Lossy {
			break
		}
		if err := f.wait(&line); err != nil {
			return err
		}
		start = time.Now()
	}
	f.take(line.Detector, &held)
	p.stats.Stages.Receive += time.Since(start)
	return nil
}

// PushAll pushes the lines [from[d], to[d]) that read gives, in the order of Config.Interleave, and ends
// each detector as soon as it has no more.
func (f *Feed) PushAll(from, to [2]int, read func(d Detector, number int) (Line, error)) error {
	// The feed's context ends only a Push that waits.
	return f.pass.pipeline.config.Play(context.WithoutCancel(f.ctx), Playback{From: from, To: to, Read: read, Push: f.Push, End: f.pass.End})
}

func (p *Pipeline) checkLine(line *Line) error {
	if line.Detector > VNIR {
		return fmt.Errorf("unknown detector %d", line.Detector)
	}
	if line.Number < 0 || line.Number >= MaxLines {
		return fmt.Errorf("%s line %d: lines count from 0 to %d", line.Detector, line.Number, MaxLines-1)
	}
	if want := p.config.Formats[line.Detector].LineBytes(); line.Pixels != nil && len(line.Pixels) != want {
		return fmt.Errorf("%s line %d has %d bytes, but its format has %d", line.Detector, line.Number, len(line.Pixels), want)
	}
	return nil
}

// plain reports whether a line's good bands surely hold only measurements. Feeds call it while the line is in the
// processor's cache.
func (p *Pipeline) plain(line *Line) bool {
	if line.Pixels == nil {
		return false
	}
	f, codec := &p.config.Formats[line.Detector], p.codecs[line.Detector]
	first := 0 // of a run of good bands
	for band := range f.Bands + 1 {
		if band < f.Bands && !f.bad(band) {
			continue
		}
		if band > first && !codec.Plain(line.Pixels[first*codec.RowBytes:band*codec.RowBytes]) {
			return false
		}
		first = band + 1
	}
	return true
}

// blank reports whether a line that has come is lost all the same: its first value is no-data, and all others equal that.
func (p *Pipeline) blank(line *Line) bool {
	codec, pixels := p.codecs[line.Detector], line.Pixels
	if pixels == nil || p.config.Projected || !math.IsNaN(codec.Value(pixels, 0)) {
		return false
	}
	size := codec.Type.Size()
	return bytes.Equal(pixels[size:], pixels[:len(pixels)-size])
}

// wait sleeps until there may be room, unless there never will be.
func (f *Feed) wait(line *Line) error {
	p, other := f.pass, line.Detector.Other()
	if err := f.ctx.Err(); err != nil {
		return context.Cause(f.ctx)
	}
	if f.mode == Shared && p.starved() {
		return fmt.Errorf("%w: %s is at line %d and %s at line %d; keep them within %d lines, or give each its own connection",
			ErrSkew, line.Detector, line.Number, other, p.rings[other].Settled, p.skew)
	}
	p.room.Wait()
	return nil
}

// take stores a line, or notes its loss.
func (f *Feed) take(d Detector, line *ring.Line) {
	p := f.pass
	r := &p.rings[d]
	switch {
	case line.Pixels == nil:
		if line.Number == r.Settled {
			r.Settle(line.Number + 1)
		}
	case r.Room() == 0:
		r.dropped++
	default:
		r.Put(*line)
	}
	r.Top, r.silent = max(r.Top, line.Number+1), false
	r.Settle(line.Number - p.reorder)
	if f.mode == Lossy {
		p.giveUpOn(d.Other())
		p.pressed = p.pressed || float64(r.Room()) < float64(p.Step())*p.rate(d)/4 && !p.starved()
	}
	p.changed()
}

// intake is one detector's ring, and what a pass knows of its feeds. The pass's lock guards it.
type intake struct {
	ring.Ring
	dropped       int
	last          time.Time
	silent, ended bool
}

func newIntake(memory []byte, lineBytes int, from Tally) intake {
	return intake{Ring: ring.New(memory, lineBytes, ring.Tally{Next: from.Next, Gaps: from.Gaps, Blank: from.Blank, Digest: uint64(from.Digest)})}
}

func exportTally(t ring.Tally) Tally {
	return Tally{Next: t.Next, Gaps: t.Gaps, Blank: t.Blank, Digest: Digest(t.Digest)}
}

// close ends the detector at the highest line that has come.
func (r *intake) close() {
	r.Settle(r.Top)
	r.ended = true
}

func (r *intake) stats() DetectorStats {
	return DetectorStats{
		Lines: r.Taken, Repeats: r.Repeats, Late: r.Late, Dropped: r.dropped, Gaps: r.Gaps,
		Queued: r.Len(), HighWater: r.HighWater, Capacity: r.Len() + r.Room(),
		Last: r.last, Silent: r.silent, Ended: r.ended,
	}
}
