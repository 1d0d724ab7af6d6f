package store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	bolt "go.etcd.io/bbolt"

	"github.com/hsregd/hsregd/store/internal/boltfile"
)

// Census is what a whole database holds.
type Census struct {
	Format       int   `json:"format"`
	Passes       int   `json:"passes"`
	Tiles        int   `json:"tiles"`
	Lines        int64 `json:"lines"`
	Calibrations int   `json:"calibrations"`
	Revisions    int   `json:"revisions"`
	// Bytes is the size of all pages, free ones included, and RecordBytes that of the keys and records.
	Bytes       int64 `json:"bytes"`
	RecordBytes int64 `json:"record_bytes"`
	// Faults counts the records that are damaged or missing.
	Faults int `json:"faults,omitempty"`
}

// Check reads all of one moment's database: its pages, each record's checksum, and whether the records
// agree with each other. It gives [ErrDamaged] at the first bad page. If only records are bad, it returns
// the census and all their [Faults]. Writers go on meanwhile.
func (s *Store) Check(ctx context.Context) (*Census, error) {
	c := checker{ctx: ctx, census: Census{Format: Format}}
	err := s.guard(func() (err error) {
		var metas []boltfile.Meta
		if c.tx, metas, err = s.snapshot(); err != nil {
			return err
		}
		defer c.tx.Rollback() //nolint:errcheck // a reader has nothing to undo
		defer release(c.tx)
		if err := boltfile.Walk(s.file, metas[0]); err != nil {
			return err
		}
		if err := checkLayout(c.tx); err != nil {
			return err
		}
		c.census.Bytes = c.tx.Size()
		for _, t := range append(tables[:], eventsTable) {
			if t.in(c.tx) != nil && err == nil {
				err = c.table(t)
			}
		}
		return cmp.Or(err, c.faults.orNil())
	})
	if _, other := SplitFaults(err); other != nil {
		return nil, err
	}
	c.census.Faults = len(c.faults)
	return &c.census, err
}

// snapshot begins a read transaction, which keeps the pages of the first meta page that it returns as they are.
func (s *Store) snapshot() (tx *bolt.Tx, metas []boltfile.Meta, err error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	if metas, err = boltfile.Metas(s.file); err == nil {
		tx, err = s.db.Begin(false)
	}
	return tx, metas, err
}

type checker struct {
	ctx    context.Context
	tx     *bolt.Tx
	census Census
	faults Faults
}

// note keeps a fault that is new, and returns any other error. key is that of the record in hand.
func (c *checker) note(key []byte, err error) error {
	faults, err := SplitFaults(ofPass(c.tx, key, err))
	for _, fault := range faults {
		if !slices.Contains(c.faults, fault) {
			c.faults = append(c.faults, fault)
		}
	}
	return err
}

func (c *checker) table(t table) error {
	v := values[t]()
	return t.in(c.tx).ForEach(func(key, record []byte) error {
		const releaseShift = 22
		was := c.census.RecordBytes
		if c.census.RecordBytes += int64(len(key) + len(record)); c.census.RecordBytes>>releaseShift != was>>releaseShift {
			release(c.tx)
		}
		if err := c.ctx.Err(); err != nil {
			return err
		}
		if err := t.decode(key, record, v); err != nil {
			return c.note(key, err)
		}
		switch v := v.(type) {
		case *Pass:
			return c.note(key, c.pass(key, v))
		case *head:
			c.census.Calibrations++
			c.census.Revisions += v.Revisions
			for n := 1; n <= v.Revisions; n++ {
				_ = c.note(key, c.has(historyTable, numbered(key, n))) // has gives only faults
			}
		case *Revision:
			return c.note(key, c.has(headsTable, calibrationKey(v.Instrument, v.Geometry)))
		case *number:
			if t == namesTable {
				pass := serialKey(uint64(*v))
				return c.note(pass, c.has(passesTable, pass))
			}
		}
		return nil
	})
}

func (c *checker) has(t table, key []byte) error {
	if t.in(c.tx).Get(key) == nil {
		return t.damaged(key, "is missing")
	}
	return nil
}

// pass sees that a pass has all its records, and that its tiles cover its lines.
func (c *checker) pass(key []byte, p *Pass) error {
	if !p.ID.isRerun() {
		c.census.Passes++
		c.census.Tiles += p.Tiles
		c.census.Lines += int64(p.Progress.Lines)
	}
	if named, err := getPass(c.tx, p.ID, new(Pass)); errors.Is(err, ErrDamaged) {
		return err
	} else if !bytes.Equal(named, key) {
		return namesTable.damaged(p.ID.key(), "does not lead to pass "+p.ID.String())
	}
	if err := cmp.Or(c.has(setupsTable, key), c.has(carriesTable, key)); err != nil {
		return err
	}
	line := 0
	for i := range p.Tiles {
		var span Span
		if err := cmp.Or(spansTable.get(c.tx, numbered(key, line), &span), c.has(tilesTable, numbered(key, line))); err != nil {
			return err
		}
		if line += span.Lines; i%64 == 0 {
			release(c.tx)
		}
	}
	if line != p.Progress.Lines {
		return passesTable.damaged(key, fmt.Sprintf("has %d lines, but its tiles have %d", p.Progress.Lines, line))
	}
	return nil
}
