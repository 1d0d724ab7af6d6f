// Package rerun keeps the requests to make complete passes again. While one stands, whoever sends that pass feeds a copy
// named by [store.PassID.Rerun], which takes the old result's place once it is whole. If the daemon has the pass's
// source, the queue has that sent.
package rerun

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"

	"github.com/rs/zerolog"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/alarm"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/results"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream/wire"
)

var errCancelled = wire.Refusef(wire.Conflict, "the rerun was cancelled")

// Passes is what a queue needs of the daemon.
type Passes interface {
	IsOpen(id store.PassID) bool
	// Abort ends a pass if it is open, and returns when it no longer is.
	Abort(id store.PassID, cause error)
	// Source returns a function that sends a pass again from the files that it came in, or nil if there are none.
	Source(id store.PassID) func(context.Context) error
}

// Queue holds the requests. Any goroutine may use it. The caller of Route, Complete and Drop holds the shelf's Names.
type Queue struct {
	shelf  *results.Shelf
	passes Passes
	alarms *alarm.Board
	log    zerolog.Logger

	// mu guards requests, which has the oldest first.
	mu       sync.Mutex
	requests []*request
}

// NewQueue returns a queue that is empty until Recall.
func NewQueue(shelf *results.Shelf, passes Passes, alarms *alarm.Board, log zerolog.Logger) *Queue {
	return &Queue{shelf: shelf, passes: passes, alarms: alarms, log: log}
}

// find returns the request that stands for a pass, by either of its names, or nil.
func (q *Queue) find(id store.PassID) *request {
	q.mu.Lock()
	defer q.mu.Unlock()
	return lists.First(q.requests, func(r *request) bool { return r.id == id.Original() })
}

// Has reports whether a pass is to be run again.
func (q *Queue) Has(id store.PassID) bool { return q.find(id) != nil }

// Add makes a request, in the place of an earlier one that is not running.
func (q *Queue) Add(id store.PassID, p config.Processing) (*api.Rerun, error) {
	q.shelf.Names.Lock()
	defer q.shelf.Names.Unlock()
	err := q.Drop(id)
	if err != nil {
		return nil, err
	}
	old, err := q.shelf.Store.Pass(id)
	if err != nil {
		return nil, err
	}
	if !old.Progress.Done {
		return nil, api.Failf(http.StatusConflict, "pass %s is not complete: send the rest of it, or delete it", id)
	}
	r := &request{id: id, Replaces: old.Serial, Processing: p}
	err = r.save(q.requestPath(id))
	if err != nil {
		return nil, err
	}
	q.log.Info().Str("instrument", id.Instrument).Str("pass", id.Name).Msg("a rerun was requested")
	return new(q.enqueue(r)), nil
}

func (q *Queue) enqueue(r *request) api.Rerun {
	r.failure = q.alarms.New(alarm.Rerun, r.id.Instrument, "")
	r.queued = q.passes.Source(r.id) != nil
	q.mu.Lock()
	defer q.mu.Unlock()
	q.requests = append(q.requests, r)
	return q.row(r)
}

// Rows describes the requests.
func (q *Queue) Rows() []api.Rerun {
	q.mu.Lock()
	defer q.mu.Unlock()
	return lists.Map(q.requests, q.row)
}

func (q *Queue) row(r *request) api.Rerun {
	row := api.Rerun{Instrument: r.id.Instrument, Pass: r.id.Name, Replaces: r.Replaces}
	switch failure := r.failure.Cause(); {
	case r.stop != nil || q.passes.IsOpen(r.id.Rerun()):
		row.State = api.RerunRunning
	case failure != nil:
		row.State, row.Detail = api.RerunFailed, failure.Error()
	case r.queued:
		row.State = api.RerunQueued
	default:
		row.State, row.Detail = api.RerunWaiting, "the daemon does not have its source: send the pass again, in the way that it first came"
	}
	return row
}

