package store

import (
	"cmp"
	"math"

	bolt "go.etcd.io/bbolt"
)

// batch is the most records that one transaction walks over, so that none lasts long.
const batch = 1024

func getSerial(tx *bolt.Tx, id PassID) (uint64, error) {
	var serial number
	found, err := namesTable.find(tx, id.key(), &serial)
	if !found {
		return 0, notFound("instrument %.80q has no pass %.80q", id.Instrument, id.Name)
	}
	return uint64(serial), err
}

// getPass reads a pass, and returns the key of its records.
func getPass(tx *bolt.Tx, id PassID, p *Pass) (key []byte, err error) {
	serial, err := getSerial(tx, id)
	if err != nil {
		return nil, err
	}
	key = serialKey(serial)
	return key, passesTable.get(tx, key, p)
}

// viewPass reads a pass's summary, and then more of the same moment by the key of its records.
func (s *Store) viewPass(id PassID, read func(tx *bolt.Tx, key []byte, p *Pass) error) error {
	return s.view(func(tx *bolt.Tx) error {
		var p Pass
		key, err := getPass(tx, id, &p)
		if err != nil {
			return err
		}
		return read(tx, key, &p)
	})
}

// Pass returns a pass's summary, or [ErrNotFound].
func (s *Store) Pass(id PassID) (*Pass, error) {
	p := new(Pass)
	return result(p, s.view(func(tx *bolt.Tx) error {
		_, err := getPass(tx, id, p)
		return err
	}))
}

// Setup returns what a pass began with.
func (s *Store) Setup(id PassID) (*Setup, error) {
	setup := new(Setup)
	return result(setup, s.viewPass(id, func(tx *bolt.Tx, key []byte, _ *Pass) error { return setupsTable.get(tx, key, setup) }))
}

// PassQuery selects passes. The zero value selects each one once.
type PassQuery struct {
	Instrument string
	// Since and Until, where not zero, keep the passes that have lines in the time [Since, Until). A pass
	// whose lines have no times counts from when it was begun to its latest commit.
	Since, Until int64
	// Before, if not zero, keeps the passes with a lower Serial. The last of one page asks for the next.
	Before uint64
	// Limit is the most passes to return, or zero for all.
	Limit int
	// Reruns selects the reruns that are not in place yet. Without it they are left out, so that no pass is there twice.
	Reruns bool
}

func (q *PassQuery) selects(p *Pass) bool {
	start, end := p.Progress.Start, p.Progress.End
	if start == 0 {
		start, end = p.Begun, p.Updated
	}
	return q.Reruns == p.ID.isRerun() && (q.Instrument == "" || q.Instrument == p.ID.Instrument) &&
		(q.Since == 0 || end >= q.Since) && (q.Until == 0 || start < q.Until)
}

// Passes lists passes, the latest begun first. Those that are damaged come as [Faults].
func (s *Store) Passes(q PassQuery) ([]Pass, error) {
	s.listing.RLock()
	defer s.listing.RUnlock()
	var passes []Pass
	var faults Faults
	last := serialKey(cmp.Or(q.Before, math.MaxUint64))
	for more := true; more; {
		err := s.view(func(tx *bolt.Tx) error {
			c := passesTable.in(tx).Cursor()
			k, v := before(c, last)
			for range batch {
				if more = k != nil && (q.Limit == 0 || len(passes) < q.Limit); !more {
					break
				}
				var p Pass
				found, err := SplitFaults(ofPass(tx, k, passesTable.decode(k, v, &p)))
				switch {
				case err != nil:
					return err
				case found == nil && q.selects(&p):
					passes = append(passes, p)
				case found != nil && (q.Instrument == "" || found[0].Instrument == "" || found[0].Instrument == q.Instrument):
					faults = append(faults, found...)
				}
				last = append(last[:0], k...)
				k, v = c.Prev()
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return passes, faults.orNil()
}
