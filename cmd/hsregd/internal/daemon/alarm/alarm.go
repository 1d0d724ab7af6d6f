// Package alarm keeps what is wrong with a daemon. Each alarm is logged when it is raised and when it ends, and gets
// a durable event at both moments.
package alarm

import (
	"slices"
	"time"
)

// The names of the alarms that a running daemon raises. Package api has those that follow from the store.
const (
	Storage      = "storage"
	Reload       = "reload"
	Certificate  = "certificate"
	NATS         = "nats"
	Packets      = "packets"
	Folder       = "folder"
	Rerun        = "rerun"
	Stalled      = "stalled"
	Silent       = "silent"
	Dropping     = "dropping"
	Unregistered = "unregistered"
)

// Names lists them all, so that a metric can say that none is raised.
var Names = []string{Storage, Reload, Certificate, NATS, Packets, Folder, Rerun, Stalled, Silent, Dropping, Unregistered}

// Alarm is one thing that can be wrong. Its owner must clear it before letting go of it.
type Alarm struct {
	board                    *Board
	name, instrument, prefix string
	// The board's lock guards these. cause is nil unless the alarm is raised.
	cause error
	since time.Time
}

// New returns an alarm that is not raised. instrument is empty if it concerns the whole daemon. Its detail will be the
// prefix and the cause.
func (b *Board) New(name, instrument, prefix string) *Alarm {
	return &Alarm{board: b, name: name, instrument: instrument, prefix: prefix}
}

// Set raises the alarm or changes its cause, or clears it for nil. It logs a beginning and an end.
func (a *Alarm) Set(cause error) {
	if !a.SetQuietly(cause) {
		return
	}
	log := a.board.log.With().Str("alarm", a.name).Str("instrument", a.instrument).Logger()
	if cause != nil {
		log.Error().Msg(a.prefix + cause.Error())
	} else {
		log.Info().Msg("alarm cleared")
	}
}

// SetQuietly is Set for an owner that does its own logging. It does no I/O, and reports whether the alarm began or ended.
func (a *Alarm) SetQuietly(cause error) (changed bool) {
	b := a.board
	b.mu.Lock()
	defer b.mu.Unlock()
	changed, a.cause = (cause == nil) != (a.cause == nil), cause
	if !changed {
		return false
	}
	b.raised = slices.DeleteFunc(b.raised, func(other *Alarm) bool { return other == a })
	if cause != nil {
		a.since = time.Now()
		b.raised = append(b.raised, a)
	}
	b.notice()
	return true
}

// Cause returns why the alarm is raised, or nil.
func (a *Alarm) Cause() error {
	a.board.mu.Lock()
	defer a.board.mu.Unlock()
	return a.cause
}
