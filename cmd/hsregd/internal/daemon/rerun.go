package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/wire"
)

const rerunAlarm = "rerun"

var errCancelled = wire.Refusef(wire.Conflict, "the rerun was cancelled")

// rerun is a request to make a complete pass again. While it stands, whoever sends that pass feeds one of the
// name [store.PassID.Rerun], which takes the old one's place once it is whole. If the daemon has the pass's
// source, it sends that itself. The exported fields are kept in a file.
type rerun struct {
	// Replaces is the serial of the old result.
	Replaces   uint64            `json:"replaces"`
	Processing config.Processing `json:"processing"`

	id store.PassID
	// The daemon's lock guards the rest. queued says that the daemon is to send the source, and stop ends its sending.
	queued  bool
	stop    context.CancelCauseFunc
	failure episode
}

func (d *Daemon) requestPath(id store.PassID) string {
	return api.PassDir(d.settings.Load().State, id.Rerun()) + ".json"
}

func conflictf(format string, args ...any) error {
	return &api.Error{Status: http.StatusConflict, Message: fmt.Sprintf(format, args...)}
}

// rerunOf returns the request that stands for a pass, by either of its names, or nil.
func (d *Daemon) rerunOf(id store.PassID) *rerun {
	d.mu.Lock()
	defer d.mu.Unlock()
	i := slices.IndexFunc(d.reruns, func(r *rerun) bool { return r.id == id.Original() })
	if i < 0 {
		return nil
	}
	return d.reruns[i]
}

func (d *Daemon) session(id store.PassID) *session {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.sessions[id]
}

// Rerun implements [api.Control]. A request takes the place of an earlier one that is not running.
func (d *Daemon) Rerun(id store.PassID, changes map[string]string) (*api.Rerun, error) {
	r := &rerun{id: id, Processing: d.settings.Load().For(id.Instrument)}
	err := r.Processing.Change(changes)
	if err != nil {
		return nil, &api.Error{Status: http.StatusBadRequest, Message: err.Error()}
	}
	d.opening.Lock()
	defer d.opening.Unlock()
	err = d.dropRerun(id)
	if err != nil {
		return nil, err
	}
	old, err := d.store.Pass(id)
	if err != nil {
		return nil, err
	}
	if !old.Progress.Done {
		return nil, conflictf("pass %s is not complete: send the rest of it, or delete it", id)
	}
	r.Replaces = old.Serial
	err = r.save(d.requestPath(id))
	if err != nil {
		return nil, err
	}
	d.log.Info().Str("instrument", id.Instrument).Str("pass", id.Name).Msg("a rerun was requested")
	return d.enqueue(r), nil
}

