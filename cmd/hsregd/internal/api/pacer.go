package api

import (
	"context"
	"time"
)

const (
	// A Pacer's work may take 1/rest of one core's time, and burst of it at a stretch.
	rest  = 20
	burst = 400 * time.Millisecond
)

// Pacer keeps the work done for onlookers from slowing a feed. It runs one piece at a time, and while a
// pass is open it gives them together a twentieth of one core.
type Pacer struct {
	busy func() bool
	turn chan struct{}
	// repaid is when the work done so far will have been made up for by rest.
	repaid time.Time
}

func newPacer(busy func() bool) *Pacer { return &Pacer{busy: busy, turn: make(chan struct{}, 1)} }

// Do runs a piece of work when its turn has come. The work should be short, and wait for no caller.
func (p *Pacer) Do(ctx context.Context, work func() error) error {
	return WithSlot(ctx, p.turn, func() error {
		for p.delay(time.Now()) > 0 && p.busy() {
			select {
			case <-time.After(min(p.delay(time.Now()), 250*time.Millisecond)):
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
		start := time.Now()
		err := work()
		if p.busy() {
			p.charge(start, time.Since(start))
		}
		return err
	})
}

// delay returns how long work must still wait, which is negative if it need not.
func (p *Pacer) delay(now time.Time) time.Duration { return p.repaid.Add(-rest * burst).Sub(now) }

func (p *Pacer) charge(start time.Time, took time.Duration) {
	if p.repaid.Before(start) {
		p.repaid = start
	}
	p.repaid = p.repaid.Add(rest * took)
}
