package daemon

import (
	"context"
	"errors"
	"io/fs"
	"slices"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/wire"
)

// feed is a link's way into a pass. One goroutine gives it lines. Its errors are refusals.
type feed struct {
	*session
	link   *link
	only   string
	ctx    context.Context
	cancel context.CancelCauseFunc
	way    *stream.Feed // nil for a finished pass
	buffer int64
	// changed is signalled when more has become durable.
	changed chan struct{}
	// stopped says that no more lines will come, and ended that a detector has none. The daemon's lock guards both.
	stopped bool
	ended   [2]bool

	// asked is the first line of each detector that the feed owes, and heard is one past the highest that it has brought.
	asked [2]int
	heard [2]int
	shown [2]repeat
}

// Push gives the pass a line.
func (f *feed) Push(line stream.Line) error {
	return f.take(&wire.Item{Kind: wire.Line, Line: line, Sum: stream.Checksum(line.Pixels)})
}

// Finish ends both detectors where they stand. The pass goes on until it is durable, also after Close.
// A resumed pass that had come further fails instead, and can still be resumed.
func (f *feed) Finish() {
	if f.pass == nil {
		return
	}
	for d := range f.sums {
		if reached := f.sums[d].reached(); f.from.Lines > 0 && f.heard[d] < reached {
			f.pass.Abort(f.tooShort(stream.Detector(d), f.heard[d], reached))
			return
		}
	}
	f.pass.Finish()
}

// Close detaches the feed. A pass that is left unfinished and without a feed is suspended.
func (f *feed) Close() {
	f.cancel(nil)
	f.d.mu.Lock()
	f.feeds = slices.DeleteFunc(f.feeds, func(other *feed) bool { return other == f })
	f.link.feed = nil
	f.d.mu.Unlock()
	f.d.budget.release(f.buffer)
	if signal(f.left); f.pass == nil {
		f.closeFiles()
		f.d.budget.release(f.memory)
	}
}

// take handles one frame.
func (f *feed) take(item *wire.Item) error {
	if item.Kind == wire.End {
		return f.end(item.Detector, item.Number)
	}
	if item.Kind == wire.Line {
		f.link.countLine()
	}
	f.heard[item.Detector] = max(f.heard[item.Detector], item.Number+1)
	known := &f.sums[item.Detector]
	known.mu.Lock()
	defer known.mu.Unlock()
	sum, err := known.known(item.Number)
	if f.pass != nil {
		f.noteResumed(item, sum)
	}
	switch {
	case err != nil:
		return f.fail(err)
	case sum != 0 && sum != item.Sum && (item.Pixels != nil || item.Kind == wire.Check):
		return f.conflict("its %s line %d is a different one", item.Detector, item.Number)
	case f.pass == nil:
		return f.compare(item)
	case item.Kind == wire.Check || item.Number < f.from.Detectors[item.Detector].Next:
		return nil
	}
	if err := f.way.PushSummed(item.Line, item.Sum); err != nil {
		return f.refused(err)
	}
	if item.Pixels == nil {
		return nil
	}
	return f.fail(known.record(item.Number, item.Sum))
}

func (f *feed) end(d stream.Detector, lines int) error {
	if err := f.mayEnd(d, lines); err != nil {
		return err
	}
	if err := f.endDetector(d, lines); err != nil {
		return f.refused(err)
	}
	if f.pass != nil || !f.complete() || f.config.NoCube || f.warning != "" {
		return nil
	}
	err := f.verifyCube(&f.from)
	if err == nil {
		return nil
	}
	f.d.shelf.Files.RLock() // which waits for a deletion or a replacement that has begun
	defer f.d.shelf.Files.RUnlock()
	if now, _ := f.d.store.Pass(f.id); now == nil || now.Serial != f.serial {
		return wire.Refusef(wire.Busy, "pass %s was deleted or run again while it was compared: send it again", f.id)
	}
	return f.d.refusal(err)
}

// endDetector ends a detector. The lock keeps the pass from being seen as complete before it is known by whom.
func (f *feed) endDetector(d stream.Detector, lines int) error {
	f.d.mu.Lock()
	defer f.d.mu.Unlock()
	if f.pass != nil {
		if err := f.pass.End(d, lines); err != nil {
			return err
		}
	}
	f.ended[d], f.closed[d] = true, true
	f.halfDone = f.halfDone || f.only != ""
	return nil
}

// complete reports whether the feed has ended all the detectors that it carries.
func (f *feed) complete() bool {
	return f.ended[0] && f.ended[1] || f.only != "" && f.ended[0] != f.ended[1]
}

// stop says that the feed will bring no more lines.
func (f *feed) stop() {
	f.d.mu.Lock()
	f.stopped = true
	f.d.mu.Unlock()
	signal(f.left)
}

// status returns what is durable. Unless the sender is to hear that the pass is done, it asks for the last
// durable lines of each detector again, which shows that a sender who resumes has the same data.
func (f *feed) status(done bool) wire.Status {
	f.d.mu.Lock()
	defer f.d.mu.Unlock()
	s := wire.Status{Lines: f.progress.Lines, Done: done}
	for d, tally := range f.progress.Detectors {
		next := tally.Next
		if !done {
			next = firstAsked(&f.progress, d)
		}
		s.Detectors[d] = wire.Position{Next: next, Gaps: tally.Gaps}
		s.Recheck[d] = tally.Next - next
	}
	return s
}

// refused words an error of the pass: either the pass has ended, or the sender made a mistake.
func (f *feed) refused(err error) error {
	switch {
	case errors.As(err, new(*wire.Refusal)) || errors.As(err, new(storageError)):
		return f.d.refusal(err)
	case f.ctx.Err() != nil:
		return context.Cause(f.ctx)
	case errors.Is(err, stream.ErrSkew) && f.cramped != nil:
		return wire.Refusef(f.cramped.Code, "%v. VNIR line (n + offset_y) x scale_y must come beside SWIR line n, since the lines between cannot be held: %s", err, f.cramped.Reason)
	}
	return wire.Refusef(wire.Invalid, "%v", err)
}

// fail stops the pass after an error of the disk, if there was one.
func (f *feed) fail(err error) error {
	if err == nil {
		return nil
	} else if errors.Is(err, fs.ErrClosed) {
		return wire.Refusef(wire.Busy, "pass %s has just been closed", f.id)
	}
	if err = (storageError{err}); f.pass != nil {
		f.pass.Abort(err)
	}
	return f.d.refusal(err)
}
