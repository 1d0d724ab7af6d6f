package store

import (
	"cmp"
	"encoding/binary"
	"maps"
	"slices"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/hsregd/hsregd/calib"
)

// keptEvents is how many events are kept. Each further one takes the place of the oldest.
const keptEvents = 10000

var publishedKey = []byte("published")

// announce adds an event, in the transaction of the change that it tells of.
func (w *writer) announce(e Event, now int64) {
	if bucket := eventsTable.in(w.Tx); bucket != nil {
		if last, _ := bucket.Cursor().Last(); len(last) == 8 {
			e.Previous = binary.BigEndian.Uint64(last)
		}
	}
	e.ID = max(uint64(max(now/1000, 0)), e.Previous+1)
	e.Time = now
	w.keepEvent(&e)
}

// keepEvent writes an event, and drops the oldest if there are too many. The bucket's sequence counts them.
// A database gets that bucket with its first event.
func (w *writer) keepEvent(e *Event) {
	bucket, err := w.CreateBucketIfNotExists([]byte(eventsTable))
	if w.err = cmp.Or(w.err, err); w.err != nil {
		return
	}
	count := bucket.Sequence() + 1
	if count > keptEvents {
		oldest, _ := bucket.Cursor().First()
		w.delete(eventsTable, oldest)
		count = keptEvents
	}
	w.put(eventsTable, serialKey(e.ID), e)
	if w.err == nil {
		w.err = bucket.SetSequence(count)
	}
	w.announced = true
}

func (w *writer) announceRevision(r Revision, now int64) {
	c := r.Calibration
	r.Calibration = calib.Calibration{Version: c.Version, Tiles: c.Tiles, Pinned: c.Pinned, Slit: c.Slit}
	w.announce(Event{Calibration: &r}, now)
}

// AddAlarms adds an event for each alarm, all or none. The store adds every other kind of event by itself.
func (s *Store) AddAlarms(alarms []Alarm) error {
	return s.update(func(w *writer) error {
		for i := range alarms {
			w.announce(Event{Alarm: &alarms[i]}, s.now())
		}
		return nil
	})
}

// Events returns the first durable events whose IDs are above after, in order. A damaged one is left out.
func (s *Store) Events(after uint64, limit int) ([]Event, error) {
	events, err := s.walkEvents(limit, (*bolt.Cursor).Next, func(c *bolt.Cursor) (k, v []byte) { return c.Seek(serialKey(after + 1)) })
	if err == nil && len(events) > 0 {
		err = s.Sync() // a commit can be read before it is on the disk
	}
	if err != nil {
		return nil, err
	}
	return events, nil
}

// LatestEvents returns the last events, the latest first.
func (s *Store) LatestEvents(limit int) ([]Event, error) {
	return s.walkEvents(limit, (*bolt.Cursor).Prev, (*bolt.Cursor).Last)
}

func (s *Store) walkEvents(limit int, step, start func(*bolt.Cursor) (k, v []byte)) (events []Event, err error) {
	err = s.view(func(tx *bolt.Tx) error {
		bucket := eventsTable.in(tx)
		if bucket == nil {
			return nil
		}
		c := bucket.Cursor()
		for k, v := start(c); k != nil && len(events) < limit; k, v = step(c) {
			var e Event
			if eventsTable.decode(k, v, &e) == nil {
				events = append(events, e)
			}
		}
		return nil
	})
	return events, err
}

// NextEvent returns a channel that is closed once there may be another event. Take it before reading them.
func (s *Store) NextEvent() <-chan struct{} { return *s.nextEvent.Load() }

// SetPublished records the ID of the last event that a broker has taken.
func (s *Store) SetPublished(id uint64) error {
	return s.update(func(w *writer) error {
		w.put(metaTable, publishedKey, new(number(id)))
		return nil
	})
}

// Published returns what SetPublished recorded last, or zero if nothing can be read.
func (s *Store) Published() uint64 {
	var id number
	_ = s.view(func(tx *bolt.Tx) error { return metaTable.get(tx, publishedKey, &id) }) // it stays zero
	return uint64(id)
}

// mayLoseEvents reports whether the damage that a check has found could concern any event.
func mayLoseEvents(damage error) bool {
	faults, other := SplitFaults(damage)
	return other != nil || slices.ContainsFunc(faults, func(f Fault) bool { return f.table == eventsTable })
}

// events writes the events that had not been dropped. After damage, a copy in a free page may be the only one.
func (s *salvager) events() {
	s.update(func(w *writer) {
		for _, key := range slices.Sorted(maps.Keys(s.copies[eventsTable])) {
			e, place := choose[Event](s.carver, eventsTable, []byte(key), nil)
			if e != nil && (!place.free || s.eventsLost) {
				w.keepEvent(e)
			}
		}
		if s.eventsLost {
			s.lost("some events may be lost, and their readers are told of a gap")
			w.announce(Event{}, time.Now().UnixNano())
		}
	})
}
