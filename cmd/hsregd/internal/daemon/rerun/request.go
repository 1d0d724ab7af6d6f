package rerun

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/alarm"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/results"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
)

// request asks for one pass to be made again. Its exported fields are kept in a file, so that it outlasts a restart.
type request struct {
	// Replaces is the serial of the old result.
	Replaces   uint64            `json:"replaces"`
	Processing config.Processing `json:"processing"`

	id      store.PassID
	failure *alarm.Alarm
	// The queue's lock guards the rest. queued says that the daemon is to send the source, and stop ends its sending.
	queued bool
	stop   context.CancelCauseFunc
}

func (q *Queue) requestPath(id store.PassID) string { return q.shelf.Dir(id.Rerun()) + ".json" }

// save writes a request durably. A crash may leave a part of it, which the next daemon discards.
func (r *request) save(path string) error {
	text, err := json.Marshal(r)
	if err == nil {
		err = results.MakeFolder(filepath.Dir(path))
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

// forget ends a request.
func (q *Queue) forget(id store.PassID) error {
	path := q.requestPath(id)
	err := os.Remove(path)
	if err == nil {
		err = stream.SyncFolder(filepath.Dir(path))
	}
	r := q.find(id)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	} else if r == nil {
		return nil
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.requests = slices.DeleteFunc(q.requests, func(other *request) bool { return other == r })
	r.failure.Set(nil)
	if r.stop != nil {
		r.stop(errCancelled)
	}
	return nil
}

// Recall takes up the requests that the last daemon left, finishes what it had begun to replace, and deletes the copies
// that have no request. It is called before any pass is opened.
func (q *Queue) Recall() {
	suffix := store.PassID{}.Rerun().Name + ".json"
	names, _ := fs.Glob(os.DirFS(filepath.Join(q.shelf.State, "passes")), "*/*"+suffix) // the pattern is valid
	for _, name := range names {
		r := new(request)
		r.id.Instrument, r.id.Name, _ = strings.Cut(strings.TrimSuffix(name, suffix), "/")
		text, err := os.ReadFile(q.requestPath(r.id))
		if err == nil {
			err = json.Unmarshal(text, r)
		}
		if err != nil || q.outdated(r) {
			err = errors.Join(q.shelf.RemoveReplaced(r.id), q.Drop(r.id))
		} else {
			q.enqueue(r)
			err = q.Complete(r.id)
		}
		if err != nil {
			q.log.Error().Str("instrument", r.id.Instrument).Str("pass", r.id.Name).Err(err).Msg("a rerun cannot be taken up")
			q.Fail(r.id, err)
		}
	}
	copies, _ := q.shelf.Store.Passes(store.PassQuery{Reruns: true}) // a database that fails raises its own alarm
	for _, p := range copies {
		if q.find(p.ID) == nil {
			_ = q.shelf.Delete(p.ID) // the next start or request tries again
		}
	}
}

// outdated reports whether the result that a request was to replace is gone.
func (q *Queue) outdated(r *request) bool {
	now, err := q.shelf.Store.Pass(r.id)
	return errors.Is(err, store.ErrNotFound) || err == nil && now.Serial != r.Replaces
}
