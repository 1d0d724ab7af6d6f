package store

import (
	"bytes"
	"cmp"
	"errors"
	"math"

	bolt "go.etcd.io/bbolt"

	"github.com/hsregd/hsregd/calib"
)

// The causes of a [Revision].
const (
	CausePass   = "pass"   // a pass's tiles refined the calibration
	CauseStep   = "step"   // tiles agreed on a change, and began a new version
	CauseImport = "import" // a calibration from outside began a new version
	CauseRevert = "revert" // an earlier version was pinned, as a new one
	CauseAccept = "accept" // the operator accepted a candidate, as a new version
	CausePin    = "pin"
	CauseUnpin  = "unpin"
	CauseReset  = "reset" // a new version began that knows nothing
)

// unarchived reports whether there is a current state that the history lacks.
func (h *head) unarchived() bool { return h.Revision.Number == 0 && h.Revision.Cause != "" }

// archive adds the current state to the history, unless it is there.
func (h *head) archive(w *writer, key []byte) {
	if h.unarchived() {
		h.Revisions++
		h.Revision.Number = h.Revisions
		w.put(historyTable, numbered(key, h.Revisions), &h.Revision)
	}
}

// fuse gives a tile's evidence to the calibration of its pass. The history gets the last state of each
// version, the first of the next, and the state at the end of each pass that changed it. A damaged
// calibration is left as it is.
func fuse(w *writer, p *Pass, e *calib.Evidence) (calib.Outcome, error) {
	key := calibrationKey(p.ID.Instrument, p.Geometry)
	h := head{Revision: Revision{Instrument: p.ID.Instrument, Geometry: p.Geometry}}
	if _, err := findHead(w.Tx, key, &h); errors.Is(err, ErrDamaged) {
		return calib.Ignored, nil
	} else if err != nil {
		return calib.Ignored, err
	}
	r := &h.Revision
	var next calib.Calibration
	next.CopyFrom(&r.Calibration)
	outcome := next.Fuse(e)
	if outcome == calib.Ignored && next.Passes == r.Calibration.Passes && (!p.Progress.Done || r.Cause == "") {
		return outcome, nil
	}
	if outcome == calib.Stepped {
		h.archive(w, key)
	}
	r.Calibration = next
	if outcome == calib.Fused || outcome == calib.Stepped {
		r.Number, r.Time, r.Measured, r.Cause, r.Pass = 0, p.Updated, p.Updated, CausePass, p.ID.Name
	}
	if outcome == calib.Stepped {
		r.Cause = CauseStep
	}
	if (outcome == calib.Stepped || p.Progress.Done) && h.unarchived() {
		h.archive(w, key)
		w.announceRevision(*r, p.Updated)
	}
	w.put(headsTable, key, &h)
	return outcome, nil
}

// Calibrations returns the current calibration of each of an instrument's geometries, or of every
// instrument's if the name is empty, in the order of their names. Those that are damaged come as [Faults].
func (s *Store) Calibrations(instrument string) ([]Revision, error) {
	var prefix []byte
	if instrument != "" {
		prefix = []byte(instrument + "\x00")
	}
	var all []Revision
	err := s.view(func(tx *bolt.Tx) error {
		var faults Faults
		c := headsTable.in(tx).Cursor()
		for k, v := c.Seek(prefix); k != nil && bytes.HasPrefix(k, prefix); k, v = c.Next() {
			var h head
			err := headsTable.decode(k, v, &h)
			if err == nil {
				all = append(all, h.Revision)
			} else if faults.add(err) != nil {
				return err
			}
		}
		return faults.orNil()
	})
	return all, err
}

// findHead reads the current state of a calibration, if there is one. A history without one is damage.
func findHead(tx *bolt.Tx, key []byte, h *head) (found bool, err error) {
	found, err = headsTable.find(tx, key, h)
	if !found && historyTable.in(tx).Get(numbered(key, 1)) != nil {
		return true, headsTable.damaged(key, "is missing")
	}
	return found, err
}

func getHead(tx *bolt.Tx, instrument string, g Geometry, h *head) error {
	found, err := findHead(tx, calibrationKey(instrument, g), h)
	if !found {
		return notFound("instrument %.80q has no calibration for geometry %s", instrument, g)
	}
	return err
}

// Calibration returns the last state of a version of a calibration, or the current one for version zero.
func (s *Store) Calibration(instrument string, g Geometry, version int) (*Revision, error) {
	r := new(Revision)
	return result(r, s.view(func(tx *bolt.Tx) (err error) {
		var h head
		if err = getHead(tx, instrument, g, &h); err == nil {
			*r, err = h.version(tx, version)
		}
		return err
	}))
}

// version finds the last state of a version. Versions never fall, so the history can be bisected.
func (h *head) version(tx *bolt.Tx, version int) (found Revision, err error) {
	now := &h.Revision
	if version == 0 || version == now.Calibration.Version {
		return *now, nil
	}
	key := calibrationKey(now.Instrument, now.Geometry)
	for low, high := 1, h.Revisions; low <= high; {
		var r Revision
		middle := (low + high) / 2
		if err := historyTable.get(tx, numbered(key, middle), &r); err != nil {
			return r, err
		}
		if r.Calibration.Version <= version {
			found, low = r, middle+1
		} else {
			high = middle - 1
		}
	}
	if found.Calibration.Version != version {
		err = notFound("the calibration of %s has no version %d: the latest is %d", now.Instrument, version, now.Calibration.Version)
	}
	return found, err
}

// History returns up to limit revisions of a calibration, the latest first. If below is not zero, it
// starts below that Number, so the last of one page asks for the next. Those that are damaged come as
// [Faults].
func (s *Store) History(instrument string, g Geometry, below, limit int) ([]Revision, error) {
	below = cmp.Or(below, math.MaxInt)
	var all []Revision
	err := s.view(func(tx *bolt.Tx) error {
		var h head
		var faults Faults
		key := calibrationKey(instrument, g)
		err := getHead(tx, instrument, g, &h)
		if errors.Is(err, ErrDamaged) {
			h.recall(tx, instrument, g)
		}
		err = faults.add(err)
		for n := min(below-1, h.Revisions); n > 0 && len(all) < limit && err == nil; n-- {
			var r Revision
			err = historyTable.get(tx, numbered(key, n), &r)
			if err == nil {
				all = append(all, r)
			}
			err = faults.add(err)
		}
		return cmp.Or(err, faults.orNil())
	})
	return all, err
}

// recall stands in for a damaged head: it takes the last revision of the history that can be read.
func (h *head) recall(tx *bolt.Tx, instrument string, g Geometry) {
	*h = head{Revision: Revision{Instrument: instrument, Geometry: g}}
	key := calibrationKey(instrument, g)
	c := historyTable.in(tx).Cursor()
	for k, v := before(c, numbered(key, math.MaxInt)); bytes.HasPrefix(k, key); k, v = c.Prev() {
		var r Revision
		if historyTable.decode(k, v, &r) == nil {
			h.Revision, h.Revisions = r, r.Number
			break
		}
	}
	for historyTable.in(tx).Get(numbered(key, h.Revisions+1)) != nil {
		h.Revisions++ // a damaged revision keeps its number
	}
}
