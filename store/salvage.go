package store

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	bolt "go.etcd.io/bbolt"

	"github.com/hsregd/hsregd/store/internal/boltfile"
)

// Salvaged is the result of [Salvage].
type Salvaged struct {
	// Census is that of the new database, and Kept names the one that it replaced, if any.
	Census *Census
	Kept   string
	// Losses has a sentence for each thing that was not recovered as it had been.
	Losses []string
}

// Salvage makes a whole database for a state directory, which no process may be using, of all the records
// in a file whose checksums hold. The file need not open, and is usually that directory's own database,
// which is kept under another name.
func Salvage(ctx context.Context, dir, source string) (*Salvaged, error) {
	_, err := CheckFile(ctx, source)
	if errors.Is(err, ErrFormat) || errors.Is(err, ErrNotFound) || errors.Is(err, ErrInvalid) || errors.Is(err, ErrLocked) {
		return nil, err
	}
	s := &salvager{ctx: ctx, adopted: map[string]bool{}, eventsLost: mayLoseEvents(err)}
	path := filepath.Join(dir, FileName)
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	file, err := os.Open(source)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // it was only read
	s.Kept, err = supplant(path, func(name string) (err error) {
		if s.carver, err = carve(ctx, file); err != nil {
			return err
		}
		if err := build(name, s.rebuild); err != nil {
			return err
		}
		s.Census, err = CheckFile(ctx, name)
		if err == nil && s.Census.Passes+s.Census.Calibrations == 0 {
			return fmt.Errorf("%s: %w", source, boltfile.Damaged("no pass and no calibration is left in it, so nothing was changed"))
		}
		return err
	})
	return result(&s.Salvaged, err)
}

// salvager writes a database from carved records.
type salvager struct {
	*carver
	Salvaged
	ctx context.Context
	db  *bolt.DB
	// err is the first failure to write, after which nothing more is written.
	err error
	// adopted holds the keys of the calibrations that were taken from passes.
	adopted map[string]bool
	// eventsLost says that the damage may have taken events.
	eventsLost bool
}

func (s *salvager) lost(format string, args ...any) {
	s.Losses = append(s.Losses, fmt.Sprintf(format, args...))
}

func (s *salvager) update(write func(w *writer)) {
	if s.err != nil {
		return
	}
	s.err = s.db.Update(func(tx *bolt.Tx) error {
		w := writer{Tx: tx}
		write(&w)
		return cmp.Or(w.err, s.ctx.Err())
	})
}

func (s *salvager) rebuild(db *bolt.DB) error {
	s.db, db.AllocSize = db, growth
	s.err = db.Update(createTables)
	if !s.current {
		s.lost("which pages were in use is not known, so deleted passes may be back, and an older copy may stand for a lost record")
	}
	calibrations := s.numbers(historyTable)
	for key := range s.copies[headsTable] {
		if _, listed := calibrations[key]; !listed {
			calibrations[key] = nil // it has no history yet
		}
	}
	for _, key := range slices.Sorted(maps.Keys(calibrations)) {
		s.update(func(w *writer) { s.calibration(w, []byte(key), calibrations[key]) })
	}
	s.passes()
	s.events()
	return s.err
}

// numbers returns the numbers that end the keys of some tables, in order, by the rest of the key.
func (s *salvager) numbers(of ...table) map[string][]int {
	all := map[string][]int{}
	for _, t := range of {
		for key := range s.copies[t] {
			cut := len(key) - 8
			all[key[:cut]] = append(all[key[:cut]], int(binary.BigEndian.Uint64([]byte(key[cut:]))))
		}
	}
	for key, numbers := range all {
		slices.Sort(numbers)
		all[key] = slices.Compact(numbers)
	}
	return all
}

// calibration writes a calibration and its history, which it numbers anew if revisions are lost.
func (s *salvager) calibration(w *writer, key []byte, numbers []int) {
	h, place := choose(s.carver, headsTable, key, func(a, b *head) bool {
		return cmp.Or(cmp.Compare(a.Revisions, b.Revisions), cmp.Compare(a.Revision.Time, b.Revision.Time)) > 0
	})
	sure := h != nil && s.current && !place.free
	var last head // as the history alone would have it
	latest := 0
	for _, n := range numbers {
		r, _ := choose[Revision](s.carver, historyTable, numbered(key, n), nil)
		if r == nil || sure && n > h.Revisions {
			continue
		}
		latest = n
		r.Number = 0
		last.Revision = *r
		last.archive(w, key)
	}
	outdated := h == nil || h.Revisions < latest
	if outdated {
		h = &head{Revision: last.Revision, Revisions: latest}
	}
	r := &h.Revision
	if r.Cause == "" {
		return
	}
	if outdated || s.current && place.free {
		s.lost("the calibration of %s for %s: its current state is lost, and the last that was found is used: version %d, from %d tiles",
			r.Instrument, r.Geometry, r.Calibration.Version, r.Calibration.Tiles)
	}
	switch {
	case r.Number != 0 && h.Revisions == latest:
		r.Number = last.Revisions
	case r.Number != 0: // the last revision is lost, but the current state is a copy of it
		r.Number = 0
		last.Revision = *r
		last.archive(w, key)
		r.Number = last.Revisions
	}
	if last.Revisions < h.Revisions {
		s.lost("the calibration of %s for %s: %d of its %d revisions are lost, and the others are numbered anew",
			r.Instrument, r.Geometry, h.Revisions-last.Revisions, h.Revisions)
	}
	h.Revisions = last.Revisions
	w.put(headsTable, key, h)
}
