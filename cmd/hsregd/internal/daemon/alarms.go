package daemon

import (
	"math"
	"slices"
	"sync"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/store"
)

const (
	// maxUnwritten is how many changes of alarms wait for a disk that cannot be written. Beyond that the
	// alarms are not looked at, so that what is written still begins and ends each of them in turn.
	maxUnwritten = 1000
	// databaseChores is how many rounds of chores pass between two looks for bad records.
	databaseChores = 10
)

// alarmLog turns the alarms of the status into events.
type alarmLog struct {
	mu sync.Mutex
	// raised is what the events, written or not, say is raised.
	raised, unwritten []store.Alarm
	// database holds the alarms of the last look at the store, which the daemon's own status lacks.
	database []api.Alarm
	// changed is signalled when there is something to write.
	changed chan struct{}
	// inspecting is held during a look at the store, so that an earlier look cannot overrule a later one.
	inspecting sync.Mutex
}

// sameAlarm reports whether two records are of one episode. Those of the database have no time.
func sameAlarm(a, b store.Alarm) bool {
	return a.Name == b.Name && a.Instrument == b.Instrument && a.Since == b.Since && (a.Since != 0 || a.Detail == b.Detail)
}

// lacking returns those of some alarms that are not among others.
func lacking(alarms, others []store.Alarm) []store.Alarm {
	return slices.DeleteFunc(slices.Clone(alarms), func(a store.Alarm) bool {
		return slices.ContainsFunc(others, func(b store.Alarm) bool { return sameAlarm(a, b) })
	})
}

// noticeAlarms compares the status with the events. It runs with the chores, and whoever raises an alarm that
// may not last until then calls it too, without the daemon's lock. It does no I/O.
func (d *Daemon) noticeAlarms() {
	l := &d.alarms
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.unwritten) >= maxUnwritten {
		return
	}
	var now []store.Alarm
	for _, a := range slices.Concat(d.Status().Alarms, l.database) {
		record := store.Alarm{Name: a.Name, Instrument: a.Instrument, Detail: a.Detail}
		if !a.Since.IsZero() {
			record.Since = a.Since.UnixNano()
		}
		now = append(now, record)
	}
	for _, ended := range lacking(l.raised, now) {
		ended.Cleared = true
		l.unwritten = append(l.unwritten, ended)
	}
	l.unwritten = append(l.unwritten, lacking(now, l.raised)...)
	l.raised = now
	if len(l.unwritten) > 0 {
		signal(l.changed)
	}
}

// recallAlarms finds the alarms that the last daemon left raised, so that each gets the event that clears it.
func (d *Daemon) recallAlarms() {
	l := &d.alarms
	events, _ := d.store.LatestEvents(math.MaxInt) // a database that fails raises its own alarm
	for _, e := range slices.Backward(events) {
		if e.Alarm == nil {
			continue
		}
		l.raised = lacking(l.raised, []store.Alarm{*e.Alarm})
		if !e.Alarm.Cleared {
			l.raised = append(l.raised, *e.Alarm)
		}
	}
}

// reviewStore looks for the alarms that an overview finds in the store, and logs each once. It is called when each pass
// ends, so that a bad one gets its event however soon the next one clears it.
func (d *Daemon) reviewStore() {
	d.alarms.inspecting.Lock()
	defer d.alarms.inspecting.Unlock()
	defer d.noticeAlarms()
	found := slices.DeleteFunc(d.api.Overview().Alarms, func(a api.Alarm) bool { return !slices.Contains(api.StoredAlarms, a.Name) })
	d.alarms.mu.Lock()
	before := d.alarms.database
	d.alarms.database = found
	d.alarms.mu.Unlock()
	for _, a := range found {
		if !slices.Contains(before, a) {
			d.log.Error().Str("alarm", a.Name).Msg(a.Detail)
		}
	}
}

// writeAlarms stores the changes that have been noticed. After a failure they wait for the next call.
func (d *Daemon) writeAlarms() {
	l := &d.alarms
	l.mu.Lock()
	changes := slices.Clone(l.unwritten)
	l.mu.Unlock()
	if len(changes) == 0 {
		return
	}
	if d.store.AddAlarms(changes) != nil {
		return
	}
	l.mu.Lock()
	l.unwritten = slices.Delete(l.unwritten, 0, len(changes))
	l.mu.Unlock()
}

// logAlarms keeps the events of alarms up to date until the daemon stops.
func (d *Daemon) logAlarms() {
	ticker := time.NewTicker(d.harness.chores)
	defer ticker.Stop()
	for round := 1; ; {
		select {
		case <-d.ctx.Done():
			return
		case <-d.alarms.changed:
			d.writeAlarms()
		case <-ticker.C:
			if round%databaseChores == 0 {
				d.reviewStore()
			}
			round++
			d.noticeAlarms()
		}
	}
}

// setAlarm raises one of the daemon's own alarms, or clears it for nil, and logs either once.
func (d *Daemon) setAlarm(name string, e *episode, cause error) {
	d.mu.Lock()
	changed := e.set(cause)
	d.mu.Unlock()
	switch {
	case !changed:
		return
	case cause != nil:
		d.log.Error().Str("alarm", name).Msg(cause.Error())
	default:
		d.log.Info().Str("alarm", name).Msg("alarm cleared")
	}
	d.noticeAlarms()
}
