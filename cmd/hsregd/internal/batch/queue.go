package batch

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// What the queue is called on the server. A job's subject is jobSubjects and a word for its batch.
const (
	streamName   = "HSREGD_JOBS"
	jobSubjects  = "hsregd.jobs."
	consumerName = "workers"
	bucketName   = "HSREGD_OUTCOMES"
)

const (
	defaultAckWait = 30 * time.Second
	// MinAckWait leaves room for a few of a worker's reports of progress to be late.
	MinAckWait = 4 * progressInterval
	// outcomeLife is how long the server remembers how a job ended.
	outcomeLife = 7 * 24 * time.Hour
	// patience is how long a request waits for its answer, and a batch for news before it asks.
	patience = 3 * time.Second
	// pause is the time between attempts to reach the server.
	pause = 250 * time.Millisecond
)

// message is a job on the queue.
type message struct {
	// ID is the key of its outcome. Each time that a batch asks for a job, it has another.
	ID  string `json:"id"`
	Job *job   `json:"job"`
}

// outcome is how a job ended.
type outcome struct {
	Pass  string `json:"pass"`
	Phase phase  `json:"phase"`
	// Reason is why it was set aside, and empty if it was done.
	Reason     string `json:"reason,omitempty"`
	Worker     string `json:"worker"`
	Deliveries uint64 `json:"deliveries"`
}

// Queue is a JetStream work queue of jobs, and a key-value bucket of their outcomes. The server hands out the jobs, and
// hands out again those whose workers fall silent.
type Queue struct {
	js       jetstream.JetStream
	stream   jetstream.Stream
	outcomes jetstream.KeyValue
	// say is told of trouble that is being waited out.
	say func(line string)
}

// OpenQueue makes whatever of the queue the server lacks. What it has is left as it is, so that an operator can choose
// replicas and limits; but an ackWait other than zero becomes the time after which a silent worker's job goes to another.
func OpenQueue(ctx context.Context, conn *nats.Conn, ackWait time.Duration, say func(line string)) (*Queue, error) {
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(patience))
	if err != nil {
		return nil, err
	}
	q := &Queue{js: js, say: say}
	consumer, err := q.ensure(ctx)
	if err == nil && ackWait != 0 {
		config := consumer.CachedInfo().Config
		config.AckWait = ackWait
		_, err = js.UpdateConsumer(ctx, streamName, config)
	}
	if err == nil {
		q.stream, err = js.Stream(ctx, streamName)
	}
	if err == nil {
		q.outcomes, err = js.KeyValue(ctx, bucketName)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot open the work queue; the server needs --jetstream, and this user the right to use it: %w", err)
	}
	return q, nil
}

// ensure makes the bucket, the stream and the consumer, unless they are there.
func (q *Queue) ensure(ctx context.Context) (jetstream.Consumer, error) {
	_, err := q.js.KeyValue(ctx, bucketName)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		_, err = q.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: bucketName, TTL: outcomeLife})
	}
	if err != nil {
		return nil, err
	}
	consumer, err := q.js.Consumer(ctx, streamName, consumerName)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		_, err = q.js.CreateStream(ctx, jetstream.StreamConfig{
			Name: streamName, Subjects: []string{jobSubjects + "*"}, Retention: jetstream.WorkQueuePolicy,
		})
	} else if !errors.Is(err, jetstream.ErrConsumerNotFound) {
		return consumer, err
	}
	if err != nil && !errors.Is(err, jetstream.ErrConsumerNotFound) {
		return nil, err
	}
	return q.js.CreateConsumer(ctx, streamName, jetstream.ConsumerConfig{
		Durable: consumerName, AckPolicy: jetstream.AckExplicitPolicy, AckWait: defaultAckWait, MaxAckPending: -1,
	})
}

