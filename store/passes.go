package store

import (
	"math"

	bolt "go.etcd.io/bbolt"
)

// batch is the most records that one transaction walks over, so that none lasts long.
const batch = 1024

// getPass reads a pass, and returns the key of its records.
func getPass(tx *bolt.Tx, id PassID, p *Pass) (key []byte, err error) {
	var serial number
	if found, err := namesTable.find(tx, id.key(), &serial); err != nil {
		return nil, err
	} else if !found {
		return nil, notFound("instrument %.80q has no pass %.80q", id.Instrument, id.Name)
	}
	key = serialKey(uint64(serial))
	return key, passesTable.get(tx, key, p)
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
	return result(setup, s.view(func(tx *bolt.Tx) error {
		key, err := getPass(tx, id, new(Pass))
		if err != nil {
			return err
		}
		return setupsTable.get(tx, key, setup)
	}))
}

// PassQuery selects passes. The zero value selects all.
type PassQuery struct {
	Instrument string
	// Since and Until, where not zero, keep the passes that have lines in the time [Since, Until). A pass
	// whose lines have no times counts from when it was begun to its latest commit.
	Since, Until int64
	// Before, if not zero, keeps the passes with a lower Serial. The last of one page asks for the next.
	Before uint64
	// Limit is the most passes to return, or zero for all.
	Limit int
}

func (q *PassQuery) selects(p *Pass) bool {
	start, end := p.Progress.Start, p.Progress.End
	if start == 0 {
		start, end = p.Begun, p.Updated
	}
	return (q.Instrument == "" || q.Instrument == p.ID.Instrument) &&
		(q.Since == 0 || end >= q.Since) && (q.Until == 0 || start < q.Until)
}

// Passes lists passes, the latest begun first.
func (s *Store) Passes(q PassQuery) ([]Pass, error) {
	var passes []Pass
	if q.Before == 0 {
		q.Before = math.MaxUint64
	}
	for more := true; more; {
		err := s.view(func(tx *bolt.Tx) error {
			c := passesTable.in(tx).Cursor()
			k, v := before(c, serialKey(q.Before))
			for range batch {
				if more = k != nil && (q.Limit == 0 || len(passes) < q.Limit); !more {
					break
				}
				var p Pass
				if err := passesTable.decode(k, v, &p); err != nil {
					return err
				}
				if q.Before = p.Serial; q.selects(&p) {
					passes = append(passes, p)
				}
				k, v = c.Prev()
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return passes, nil
}
