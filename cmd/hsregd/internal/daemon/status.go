package daemon

import (
	"cmp"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/alarm"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/store"
)

// stopwatch times a use of the disk outside any pipeline, so that one which hangs is noticed too.
type stopwatch struct{ since atomic.Int64 }

// epoch makes a stopwatch's times monotonic, and never zero.
var epoch = time.Now().Add(-time.Second)

func (w *stopwatch) start() { w.since.Store(int64(time.Since(epoch))) }
func (w *stopwatch) stop()  { w.since.Store(0) }

func (w *stopwatch) elapsed() time.Duration {
	if since := w.since.Load(); since != 0 {
		return time.Since(epoch) - time.Duration(since)
	}
	return 0
}

// passAlarms are what can be wrong with an open pass. They end with its session.
type passAlarms struct {
	// silent is indexed by detector.
	silent                          [2]*alarm.Alarm
	stalled, dropping, unregistered *alarm.Alarm
}

func newPassAlarms(b *alarm.Board, id store.PassID) passAlarms {
	named := func(name string) *alarm.Alarm { return b.New(name, id.Instrument, "pass "+id.Name+": ") }
	return passAlarms{
		silent:  [2]*alarm.Alarm{named(alarm.Silent), named(alarm.Silent)},
		stalled: named(alarm.Stalled), dropping: named(alarm.Dropping), unregistered: named(alarm.Unregistered),
	}
}

func (p *passAlarms) end() {
	for _, a := range append(p.silent[:], p.stalled, p.dropping, p.unregistered) {
		a.SetQuietly(nil)
	}
}

// Status returns the daemon's state. It implements [api.Live].
func (d *Daemon) Status() api.Status {
	settings, now := d.settings.Load(), time.Now()
	status := api.Status{
		Version: settings.Version, Started: d.started, Feeds: d.feedAddresses(), Ready: d.ctx.Err() == nil && d.storageRefusal() == nil,
		MemoryBytes: d.budget.inUse(), MemoryBudgetBytes: settings.MaxMemory << 20,
		Reruns: d.reruns.Rows(), Alarms: d.alarms.Raised(),
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	status.Links = lists.Map(d.links, func(l *link) api.Link { return l.row(now) })
	status.Open = lists.Map(slices.Collect(maps.Values(d.sessions)), (*session).row)
	slices.SortFunc(status.Open, func(a, b api.Open) int {
		return cmp.Or(cmp.Compare(a.Instrument, b.Instrument), cmp.Compare(a.Pass, b.Pass))
	})
	return status
}

// row describes an open pass. The daemon's lock is held.
func (s *session) row() api.Open {
	stats := s.pass.Stats()
	fixed, from := &stats.Detectors[s.config.Fixed], s.from.Detectors[s.config.Fixed].Next
	row := api.Open{
		Instrument: s.id.Instrument, Pass: s.id.Name, Lines: s.progress.Lines, Backlog: max(from+fixed.Lines+fixed.Gaps-s.progress.Lines, 0),
		LinesPerSecond: s.rate.perSecond, LatencySeconds: stats.Latency.Seconds(),
	}
	for d, own := range stats.Detectors {
		row.Gaps += s.from.Detectors[d].Gaps + own.Gaps
		row.Dropped += own.Dropped
	}
	return row
}

// healthy reports whether every pipeline makes progress or waits for lines. It takes the locks that a
// deadlock would hold, and then never returns.
func (d *Daemon) healthy() bool {
	return !slices.ContainsFunc(d.Status().Alarms, func(a api.Alarm) bool { return a.Name == alarm.Stalled })
}
