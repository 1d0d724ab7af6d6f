package batch

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/hsregd/hsregd/internal/lists"
)

// maxFailures is how many tries at a job may fail after work was spent on them, or end with their worker's death.
const maxFailures = 5

// round is the jobs of one phase of a batch, on a queue.
type round struct {
	*Queue
	subject, id string
	// pending has the jobs that have not ended, by the ID of their latest try. sent counts the tries.
	pending map[string]*errand
	sent    int
	done    func(index int, err error)
	// heard is when the user last had news, and idle is set while they know that no worker is there.
	heard time.Time
	idle  bool
}

// errand is a job, and what has come of it so far.
type errand struct {
	message
	index    int
	failures int
	reasons  []string
}

// run puts the jobs on the queue, and waits for their outcomes.
func (q *Queue) run(ctx context.Context, jobs []*job, done func(index int, err error)) error {
	batch := sha256.Sum256([]byte(jobs[0].Out))
	r := &round{Queue: q, subject: fmt.Sprintf("%s%x", jobSubjects, batch[:8]), id: rand.Text(), pending: map[string]*errand{}, done: done}
	// A batch that was killed has left its jobs on the queue. One that is stopped takes them off.
	err := q.persist(ctx, func() error { return r.withdraw(ctx) })
	if err != nil {
		return err
	}
	defer func() { _ = r.withdraw(context.WithoutCancel(ctx)) }() // or else the next batch does
	var watcher jetstream.KeyWatcher
	err = q.persist(ctx, func() (err error) {
		watcher, err = q.outcomes.Watch(ctx, r.id+".*", jetstream.IgnoreDeletes())
		return err
	})
	if err != nil {
		return err
	}
	defer func() { _ = watcher.Stop() }() // the server forgets it anyway
	for index := 0; err == nil && index < len(jobs); index++ {
		err = r.submit(ctx, &errand{message: message{Job: jobs[index]}, index: index})
	}
	r.heard = time.Now()
	for updates, checks := watcher.Updates(), time.Tick(patience); err == nil && len(r.pending) > 0; {
		select {
		case entry, open := <-updates:
			if !open {
				updates = nil // reconcile finds the outcomes from now on
			}
			err = r.settle(ctx, entry)
		case <-checks:
			err = r.reconcile(ctx)
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
	}
	return err
}

// withdraw takes the batch's jobs off the queue, one by one. After a purge of one subject, the consumer of server 2.9.10
// skips the jobs of every other batch too.
func (r *round) withdraw(ctx context.Context) error {
	for sequence := uint64(1); ; {
		queued, err := r.stream.GetMsg(ctx, sequence, jetstream.WithGetMsgSubject(r.subject))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil
		} else if err != nil {
			return err
		}
		// The server refuses if a worker has just finished the job.
		err = r.stream.DeleteMsg(ctx, queued.Sequence)
		if err != nil && !errors.Is(err, jetstream.ErrMsgDeleteUnsuccessful) {
			return err
		}
		sequence = queued.Sequence + 1
	}
}

// submit puts another try at a job on the queue.
func (r *round) submit(ctx context.Context, e *errand) error {
	delete(r.pending, e.ID)
	r.sent++
	e.ID = fmt.Sprint(r.id, ".", r.sent)
	r.pending[e.ID] = e
	data, err := json.Marshal(e.message)
	if err != nil {
		return err
	}
	return r.persist(ctx, func() error {
		_, err := r.js.Publish(ctx, r.subject, data, jetstream.WithMsgID(e.ID))
		return err
	})
}

// end reports a job's result.
func (r *round) end(e *errand, err error) {
	delete(r.pending, e.ID)
	r.heard = time.Now()
	r.done(e.index, err)
}

