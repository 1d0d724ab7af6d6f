package stream

import (
	"cmp"
	"errors"
	"fmt"
	"sync"
)

// ErrAborted is the result of a pass that was stopped without another cause.
var ErrAborted = errors.New("the pass was aborted")

// Pass is one run of lines through a Pipeline. Its methods may be called from any goroutine.
type Pass struct {
	schedule
	pipeline   *Pipeline
	sink       Sink
	finished   chan struct{}
	committing sync.WaitGroup

	mu    sync.Mutex
	work  sync.Cond // the next tile may be ready
	room  sync.Cond // a ring may have room
	rings [2]intake
	// progress is that of the latest tile registered, so its Lines is where the next one starts.
	progress Progress
	// expected bounds the moving lines that the next tile waits for. Only the stage that registers changes it.
	expected lags
	// length is the number of lines of the product, or -1 until that is known. It is at least shortest.
	length, shortest int
	// Tiles are reading from when they are cut until they are resampled.
	reading, uncommitted int
	pressed              bool // a Lossy feed is close to dropping lines
	over                 bool
	err                  error
	detach               []func() bool
	stats                Stats
}

// End says how many lines a detector has in all; those that have not come are gaps. The pass completes
// once both detectors have ended, with as many lines as the fixed one has.
func (p *Pass) End(d Detector, lines int) error {
	if d > VNIR {
		return fmt.Errorf("unknown detector %d", d)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	r := &p.rings[d]
	switch {
	case p.err != nil:
		return p.err
	case lines < r.Top || lines > MaxLines:
		return fmt.Errorf("%s is said to end after %d lines, but has reached line %d", d, lines, r.Top-1)
	case r.ended && lines <= r.Settled:
		return nil
	}
	if err := p.admits(d, lines-1); err != nil {
		return err
	}
	if d == p.fixed && lines >= max(r.Settled, p.shortest) {
		p.length = lines
	}
	r.Settle(lines)
	r.ended = true
	p.changed()
	return nil
}

// Finish ends both detectors where they stand. If the fixed one stopped well before the moving one, the
// product goes on to the moving one's end.
func (p *Pass) Finish() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for d := range p.rings {
		p.rings[d].close()
	}
	p.changed()
}

// Silence stops the pass from waiting for a detector, until a new line of it comes. Its lines become gaps
// as they fall Config.Skew behind its partner's, and it ends when its partner does.
func (p *Pass) Silence(d Detector) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.rings[d].silent = !p.rings[d].ended
	p.changed()
}

// Abort stops the pass with a cause, or ErrAborted for nil. What was committed stays, and can be resumed.
func (p *Pass) Abort(cause error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.err == nil && !p.over {
		p.err = cmp.Or(cause, ErrAborted)
	}
	p.work.Broadcast()
	p.room.Broadcast()
}

// Done is closed when the pass has completed or failed, and makes no more calls to its Sink.
func (p *Pass) Done() <-chan struct{} { return p.finished }

// Wait waits for Done. It returns nil if the whole pass is durable.
func (p *Pass) Wait() error {
	<-p.finished
	return p.failure()
}

func (p *Pass) failure() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.err
}

// admits reports whether a detector can have a line of that number.
func (p *Pass) admits(d Detector, number int) error {
	r, other := &p.rings[d], &p.rings[d.Other()]
	if r.ended {
		return fmt.Errorf("%s line %d comes after that detector's end at %d lines", d, number, r.Settled)
	}
	if from := max(r.Top, r.Settled, p.abreast(d, other.Top, 0)); number-from > MaxGap {
		return fmt.Errorf("%s jumps from line %d to %d; after a gap of more than %d lines, start a new pass", d, from, number, MaxGap)
	}
	return nil
}

// giveUpOn makes gaps of the lines that a detector owes beyond the skew bound.
func (p *Pass) giveUpOn(d Detector) {
	if r, top := &p.rings[d], p.rings[d.Other()].Top; !r.ended && top > 0 {
		r.Settle(p.abreast(d, top, p.skew))
	}
}

// changed draws the consequences of new lines, or of a detector's end or silence.
func (p *Pass) changed() {
	for d := range p.rings {
		if r := &p.rings[d]; r.silent {
			p.giveUpOn(Detector(d))
			if p.rings[d^1].ended {
				r.close()
			}
		}
	}
	fixed, moving := &p.rings[p.fixed], &p.rings[p.fixed.Other()]
	if p.length < 0 && fixed.ended {
		p.outlive(fixed, moving)
	}
	queued := moving.Len()
	if from, _ := p.Moving(0, 0); moving.Counted < from {
		moving.CountTo(from)
		moving.Release(from)
	}
	if p.length >= 0 {
		_, to := p.Moving(p.length, 0)
		moving.ShedFrom(max(to, moving.Counted))
	}
	if moving.Len() < queued {
		p.room.Broadcast()
	}
	if p.ready() {
		p.work.Signal()
	}
}

// outlive finds the product's length when the fixed detector stopped without saying where the pass ends.
func (p *Pass) outlive(fixed, moving *intake) {
	covered := 0
	if moving.Top > 0 {
		covered = p.abreast(p.fixed, moving.Top, 0)
	}
	if fixed.Top == 0 || fixed.Settled > fixed.Top || covered-fixed.Top > p.skew {
		fixed.Settle(covered)
	}
	if moving.ended {
		fixed.Settle(p.shortest)
		p.length = fixed.Settled
	}
}
