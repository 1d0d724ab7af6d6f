package daemon

import (
	"cmp"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
)

// episode is a time during which something is wrong.
type episode struct {
	cause error
	since time.Time
}

// set begins or goes on with an episode, or ends it for nil. It reports whether one began or ended.
func (e *episode) set(cause error) (changed bool) {
	if changed = (cause == nil) != (e.cause == nil); changed {
		e.since = time.Now()
	}
	e.cause = cause
	return changed
}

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

// passAlarm is something that can be wrong with an open pass.
type passAlarm int

const (
	silentSWIR passAlarm = iota
	silentVNIR
	stalled
	dropping
	unregistered
	passAlarms
)

// The names of a pass's alarms, and of the daemon's own.
var passAlarmNames = [passAlarms]string{silentSWIR: "silent", silentVNIR: "silent", stalled: "stalled", dropping: "dropping", unregistered: "unregistered"}

const (
	storageAlarm = "storage"
	reloadAlarm  = "reload"
)

// note raises an alarm, or clears it for nil, and logs either once.
func (s *session) note(alarm passAlarm, cause error) {
	s.d.mu.Lock()
	changed := s.conditions[alarm].set(cause)
	s.d.mu.Unlock()
	if changed && cause != nil {
		s.log.Warn().Str("alarm", passAlarmNames[alarm]).Msg(cause.Error())
	} else if changed {
		s.log.Info().Str("alarm", passAlarmNames[alarm]).Msg("alarm cleared")
	}
	if changed {
		s.d.noticeAlarms()
	}
}

// Status returns the daemon's state. It implements [api.Live].
func (d *Daemon) Status() api.Status {
	settings, now := d.settings.Load(), time.Now()
	status := api.Status{
		Version: settings.Version, Started: d.started, Feeds: d.feedAddresses(),
		MemoryBytes: d.budget.inUse(), MemoryBudgetBytes: settings.MaxMemory << 20,
		Links: []api.Link{}, Open: []api.Open{}, Alarms: []api.Alarm{},
	}
	raise := func(name, instrument, prefix string, e *episode) {
		if e.cause != nil {
			status.Alarms = append(status.Alarms, api.Alarm{Name: name, Instrument: instrument, Detail: prefix + e.cause.Error(), Since: e.since})
		}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	status.Ready = d.ctx.Err() == nil && d.storage.failure.cause == nil
	raise(storageAlarm, "", "no pass is opened until the disk can be written again: ", &d.storage.failure)
	raise(reloadAlarm, "", "the old configuration is still in force: ", &d.reload)
	raise(certificateAlarm, "", "", &d.certificates)
	raise(natsAlarm, "", "", &d.nats)
	for _, l := range d.folders {
		raise(folderAlarm, l.config.Instrument, "", &l.unreadable)
		raise(folderAlarm, l.config.Instrument, "", &l.refused)
	}
	for _, r := range d.reruns {
		status.Reruns = append(status.Reruns, d.rerunRow(r))
		raise(rerunAlarm, r.id.Instrument, "", &r.failure)
	}
	begun := epoch.Add(time.Duration(d.opener.since.Load()))
	if d.opener.elapsed() > d.harness.stall {
		raise(passAlarmNames[stalled], "", "", &episode{errors.New("a pass is still being opened: the disk may hang"), begun.Add(d.harness.stall)})
	}
	for _, l := range d.links {
		status.Links = append(status.Links, l.row(now))
		if p := l.packets; p != nil {
			raise(packetAlarm, p.config.Instrument, l.kind+" "+l.peer+": ", &p.alarm)
		}
	}
	for id, s := range d.sessions {
		status.Open = append(status.Open, s.row())
		for alarm, name := range passAlarmNames {
			raise(name, id.Instrument, "pass "+id.Name+": ", &s.conditions[alarm])
		}
	}
	slices.SortFunc(status.Open, func(a, b api.Open) int {
		return cmp.Or(cmp.Compare(a.Instrument, b.Instrument), cmp.Compare(a.Pass, b.Pass))
	})
	slices.SortFunc(status.Alarms, func(a, b api.Alarm) int { return a.Since.Compare(b.Since) })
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
	return !slices.ContainsFunc(d.Status().Alarms, func(a api.Alarm) bool { return a.Name == passAlarmNames[stalled] })
}
