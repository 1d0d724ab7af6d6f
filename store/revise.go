package store

import (
	"cmp"
	"errors"

	"github.com/hsregd/hsregd/calib"
)

// prior says what a change needs of the calibration that it replaces. Each admits those before it.
type prior int

const (
	sound   prior = iota
	unsound       // it may be damaged, and the history then stands in for it
	absent        // there need be none
)

// revise changes a calibration by hand. The states before and after both go into the history. Passes
// that are open keep the calibration that they began with. edit gives no cause if it changes nothing.
func (s *Store) revise(instrument string, g Geometry, admits prior, edit func(w *writer, h *head) (cause string, err error)) (*Revision, error) {
	h := head{Revision: Revision{Instrument: instrument, Geometry: g}}
	key := calibrationKey(instrument, g)
	return result(&h.Revision, s.update(func(w *writer) error {
		switch err := getHead(w.Tx, instrument, g, &h); {
		case errors.Is(err, ErrDamaged) && admits >= unsound:
			h.recall(w.Tx, instrument, g)
		case errors.Is(err, ErrNotFound) && admits >= absent:
		case err != nil:
			return err
		}
		h.archive(w, key)
		cause, err := edit(w, &h)
		if cause != "" {
			r := &h.Revision
			r.Number, r.Time, r.Cause, r.Pass = 0, s.now(), cause, ""
			h.archive(w, key)
			w.announceRevision(*r, r.Time)
		}
		w.put(headsTable, key, &h)
		return err
	}))
}

// succeed makes a calibration the next version.
func (h *head) succeed(c *calib.Calibration, measured int64) {
	r := &h.Revision
	version := r.Calibration.Version + 1
	r.Calibration.CopyFrom(c)
	r.Calibration.Version, r.Measured = version, measured
}

// Import makes a calibration from outside the next version, pinned if it says so. measured is the time
// of its last tile; zero means now. The instrument need not have sent a pass yet. Like Reset, and Pin
// with a version, it mends a calibration that is damaged.
func (s *Store) Import(instrument string, g Geometry, c *calib.Calibration, measured int64) (*Revision, error) {
	if err := errors.Join(CheckName("instrument", instrument), g.Check()); err != nil {
		return nil, err
	}
	if err := c.Check(g.Calib()); err != nil {
		return nil, invalid("%v", err)
	}
	if !c.Known() {
		return nil, invalid("the calibration holds no measurement: its count of tiles is 0")
	}
	return s.revise(instrument, g, absent, func(_ *writer, h *head) (string, error) {
		h.succeed(c, cmp.Or(measured, s.now()))
		return CauseImport, nil
	})
}

// Pin stops tiles from changing a calibration. An earlier version is first copied to a new one; zero
// means the current version.
func (s *Store) Pin(instrument string, g Geometry, version int) (*Revision, error) {
	admits := sound
	if version != 0 {
		admits = unsound
	}
	return s.revise(instrument, g, admits, func(w *writer, h *head) (cause string, err error) {
		r, err := h.version(w.Tx, version)
		now := &h.Revision.Calibration
		switch {
		case err != nil:
			return "", err
		case !r.Calibration.Known():
			return "", invalid("version %d of the calibration of %s holds no measurement to pin", r.Calibration.Version, instrument)
		case r.Calibration.Version != now.Version:
			h.succeed(&r.Calibration, r.Measured)
			cause = CauseRevert
		case !now.Pinned:
			cause = CausePin
		}
		now.Pinned = true
		return cause, nil
	})
}

// Unpin lets tiles change a calibration again.
func (s *Store) Unpin(instrument string, g Geometry) (*Revision, error) {
	return s.revise(instrument, g, sound, func(_ *writer, h *head) (cause string, err error) {
		if now := &h.Revision.Calibration; now.Pinned {
			now.Pinned, cause = false, CauseUnpin
		}
		return cause, nil
	})
}

// Accept begins a new version from the change that waits as a calibration's candidate.
func (s *Store) Accept(instrument string, g Geometry) (*Revision, error) {
	return s.revise(instrument, g, sound, func(_ *writer, h *head) (string, error) {
		now := &h.Revision.Calibration
		if now.Pinned {
			return "", invalid("the calibration of %s is pinned: unpin it first", instrument)
		}
		if !now.Accept() {
			return "", invalid("no change waits for the calibration of %s", instrument)
		}
		return CauseAccept, nil
	})
}

// Reset begins a new version that knows nothing. The earlier ones stay in the history.
func (s *Store) Reset(instrument string, g Geometry) (*Revision, error) {
	return s.revise(instrument, g, unsound, func(_ *writer, h *head) (string, error) {
		h.succeed(new(calib.Calibration), 0)
		return CauseReset, nil
	})
}
