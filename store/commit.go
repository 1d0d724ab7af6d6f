package store

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	bolt "go.etcd.io/bbolt"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
)

// Checkpoint is all that is needed to go on with a pass.
type Checkpoint struct {
	Pass  Pass
	Setup Setup
	// Tile is the last one committed, bit for bit, or nil. Carry is the state after it, and before the
	// first tile holds only the calibration that the pass began with.
	Tile  *calib.Tile
	Carry calib.Carry
}

// Begin adds a pass, which starts from its instrument's current calibration, or from none if that is
// damaged. It gives [ErrExists] if the name is taken.
func (s *Store) Begin(id PassID, setup *Setup) (*Checkpoint, error) {
	if err := cmp.Or(id.Original().Check(), setup.Geometry.Check()); err != nil {
		return nil, err
	}
	c := &Checkpoint{Setup: *setup}
	err := s.update(func(w *writer) error {
		if namesTable.in(w.Tx).Get(id.key()) != nil {
			return fmt.Errorf("pass %s %w", id, ErrExists)
		}
		var h head
		_, err := findHead(w.Tx, calibrationKey(id.Instrument, setup.Geometry), &h)
		if errors.Is(err, ErrDamaged) {
			h = head{}
		} else if err != nil {
			return err
		}
		serial, err := nextSerial(w.Tx)
		if err != nil {
			return err
		}
		now, key := s.now(), serialKey(serial)
		c.Carry.Calibration = h.Revision.Calibration
		c.Pass = Pass{
			ID: id, Serial: serial, Geometry: setup.Geometry, Begun: now, Updated: now,
			Version: c.Carry.Calibration.Version, LineBytes: setup.Cube.LineBytes,
		}
		w.put(namesTable, id.key(), new(number(serial)))
		w.put(passesTable, key, &c.Pass)
		w.put(setupsTable, key, setup)
		w.put(carriesTable, key, &c.Carry)
		return nil
	})
	return result(c, err)
}

// nextSerial takes a serial from the table's counter. The counter has no checksum, so the table itself is
// asked too; the key of a damaged record says only that it is taken.
func nextSerial(tx *bolt.Tx) (uint64, error) {
	bucket := passesTable.in(tx)
	serial := bucket.Sequence() + 1
	c := bucket.Cursor()
	for k, v := c.Seek(serialKey(serial)); k != nil; k, v = c.Next() {
		var p Pass
		if passesTable.decode(k, v, &p) == nil {
			serial = p.Serial + 1
		} else if bytes.Equal(k, serialKey(serial)) {
			serial++
		}
	}
	return serial, bucket.SetSequence(serial)
}

// Resume returns a pass's latest checkpoint, or [ErrNotFound]. After a failed [Store.Commit] and a
// successful [Store.Sync], it tells whether that took effect.
func (s *Store) Resume(id PassID) (*Checkpoint, error) {
	c := new(Checkpoint)
	err := s.viewPass(id, func(tx *bolt.Tx, key []byte, p *Pass) error {
		c.Pass = *p
		if err := setupsTable.get(tx, key, &c.Setup); err != nil {
			return err
		}
		if err := carriesTable.get(tx, key, &c.Carry); err != nil || c.Pass.Tiles == 0 {
			return err
		}
		span, err := spanAt(tx, key, c.Pass.Progress.Lines-1)
		if err != nil {
			return err
		}
		var tile Tile
		c.Tile = &tile.Field
		return tilesTable.get(tx, numbered(key, span.First), &tile)
	})
	return result(c, err)
}

// Commit makes one step of a pass durable: its progress, its next tile, and what the tile teaches the
// instrument's calibration. The tile must start where the pass stood, so none can count twice. times has
// an entry for each line that the step adds. A step that adds no lines has a nil result.
func (s *Store) Commit(id PassID, progress Progress, r *calib.Result, times []int64) (calib.Outcome, error) {
	return s.CommitGaps(id, progress, r, times, nil)
}

// CommitGaps is Commit for a step that has passed some gaps, which [Store.Gaps] then lists.
func (s *Store) CommitGaps(id PassID, progress Progress, r *calib.Result, times []int64, gaps verdict.Gaps) (calib.Outcome, error) {
	outcome := calib.Ignored
	err := s.update(func(w *writer) error {
		var p Pass
		key, err := getPass(w.Tx, id, &p)
		if err != nil {
			return err
		}
		if err := p.follows(&progress, r, times); err != nil {
			return err
		}
		var evidence calib.Evidence
		if r != nil {
			w.put(carriesTable, key, &r.Carry)
			span := Span{Progress: progress, CarrySum: w.lastSum()}
			if err := addTile(w, &p, &Tile{Field: r.Tile, Times: times, Gaps: gaps}, span); err != nil {
				return err
			}
			p.Version, evidence = r.Carry.Calibration.Version, r.Evidence
		}
		p.Progress, p.Updated = progress, s.now()
		w.put(passesTable, key, &p)
		if id.isRerun() {
			return nil
		}
		outcome, err = fuse(w, &p, &evidence)
		if progress.Done {
			w.announce(Event{Finished: &p}, p.Updated)
		}
		return err
	})
	if err != nil {
		return calib.Ignored, err
	}
	return outcome, nil
}

// follows reports whether a step can be the pass's next.
func (p *Pass) follows(next *Progress, r *calib.Result, times []int64) error {
	at := p.Progress.Lines
	switch {
	case p.Progress.Done:
		return invalid("pass %s is complete", p.ID)
	case r != nil && r.Tile.First != at:
		return invalid("pass %s has %d lines, so a tile cannot start at line %d", p.ID, at, r.Tile.First)
	case next.Lines-at != len(times) || (r == nil) != (len(times) == 0):
		return invalid("pass %s cannot go from %d lines to %d with %d line times", p.ID, at, next.Lines, len(times))
	case r != nil && r.Tile.Samples != p.Geometry.FixedSamples:
		return invalid("pass %s has %d samples, but its tile has %d", p.ID, p.Geometry.FixedSamples, r.Tile.Samples)
	}
	return nil
}

// addTile writes a pass's next tile, and its span, of which it fills in all that follows from the tile.
func addTile(w *writer, p *Pass, t *Tile, span Span) error {
	if err := t.check(); err != nil {
		return invalid("pass %s: %v", p.ID, err)
	}
	pass := serialKey(p.Serial)
	span.First, span.Lines = t.Field.First, len(t.Times)
	span.Quality = t.Field.Quality
	for _, time := range t.Times {
		if time != 0 && (span.Start == 0 || time < span.Start) {
			span.Start = time
		}
		span.End = max(span.End, time)
	}
	span.Reach = span.End
	if p.Tiles > 0 {
		previous, err := spanAt(w.Tx, pass, span.First-1)
		if err != nil {
			return err
		}
		span.Reach = max(span.Reach, previous.Reach)
	}
	key := numbered(pass, span.First)
	p.Bytes += int64(w.put(spansTable, key, &span) + w.put(tilesTable, key, t))
	p.Tiles++
	p.Totals.Add(&span.Quality, span.Lines)
	return nil
}

func (t *Tile) check() error {
	if len(t.Times) < 1 || len(t.Times) > t.Field.Lines || t.Field.Quality.Verdict > calib.Measured {
		return fmt.Errorf("tile of %d lines has %d line times and verdict %d", t.Field.Lines, len(t.Times), t.Field.Quality.Verdict)
	}
	return t.Field.Check()
}

// result withholds a value that an error has left incomplete.
func result[T any](v *T, err error) (*T, error) {
	if err != nil {
		return nil, err
	}
	return v, nil
}
