package daemon

import (
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream/wire"
)

const (
	// closedLinks is how many links stay in the status after they have closed.
	closedLinks = 8
	// quiet is how long a link that has had no line still counts as receiving.
	quiet = 2 * time.Second
)

// link is a source of lines, and a row of the status.
type link struct {
	d          *Daemon
	kind, peer string
	// packets is set for a link that carries space packets.
	packets *packetLink
	// lines counts those received, and last is when the latest was, in nanoseconds since 1970.
	lines, last atomic.Int64

	// The daemon's lock guards the rest.
	id     store.PassID
	feed   *feed
	detail string
	rate   meter
	closed bool
	cause  error
}

// addLink adds a link to the status. kind names its protocol.
func (d *Daemon) addLink(kind, peer string) *link {
	l := &link{d: d, kind: kind, peer: peer}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.links = append(d.links, l)
	return l
}

func (l *link) countLine() {
	l.lines.Add(1)
	l.last.Store(time.Now().UnixNano())
}

// close marks the link as closed, or as failed if there is a cause. A cause that the link before it had
// too is not logged again.
func (l *link) close(cause error) {
	d, repeated, closed := l.d, false, 0
	d.mu.Lock()
	d.links = slices.DeleteFunc(d.links, func(other *link) bool { return other == l })
	for i, other := range slices.Backward(d.links) {
		if !other.closed {
			continue
		}
		same := cause != nil && other.cause != nil && other.id == l.id && other.cause.Error() == cause.Error()
		if repeated, closed = repeated || same, closed+1; closed >= closedLinks || same && other.lines.Load() == 0 {
			d.links = slices.Delete(d.links, i, i+1)
		}
	}
	if l.closed, l.cause = true, cause; cause != nil || l.id.Name != "" {
		d.links = append(d.links, l)
	}
	if refusal, ok := errors.AsType[*wire.Refusal](cause); ok {
		d.counts.refusals[string(refusal.Code)]++
	}
	id := l.id
	d.mu.Unlock()
	if cause != nil && !repeated && !errors.Is(cause, errStopping) {
		event := d.log.Warn().Str("peer", l.peer).Err(cause)
		if id.Name != "" {
			event = event.Str("instrument", id.Instrument).Str("pass", id.Name)
		}
		event.Msg("link ended")
	}
}

// row describes the link. The daemon's lock is held.
func (l *link) row(now time.Time) api.Link {
	row := api.Link{
		Kind: l.kind, Peer: l.peer, Instrument: l.id.Instrument, Pass: l.id.Name, Detail: l.detail,
		Lines: int(l.lines.Load()), LinesPerSecond: l.rate.perSecond,
	}
	if last := l.last.Load(); last != 0 {
		row.LastLine = time.Unix(0, last)
	}
	switch {
	case l.cause != nil:
		row.State, row.Detail, row.LinesPerSecond = "failed", l.cause.Error(), 0
	case l.closed:
		row.State, row.LinesPerSecond = "closed", 0
	case l.feed != nil && l.feed.alarms.stalled.Cause() != nil:
		row.State = "stalled"
	case l.feed != nil && l.feed.stopped:
		row.State = "finishing"
	case now.Sub(row.LastLine) < quiet:
		row.State = "receiving"
	default:
		row.State = "idle"
	}
	if l.packets != nil {
		l.packets.describe(&row)
	}
	return row
}

// meter turns a count that rises into its rate between the last two readings.
type meter struct {
	count     int64
	at        time.Time
	perSecond float64
}

func (m *meter) read(count int64, now time.Time) {
	if !m.at.IsZero() {
		m.perSecond = float64(count-m.count) / now.Sub(m.at).Seconds()
	}
	m.count, m.at = count, now
}
