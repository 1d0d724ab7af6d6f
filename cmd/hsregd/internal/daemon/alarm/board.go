package alarm

import (
	"math"
	"slices"
	"sync"

	"github.com/rs/zerolog"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/store"
)

// maxUnwritten is how many changes of alarms wait for a disk that cannot be written. Beyond that the
// alarms are not looked at, so that what is written still begins and ends each of them in turn.
const maxUnwritten = 1000

// Board holds all the alarms of a daemon, and turns their changes into events. Any goroutine may use it.
type Board struct {
	store *store.Store
	log   zerolog.Logger
	// busy is held while the store is reviewed or written, so that an earlier look cannot overrule a later one.
	busy sync.Mutex

	// mu guards the rest. It is never held for I/O, and no other lock is taken under it.
	mu sync.Mutex
	// raised has the daemon's own alarms, the oldest first, and stored those of the last review.
	raised []*Alarm
	stored []api.Alarm
	// told is what the events, written or not, say is raised.
	told, unwritten []store.Alarm
}

// NewBoard finds the alarms that the last daemon left raised, so that each gets the event that clears it. A review must
// come before any alarm is set, or those that the store still gives would seem to have ended.
func NewBoard(s *store.Store, log zerolog.Logger) *Board {
	b := &Board{store: s, log: log}
	events, _ := s.LatestEvents(math.MaxInt) // a database that fails raises its own alarm
	for _, e := range slices.Backward(events) {
		if e.Alarm == nil {
			continue
		}
		b.told = lacking(b.told, []store.Alarm{*e.Alarm})
		if !e.Alarm.Cleared {
			b.told = append(b.told, *e.Alarm)
		}
	}
	return b
}

// Raised returns the daemon's own alarms, the oldest first.
func (b *Board) Raised() []api.Alarm {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.list()
}

func (b *Board) list() []api.Alarm {
	return lists.Map(b.raised, func(a *Alarm) api.Alarm {
		return api.Alarm{Name: a.name, Instrument: a.instrument, Detail: a.prefix + a.cause.Error(), Since: a.since}
	})
}

// Review takes in the alarms that an overview finds in the store, and logs each once.
func (b *Board) Review(overview func() *api.Overview) {
	b.busy.Lock()
	defer b.busy.Unlock()
	found := slices.DeleteFunc(overview().Alarms, func(a api.Alarm) bool { return !slices.Contains(api.StoredAlarms, a.Name) })
	b.mu.Lock()
	before := b.stored
	b.stored = found
	b.notice()
	b.mu.Unlock()
	for _, a := range found {
		if !slices.Contains(before, a) {
			b.log.Error().Str("alarm", a.Name).Str("instrument", a.Instrument).Msg(a.Detail)
		}
	}
}

// notice compares the alarms with the events. The lock is held.
func (b *Board) notice() {
	if len(b.unwritten) >= maxUnwritten {
		return
	}
	var now []store.Alarm
	for _, a := range append(b.list(), b.stored...) {
		record := store.Alarm{Name: a.Name, Instrument: a.Instrument, Detail: a.Detail}
		if !a.Since.IsZero() {
			record.Since = a.Since.UnixNano()
		}
		now = append(now, record)
	}
	for _, ended := range lacking(b.told, now) {
		ended.Cleared = true
		b.unwritten = append(b.unwritten, ended)
	}
	b.unwritten = append(b.unwritten, lacking(now, b.told)...)
	b.told = now
}

// Flush writes the events of the changes so far. After a failure they wait for the next call.
func (b *Board) Flush() {
	b.busy.Lock()
	defer b.busy.Unlock()
	b.mu.Lock()
	changes := slices.Clone(b.unwritten)
	b.mu.Unlock()
	if len(changes) == 0 || b.store.AddAlarms(changes) != nil {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.unwritten = slices.Delete(b.unwritten, 0, len(changes))
}

// lacking returns those of some alarms that are not among others.
func lacking(alarms, others []store.Alarm) []store.Alarm {
	return slices.DeleteFunc(slices.Clone(alarms), func(a store.Alarm) bool {
		return slices.ContainsFunc(others, func(b store.Alarm) bool { return same(a, b) })
	})
}

// same reports whether two records are of one episode. Those that follow from the store have no time.
func same(a, b store.Alarm) bool {
	return a.Name == b.Name && a.Instrument == b.Instrument && a.Since == b.Since && (a.Since != 0 || a.Detail == b.Detail)
}