// settle takes in an outcome, unless it is known or the entry is nil. A job that a worker could not do goes round until
// one can, or every living worker has tried it.
func (r *round) settle(ctx context.Context, entry jetstream.KeyValueEntry) error {
	if entry == nil || r.pending[entry.Key()] == nil {
		return nil
	}
	e := r.pending[entry.Key()]
	var o outcome
	err := json.Unmarshal(entry.Value(), &o)
	if o.Final {
		err = errors.New(o.Reason)
	}
	if err != nil || o.Reason == "" && !o.HandedBack {
		r.end(e, err)
		return nil
	}
	isNews := e.note(&o)
	if len(e.Tried) == 0 {
		return r.submit(ctx, e)
	}
	var untried []string
	err = r.persist(ctx, func() (err error) {
		untried, err = r.livingWorkers(ctx, entry.Created())
		return err
	})
	if err != nil {
		return err
	}
	untried = slices.DeleteFunc(untried, func(id string) bool { return slices.Contains(e.Tried, id) })
	if len(untried) == 0 || e.failures >= maxFailures {
		r.end(e, errors.New(strings.Join(e.reasons, "; ")))
		return nil
	}
	if isNews {
		r.say(fmt.Sprintf("%s waits for another worker, since %s cannot do it: %s", e.Job.Pass.Name, o.Worker, o.Reason))
	}
	return r.submit(ctx, e)
}

// note records a try that failed, and reports whether its reason is a new one.
func (e *errand) note(o *outcome) (isNews bool) {
	if o.HandedBack {
		return false
	}
	if !slices.Contains(e.Tried, o.WorkerID) {
		e.Tried = append(e.Tried, o.WorkerID)
	}
	if o.Costly {
		e.failures++
	}
	if slices.Contains(e.reasons, o.Reason) {
		return false
	}
	e.reasons = append(e.reasons, o.Reason)
	return true
}

// reconcile looks whether the server still has any of the jobs to hand out. If not, then their outcomes were missed, or it has
// lost them in a power cut, or has given them up by the consumer's own max_deliver. Those are submitted again.
func (r *round) reconcile(ctx context.Context) error {
	var alive bool
	err := r.persist(ctx, func() error {
		consumer, err := r.ensure(ctx)
		if err != nil {
			return err
		}
		state := consumer.CachedInfo()
		r.explainWait(state)
		info, err := r.stream.Info(ctx, jetstream.WithSubjectFilter(r.subject))
		alive = err == nil && len(info.State.Subjects) > 0 && (state.NumPending > 0 || state.NumAckPending > 0)
		return err
	})
	if err != nil || alive {
		return err
	}
	return lists.Each(slices.Sorted(maps.Keys(r.pending)), func(id string) error { return r.findOrRepeat(ctx, r.pending[id]) })
}

// findOrRepeat settles a try that is no longer on the queue.
func (r *round) findOrRepeat(ctx context.Context, e *errand) error {
	var entry jetstream.KeyValueEntry
	err := r.persist(ctx, func() (err error) {
		entry, err = r.outcomes.Get(ctx, e.ID)
		if errors.Is(err, jetstream.ErrKeyNotFound) {
			return nil
		}
		return err
	})
	if err != nil || entry != nil {
		return cmp.Or(err, r.settle(ctx, entry))
	}
	e.failures++
	if e.failures < maxFailures {
		return r.submit(ctx, e)
	}
	r.end(e, errors.New("the server keeps dropping it: its workers die, or the consumer's max_deliver or filter keeps it from them"))
	return nil
}

// explainWait says so, once, if no worker has a job or asks for one, and after each silent minute how the queue stands.
func (r *round) explainWait(c *jetstream.ConsumerInfo) {
	idle := c.NumWaiting == 0 && c.NumAckPending == 0 && c.NumPending > 0
	switch {
	case idle && !r.idle:
		r.say("waiting for a worker: start one with 'hsregd worker --nats URL --root DIR'")
	case time.Since(r.heard) > time.Minute:
		r.heard = time.Now()
		r.say(fmt.Sprintf("waiting for %d jobs; of all batches' jobs %d are queued and %d with workers, and %d workers are free (paused: %t)",
			len(r.pending), c.NumPending, c.NumAckPending, c.NumWaiting, c.Paused))
	}
	r.idle = idle
}