// Route returns the name under which a pass that is sent is stored, and how it is processed. Both stay as they are given
// unless it is to be run again.
func (q *Queue) Route(id store.PassID, p config.Processing) (_ store.PassID, _ config.Processing, err error) {
	if q.Has(id) && !q.passes.IsOpen(id.Rerun()) {
		err = q.Complete(id) // a failure of the disk may have left it whole, but not in place
	}
	if r := q.find(id); r != nil {
		return id.Rerun(), r.Processing, err
	}
	return id, p, err
}

// Complete puts a pass's rerun in its place if that is whole, and then ends the request. It goes on from wherever an
// earlier call was cut short.
func (q *Queue) Complete(id store.PassID) error {
	err := q.shelf.Store.Sync()
	if err != nil {
		return err
	}
	if fresh, unread := q.shelf.Store.Pass(id.Rerun()); unread == nil && fresh.Progress.Done {
		if err := q.shelf.Replace(id); err != nil {
			return err
		}
		q.log.Info().Str("instrument", id.Instrument).Str("pass", id.Name).Msg("a rerun has replaced the old result")
	}
	if r := q.find(id); r == nil || !q.outdated(r) {
		return nil
	}
	err = q.shelf.RemoveReplaced(id)
	if err != nil {
		return err
	}
	return q.forget(id)
}

// Fail raises the alarm of a request, which still stands.
func (q *Queue) Fail(id store.PassID, cause error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, r := range q.requests {
		if r.id == id && !errors.Is(cause, errCancelled) {
			r.failure.Set(fmt.Errorf("pass %s could not be run again: %w", id.Name, cause))
		}
	}
}

// Cancel gives up a request, and stops its pass if that is open.
func (q *Queue) Cancel(id store.PassID) error {
	q.shelf.Names.Lock()
	defer q.shelf.Names.Unlock()
	for q.passes.IsOpen(id.Rerun()) {
		q.shelf.Names.Unlock() // the pass needs it to end
		q.passes.Abort(id.Rerun(), errCancelled)
		q.shelf.Names.Lock()
	}
	if !q.Has(id) {
		return api.Failf(http.StatusNotFound, "pass %s has no rerun, or that is complete already", id)
	}
	return q.Drop(id)
}

// Drop removes a pass's request and what has been made for it, if anything. It fails while the rerun is open.
func (q *Queue) Drop(id store.PassID) error {
	if q.passes.IsOpen(id.Rerun()) {
		return api.Failf(http.StatusConflict, "pass %s is being run again: wait for that, or cancel it", id)
	}
	err := q.Complete(id) // one that is whole may have begun to replace the files
	if err == nil {
		err = q.forget(id) // first: a copy without a request is deleted at the next start, but half a copy cannot be resumed
	}
	if err == nil {
		err = q.shelf.Delete(id.Rerun())
	}
	if errors.Is(err, store.ErrNotFound) {
		return nil
	}
	return err
}

// SendQueued sends the sources of the queued requests, one at a time, until there are none or ctx ends.
func (q *Queue) SendQueued(ctx context.Context) {
	for ctx.Err() == nil && q.sendNext(ctx) {
	}
}

// sendNext sends the source of the oldest queued request, and reports whether there was one.
func (q *Queue) sendNext(ctx context.Context) bool {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	r := q.dequeue(stop)
	if r == nil {
		return false
	}
	err := errors.New("its source has been taken away")
	if send := q.passes.Source(r.id); send != nil {
		err = send(ctx)
	}
	if err != nil && ctx.Err() == nil {
		q.Fail(r.id, err)
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	r.stop = nil
	return true
}

func (q *Queue) dequeue(stop context.CancelCauseFunc) *request {
	q.mu.Lock()
	defer q.mu.Unlock()
	r := lists.First(q.requests, func(r *request) bool { return r.queued })
	if r != nil {
		r.queued, r.stop = false, stop
	}
	return r
}