// persist repeats a request until the server has answered it, or the context ends.
func (q *Queue) persist(ctx context.Context, request func() error) error {
	for tries := 0; ; tries++ {
		err := request()
		if err == nil || ctx.Err() != nil {
			return errors.Join(err, context.Cause(ctx))
		}
		if errors.Is(err, nats.ErrMaxPayload) || q.js.Conn().IsClosed() {
			return errors.Join(err, q.js.Conn().LastError())
		}
		if tries == 0 {
			q.say(fmt.Sprintf("waiting for the NATS server: %v", err))
		}
		time.Sleep(pause)
		_, _ = q.ensure(ctx) // the server may have lost its store; the next request tells
	}
}

// round is the jobs of one phase of a batch.
type round struct {
	*Queue
	subject, id string
	// pending has the jobs without an outcome, by their index.
	pending map[int]*job
	done    func(index int, err error)
	// sent counts the messages, and idle is set while the user knows that no worker is there.
	sent int
	idle bool
}

// run puts the jobs on the queue, and waits for their outcomes.
func (q *Queue) run(ctx context.Context, jobs []*job, done func(index int, err error)) error {
	batch := sha256.Sum256([]byte(jobs[0].Out))
	r := &round{Queue: q, subject: fmt.Sprintf("%s%x", jobSubjects, batch[:8]), id: newID(), pending: maps.Collect(slices.All(jobs)), done: done}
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
	err = r.submit(ctx)
	for updates := watcher.Updates(); err == nil && len(r.pending) > 0; {
		select {
		case entry, open := <-updates:
			if !open {
				updates = nil // reconcile finds the outcomes from now on
			}
			r.settle(entry)
		case <-time.After(patience):
			err = r.reconcile(ctx)
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
	}
	return err
}

func (r *round) withdraw(ctx context.Context) error {
	return r.stream.Purge(ctx, jetstream.WithPurgeSubject(r.subject))
}

func (r *round) key(index int) string { return fmt.Sprint(r.id, ".", index) }

// submit puts the pending jobs on the queue.
func (r *round) submit(ctx context.Context) error {
	for _, index := range slices.Sorted(maps.Keys(r.pending)) {
		data, err := json.Marshal(message{ID: r.key(index), Job: r.pending[index]})
		if err != nil {
			return err
		}
		r.sent++
		once := jetstream.WithMsgID(fmt.Sprint(r.id, r.sent))
		err = r.persist(ctx, func() error {
			_, err := r.js.Publish(ctx, r.subject, data, once)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// settle reports an outcome, unless it has been reported. The entry may be nil.
func (r *round) settle(entry jetstream.KeyValueEntry) {
	if entry == nil {
		return
	}
	index, err := strconv.Atoi(strings.TrimPrefix(entry.Key(), r.id+"."))
	if err != nil || r.pending[index] == nil {
		return
	}
	var o outcome
	err = json.Unmarshal(entry.Value(), &o)
	if err == nil && o.Reason != "" {
		err = errors.New(o.Reason)
	}
	delete(r.pending, index)
	r.done(index, err)
}

// reconcile looks into a silence. If the queue holds none of the jobs, then either their outcomes were missed, or the
// server has lost them, as in a power cut. Those are submitted again.
func (r *round) reconcile(ctx context.Context) error {
	var queued bool
	err := r.persist(ctx, func() error {
		consumer, err := r.ensure(ctx)
		if err != nil {
			return err
		}
		r.noteWorkers(consumer.CachedInfo())
		info, err := r.stream.Info(ctx, jetstream.WithSubjectFilter(r.subject))
		queued = err == nil && len(info.State.Subjects) > 0
		return err
	})
	if err != nil || queued {
		return err
	}
	for index := range r.pending {
		err = r.persist(ctx, func() error {
			entry, err := r.outcomes.Get(ctx, r.key(index))
			if errors.Is(err, jetstream.ErrKeyNotFound) {
				return nil
			} else if err == nil {
				r.settle(entry)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return r.submit(ctx)
}

// noteWorkers says so, once, if no worker has a job or asks for one.
func (r *round) noteWorkers(info *jetstream.ConsumerInfo) {
	idle := info.NumWaiting == 0 && info.NumAckPending == 0 && info.NumPending > 0
	if idle && !r.idle {
		r.say("waiting for a worker: start one with 'hsregd worker --nats URL --root DIR'")
	}
	r.idle = idle
}
