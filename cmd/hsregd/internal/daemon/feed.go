package daemon

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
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
	// stopped says that no more lines will come. The daemon's lock guards it.
	stopped bool

	ended [2]bool
	// repeated covers each detector's lines from the first on, as long as they come in order.
	repeated [2]stream.Tally
}

// Push gives the pass a line.
func (f *feed) Push(line stream.Line) error {
	return f.take(&wire.Item{Kind: wire.Line, Line: line, Sum: stream.Checksum(line.Pixels)})
}

// Finish ends both detectors where they stand. The pass goes on until it is durable, also after Close.
func (f *feed) Finish() {
	if f.pass != nil {
		f.pass.Finish()
	}
}

// Close detaches the feed. A pass that is left unfinished and without a feed is suspended.
func (f *feed) Close() {
	f.cancel(nil)
	f.leave(f)
}

// take handles one frame.
func (f *feed) take(item *wire.Item) error {
	if item.Kind == wire.End {
		return f.end(item.Detector, item.Number)
	}
	if item.Kind == wire.Line {
		f.link.countLine()
	}
	known := &f.sums[item.Detector]
	known.mu.Lock()
	defer known.mu.Unlock()
	switch sum, err := known.known(item.Number); {
	case err != nil:
		return f.fail(err)
	case sum != 0 && sum != item.Sum && (item.Pixels != nil || item.Kind == wire.Check):
		return f.conflict("its %s line %d is a different one", item.Detector, item.Number)
	case f.pass == nil:
		return f.repeat(item)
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

// repeat takes a line of a finished pass.
func (f *feed) repeat(item *wire.Item) error {
	d, seen := item.Detector, &f.repeated[item.Detector]
	if lines := f.from.Detectors[d].Next; item.Number >= lines && item.Sum != 0 {
		return f.conflict("it was finished with %d %s lines", lines, d)
	}
	if item.Number == seen.Next {
		if seen.Next++; item.Sum != 0 {
			seen.Digest.Add(item.Number, item.Sum)
		}
	}
	return nil
}

func (f *feed) end(d stream.Detector, lines int) error {
	had, seen := f.from.Detectors[d], f.repeated[d]
	switch {
	case f.pass != nil:
		if err := f.pass.End(d, lines); err != nil {
			return f.refused(err)
		}
	case lines != had.Next:
		return f.conflict("it was finished with %d %s lines, not %d", had.Next, d, lines)
	case (f.sums[d].file == nil || had.Gaps == 0) && seen.Next == had.Next && seen.Digest != had.Digest:
		return f.conflict("its %s lines are different ones", d)
	}
	if f.ended[d] = true; f.only != "" {
		f.d.mu.Lock()
		defer f.d.mu.Unlock()
		f.halfDone = true
	}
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
// durable line of each detector again, which shows that a sender who resumes has the same data.
func (f *feed) status(done bool) wire.Status {
	f.d.mu.Lock()
	defer f.d.mu.Unlock()
	s := wire.Status{Lines: f.progress.Lines, Done: done}
	for d, tally := range f.progress.Detectors {
		if s.Detectors[d] = (wire.Position{Next: tally.Next, Gaps: tally.Gaps}); !done {
			s.Detectors[d].Next = max(tally.Next-1, 0)
		}
	}
	return s
}

// uncorrected returns a warning if the pass has lines whose field is unknown.
func (f *feed) uncorrected() string {
	pass, err := f.d.store.Pass(f.id)
	if err != nil || pass.Totals.Lines[calib.Unknown] == 0 { // retention may have taken it already
		return ""
	}
	return fmt.Sprintf("pass %s is uncorrected in %d of its %s: nothing could be measured there, and there was no calibration",
		f.id, pass.Totals.Lines[calib.Unknown], words.Count(pass.Progress.Lines, "line", "lines"))
}

func (f *feed) conflict(format string, args ...any) error {
	r := wire.Refusef(wire.Conflict, format, args...)
	r.Reason = "pass " + f.id.String() + " exists with other data: " + r.Reason + "; choose another name"
	return r
}

// refused words an error of the pass: either the pass has ended, or the sender made a mistake.
func (f *feed) refused(err error) error {
	switch {
	case errors.As(err, new(*wire.Refusal)) || errors.As(err, new(storageError)):
		return f.d.refusal(err)
	case f.ctx.Err() != nil:
		return context.Cause(f.ctx)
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