// save writes the request durably. A crash may leave a part of it, which the next daemon discards.
func (r *rerun) save(path string) error {
	text, err := json.Marshal(r)
	if err == nil {
		err = makeFolder(filepath.Dir(path))
	}
	if err != nil {
		return err
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = file.Write(text)
	return errors.Join(err, file.Sync(), file.Close(), stream.SyncFolder(filepath.Dir(path)))
}

func (d *Daemon) enqueue(r *rerun) *api.Rerun {
	source, _ := d.settings.Load().source(r.id)
	d.mu.Lock()
	defer d.mu.Unlock()
	r.queued = source != nil
	d.reruns = append(d.reruns, r)
	signal(d.rerunQueued)
	return new(d.rerunRow(r))
}

// rerunRow describes a request. The daemon's lock is held.
func (d *Daemon) rerunRow(r *rerun) api.Rerun {
	row := api.Rerun{Instrument: r.id.Instrument, Pass: r.id.Name, Replaces: r.Replaces}
	switch {
	case r.stop != nil || d.sessions[r.id.Rerun()] != nil:
		row.State = api.RerunRunning
	case r.failure.cause != nil:
		row.State, row.Detail = api.RerunFailed, r.failure.cause.Error()
	case r.queued:
		row.State = api.RerunQueued
	default:
		row.State, row.Detail = api.RerunWaiting, "the daemon does not have its source: send the pass again, in the way that it first came"
	}
	return row
}

// CancelRerun implements [api.Control].
func (d *Daemon) CancelRerun(id store.PassID) error {
	for {
		d.opening.Lock()
		r, s := d.rerunOf(id), d.session(id.Rerun())
		if s == nil {
			defer d.opening.Unlock()
			if r == nil {
				return &api.Error{Status: http.StatusNotFound, Message: fmt.Sprintf("pass %s has no rerun, or that is complete already", id)}
			}
			return d.dropRerun(id)
		}
		d.opening.Unlock()
		s.pass.Abort(errCancelled)
		<-s.over
	}
}

// dropRerun removes a pass's request and what has been made for it, if anything. The caller holds d.opening.
func (d *Daemon) dropRerun(id store.PassID) error {
	if d.session(id.Rerun()) != nil {
		return conflictf("pass %s is being run again: wait for that, or cancel it", id)
	}
	err := d.completeRerun(id) // one that is whole may have begun to replace the files
	if err != nil {
		return err
	}
	// The request goes first: a copy without one is deleted at the next start, but half a copy cannot be resumed.
	err = d.forgetRerun(id)
	if err == nil {
		err = d.delete(id.Rerun())
	}
	if errors.Is(err, store.ErrNotFound) {
		return nil
	}
	return err
}

// forgetRerun ends a request.
func (d *Daemon) forgetRerun(id store.PassID) error {
	path := d.requestPath(id)
	err := os.Remove(path)
	if err == nil {
		err = stream.SyncFolder(filepath.Dir(path))
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	r := d.rerunOf(id)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.reruns = slices.DeleteFunc(d.reruns, func(other *rerun) bool { return other == r })
	if r != nil && r.stop != nil {
		r.stop(errCancelled)
	}
	return nil
}

// recallReruns takes up the requests that the last daemon left, and finishes what it had begun to replace.
func (d *Daemon) recallReruns() {
	passes := filepath.Join(d.settings.Load().State, "passes")
	suffix := store.PassID{}.Rerun().Name + ".json"
	names, _ := fs.Glob(os.DirFS(passes), "*/*"+suffix) // the pattern is valid
	for _, name := range names {
		r := new(rerun)
		r.id.Instrument, r.id.Name, _ = strings.Cut(strings.TrimSuffix(name, suffix), "/")
		text, err := os.ReadFile(d.requestPath(r.id))
		if err == nil {
			err = json.Unmarshal(text, r)
		}
		old, absent := d.store.Pass(r.id)
		if err != nil || errors.Is(absent, store.ErrNotFound) || absent == nil && old.Serial != r.Replaces {
			err = errors.Join(d.removeReplaced(r.id), d.dropRerun(r.id))
		} else {
			d.enqueue(r)
			err = d.completeRerun(r.id)
		}
		if err != nil {
			d.log.Error().Str("instrument", r.id.Instrument).Str("pass", r.id.Name).Err(err).Msg("a rerun cannot be taken up")
			d.failRerun(r.id, err)
		}
	}
	copies, _ := d.store.Passes(store.PassQuery{Reruns: true}) // a database that fails raises its own alarm
	for _, p := range copies {
		if d.rerunOf(p.ID) == nil {
			_ = d.delete(p.ID) // the next start or request tries again
		}
	}
}

// runReruns sends the sources of the queued requests, one at a time, until the daemon stops.
func (d *Daemon) runReruns() {
	for d.ctx.Err() == nil {
		ctx, stop := context.WithCancelCause(d.ctx)
		r := d.dequeue(stop)
		if r == nil {
			select {
			case <-d.rerunQueued:
			case <-d.ctx.Done():
			}
		} else {
			err := d.sendSource(ctx, r.id)
			if err != nil && ctx.Err() == nil {
				d.failRerun(r.id, err)
			}
			d.mu.Lock()
			r.stop = nil
			d.mu.Unlock()
		}
		stop(nil)
	}
}

func (d *Daemon) dequeue(stop context.CancelCauseFunc) *rerun {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, r := range d.reruns {
		if r.queued {
			r.queued, r.stop = false, stop
			return r
		}
	}
	return nil
}

func (d *Daemon) sendSource(ctx context.Context, id store.PassID) error {
	source, watch := d.settings.Load().source(id)
	if source == nil {
		return errors.New("its source has been taken away")
	}
	state := source.State()
	cubes, err := openWithin(ctx, source, watch)
	if err != nil {
		return err
	}
	defer cubes.Close()
	sender := fileSender{link: d.addLink("rerun", source.Paths[0]), id: id, cubes: cubes, unchanged: func() bool { return source.State() == state }}
	err = sender.send(ctx)
	if d.rerunOf(id) == nil {
		err = nil // the request's end has ended the sending
	}
	sender.link.close(err)
	return err
}

// failRerun raises the alarm of a request, which still stands.
func (d *Daemon) failRerun(id store.PassID, cause error) {
	r := d.rerunOf(id)
	if r != nil && !errors.Is(cause, errCancelled) {
		d.setAlarm(rerunAlarm, &r.failure, fmt.Errorf("pass %s could not be run again: %w", r.id.Name, cause))
	}
}
