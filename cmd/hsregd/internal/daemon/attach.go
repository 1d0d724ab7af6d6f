package daemon

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/results"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/reference"
	"github.com/hsregd/hsregd/stream/wire"
)

// terms are what a pass was begun with. It keeps them, whatever the configuration has become when it is
// resumed.
type terms struct {
	Description []byte            `json:"description"`
	Processing  config.Processing `json:"processing"`
	// References, Corrected and Keys are indexed by detector.
	References [2]*reference.Used `json:"references,omitzero"`
	Corrected  [2]string          `json:"corrected,omitzero"`
	Keys       [2]cube.Keys       `json:"keys,omitzero"`
	// OffsetY is the description's, for a packet link, which has no sender to give it again.
	OffsetY float64 `json:"offset_y,omitempty"`
	// Folder is the watched folder whose delivery began the pass, if one did. That delivery may yet be replaced, and its
	// half pass discarded, so no other sender is acknowledged lines of it.
	Folder string `json:"folder,omitempty"`
}

// attach makes a link a feed of the pass that a hello names, which it begins, resumes or joins. A feed
// that waits for room gives up when ctx ends. Errors are refusals, for the sender to see.
func (d *Daemon) attach(ctx context.Context, l *link, h *wire.Hello, mode stream.Mode) (*feed, error) {
	id := store.PassID{Instrument: h.Instrument, Name: h.Pass}
	if err := errors.Join(id.Check(), h.Check()); err != nil {
		return nil, wire.Refusef(wire.Invalid, "%v", err)
	}
	d.mu.Lock()
	l.id = id
	d.mu.Unlock()
	for {
		f, ending, err := d.tryAttach(ctx, l, id, h, mode)
		if ending == nil {
			return f, err
		}
		select {
		case <-ending:
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

// tryAttach attaches, unless the pass's session is ending: then it returns what to wait for.
func (d *Daemon) tryAttach(ctx context.Context, l *link, id store.PassID, h *wire.Hello, mode stream.Mode) (*feed, <-chan struct{}, error) {
	d.shelf.Names.Lock()
	defer d.shelf.Names.Unlock()
	if ctx.Err() != nil {
		return nil, nil, context.Cause(ctx)
	}
	id, processing, err := d.reruns.Route(id, d.settings.Load().For(id.Instrument))
	if err != nil {
		return nil, nil, d.refusal(ofStorage(err))
	}
	processing.NoLearn = processing.NoLearn || h.NoLearn
	t := terms{Description: h.Bytes(), Processing: processing, Corrected: h.Corrected, Keys: h.Keys, OffsetY: h.OffsetY}
	if l.kind == folderKind && id == id.Original() {
		t.Folder = l.peer
	}
	s := d.session(id)
	if s == nil {
		s, err := d.open(id, t, h)
		if err != nil {
			return nil, nil, d.refusal(err)
		}
		f, _ := s.join(ctx, l, h, mode) // the first feed is always taken
		s.start()
		return f, nil, nil
	}
	switch same := bytes.Equal(s.terms.Description, t.Description); {
	case !same && s.deserted():
		return nil, s.over, nil
	case !same:
		return nil, nil, otherInstrument(id)
	case s.terms.Folder != "" && s.terms.Folder != t.Folder:
		return nil, nil, wire.Refusef(wire.Busy, "pass %s is being made from a delivery in %s", id, s.terms.Folder)
	}
	f, err := s.join(ctx, l, h, mode)
	if f == nil && err == nil {
		return nil, s.over, nil
	}
	return f, nil, err
}

func otherInstrument(id store.PassID) error {
	return wire.Refusef(wire.Conflict, "pass %s exists, with detectors that are described differently: choose another name", id)
}

// open returns the session of a pass that has none.
func (d *Daemon) open(id store.PassID, t terms, h *wire.Hello) (*session, error) {
	d.opener.start()
	defer d.opener.stop()
	settings := d.settings.Load()
	s := newSession(d, id, t, h)
	from, err := d.recall(s)
	if err != nil {
		return nil, err
	}
	if s.config, err = s.terms.Processing.Pipeline(&h.Description); err != nil {
		return nil, wire.Refusef(wire.Invalid, "%v", err)
	}
	s.config.Workers = workers(settings.Config)
	finished := from != nil && from.Pass.Progress.Done
	s.memory = int64(h.BufferBytes())
	if !finished {
		err = d.storageRefusal()
	}
	if err == nil && !finished {
		err = s.readReferences(from != nil)
	}
	if err == nil && finished {
		err = d.budget.reserve(s.memory, settings.MaxMemory)
	} else if err == nil {
		err = s.reserve(settings.MaxMemory)
	}
	if err != nil {
		return nil, err
	}
	if from == nil {
		from, err = d.begin(s)
	}
	if err == nil {
		err = s.resume(from)
	}
	if err != nil {
		d.budget.release(s.memory)
		return nil, err
	}
	return s, nil
}

// reserve sets aside the memory of a session's pipeline. A sender may keep its detectors in step by their
// line numbers or by the ground, and offset_y is the distance between the two, so the skew bound is
// widened by it. If there is no room for that, only the second order can be taken.
func (s *session) reserve(limitMiB int64) error {
	wide := s.config
	wide.Skew += int(math.Ceil(math.Abs(wide.OffsetY)))
	if err := wide.Check(); err != nil {
		s.cramped = wire.Refusef(wire.Invalid, "%v", err)
	} else if !errors.As(s.d.budget.reserve(s.memory+wide.Memory(), limitMiB), &s.cramped) {
		s.config = wide
	}
	s.memory += s.config.Memory()
	if s.cramped == nil {
		return nil
	}
	return s.d.budget.reserve(s.memory, limitMiB)
}

// recall returns a session's checkpoint and gives it its old terms, or returns nil for a new pass.
func (d *Daemon) recall(s *session) (*store.Checkpoint, error) {
	// The welcome is an acknowledgement too, so it must not rest on a commit whose sync failed.
	if err := d.store.Sync(); err != nil {
		return nil, ofStorage(err)
	}
	from, err := d.store.Resume(s.id)
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var old terms
	if err := json.Unmarshal(from.Setup.Settings, &old); err != nil {
		return nil, fmt.Errorf("the settings of pass %s are lost or unreadable, so use another name: %w", s.id, err)
	}
	p, same := &from.Pass.Progress, bytes.Equal(old.Description, s.terms.Description)
	was, now := &old.Processing, &s.terms.Processing
	switch {
	case p.Lines == 0 && !p.Done && (!same || was.Spectra != now.Spectra || was.Overlap != now.Overlap || old.Folder != s.terms.Folder):
		// A false start holds nothing, and does not use up the name. Its terms may be why it could not start.
		return nil, d.shelf.Delete(s.id)
	case !p.Done && old.Folder != "" && s.terms.Folder == "":
		return nil, wire.Refusef(wire.Conflict, "pass %s is half made from a delivery in %s: deliver that again, or delete the pass", s.id, old.Folder)
	case !same:
		return nil, otherInstrument(s.id)
	}
	s.terms = old
	return from, nil
}

// begin adds a session's pass to the store.
func (d *Daemon) begin(s *session) (from *store.Checkpoint, err error) {
	image := filepath.Join(d.shelf.Dir(s.id), results.ImageName)
	if info, err := os.Stat(image); err == nil && info.Size() > 0 {
		return nil, wire.Refusef(wire.Conflict, "%s exists, although the database has no such pass: move it away, or choose another name", image)
	}
	setup := api.Setup(&s.config)
	r, err := d.store.Calibration(s.id.Instrument, setup.Geometry, 0)
	faults, _ := store.SplitFaults(err)
	switch applyOnly := s.config.Options.ApplyOnly; {
	case faults != nil && applyOnly:
		return nil, d.stuck(errors.New("the daemon only applies calibrations, and cannot read " + api.Mend(faults[0])))
	case faults != nil:
		s.warning = "this pass starts from no calibration and adds to none, since the daemon cannot read " + api.Mend(faults[0])
	case applyOnly && (errors.Is(err, store.ErrNotFound) || err == nil && !r.Calibration.Known()):
		return nil, wire.Refusef(wire.Invalid, "the daemon only applies calibrations, and has none for %s with geometry %s: import one", s.id.Instrument, setup.Geometry)
	}
	if err := s.keepReferences(); err != nil {
		return nil, err
	}
	if setup.Settings, err = json.Marshal(s.terms); err != nil {
		return nil, err
	}
	return d.store.Begin(s.id, setup)
}

// termsOf returns those of a stored pass. They are empty if there is none, or if it cannot be read, which attach reports.
func (d *Daemon) termsOf(id store.PassID) (t terms, ok bool) {
	setup, err := d.store.Setup(id)
	ok = err == nil && json.Unmarshal(setup.Settings, &t) == nil
	return t, ok
}
