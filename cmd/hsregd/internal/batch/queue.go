package batch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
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
	// presenceKeys and a worker's ID make the key in the bucket by which it shows that it lives.
	presenceKeys = "workers."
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
	// absence is how long a worker counts as living after its last sign of life.
	absence = 5 * patience
	// storeBytes bounds the stream and the bucket in an account that demands a bound. It holds some 100,000 jobs.
	storeBytes = 64 << 20
	// errMaxBytesRequired is the server's code for that demand.
	errMaxBytesRequired jetstream.ErrorCode = 10113
)

// message is one try at a job.
type message struct {
	// ID is the key of its outcome. Each try has another.
	ID  string `json:"id"`
	Job *job   `json:"job"`
	// Tried has the IDs of the workers that could not do the job, and are to pass it on.
	Tried []string `json:"tried,omitempty"`
}

// outcome is how a try ended.
type outcome struct {
	Pass  string `json:"pass"`
	Phase phase  `json:"phase"`
	// Reason is why it failed. Final says that the job would fail on any worker, and Costly that the work had begun.
	Reason string `json:"reason,omitempty"`
	Final  bool   `json:"final,omitempty"`
	Costly bool   `json:"costly,omitempty"`
	// HandedBack says that the worker left the job to others, since it was stopping or had tried it before.
	HandedBack bool   `json:"handed_back,omitempty"`
	Worker     string `json:"worker"`
	WorkerID   string `json:"worker_id"`
	Deliveries uint64 `json:"deliveries"`
}

// Queue is a JetStream work queue of jobs, and a key-value bucket of their outcomes. The server hands a message out again
// only if its worker falls silent. Any other try ends in an outcome, and the batch decides whether there is another: the
// server would count an orderly hand-back as a crash, and give a job straight back to the worker that cannot do it.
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
	// A server that is slow is waited for. One that refuses is not.
	var refused error
	err = q.persist(ctx, func() error {
		refused = q.open(ctx, ackWait)
		if errors.Is(refused, context.DeadlineExceeded) {
			return refused
		}
		return nil
	})
	if err = cmp.Or(err, refused); err != nil {
		return nil, fmt.Errorf("cannot open the work queue; the server needs --jetstream, and this user the right to use it: %w", err)
	}
	return q, nil
}

func (q *Queue) open(ctx context.Context, ackWait time.Duration) error {
	consumer, err := q.ensure(ctx)
	if err == nil && ackWait != 0 {
		config := consumer.CachedInfo().Config
		config.AckWait = ackWait
		_, err = q.js.UpdateConsumer(ctx, streamName, config)
	}
	if err == nil {
		q.stream, err = q.js.Stream(ctx, streamName)
	}
	if err == nil {
		q.outcomes, err = q.js.KeyValue(ctx, bucketName)
	}
	return err
}

// ensure makes the bucket, the stream and the consumer, unless they are there.
func (q *Queue) ensure(ctx context.Context) (jetstream.Consumer, error) {
	_, err := q.js.KeyValue(ctx, bucketName)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		err = boundIfDemanded(func(maxBytes int64) error {
			_, err := q.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: bucketName, TTL: outcomeLife, MaxBytes: maxBytes})
			return err
		})
	}
	if err != nil {
		return nil, err
	}
	consumer, err := q.js.Consumer(ctx, streamName, consumerName)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		err = boundIfDemanded(func(maxBytes int64) error {
			_, err := q.js.CreateStream(ctx, jetstream.StreamConfig{
				Name: streamName, Subjects: []string{jobSubjects + "*"}, Retention: jetstream.WorkQueuePolicy,
				MaxBytes: maxBytes, Discard: jetstream.DiscardNew,
			})
			return err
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

// boundIfDemanded creates a stream without a bound where it may, since the server sets a bound's bytes aside.
func boundIfDemanded(create func(maxBytes int64) error) error {
	err := create(0)
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok && refusal.ErrorCode == errMaxBytesRequired {
		return create(storeBytes)
	}
	return err
}

// denied returns the server's complaint if this user lacks a permission. The request itself only meets silence.
func (q *Queue) denied() error {
	if err := q.js.Conn().LastError(); errors.Is(err, nats.ErrPermissionViolation) {
		return err
	}
	return nil
}

// persist repeats a request until the server has answered it, has turned this user away, or the context ends.
func (q *Queue) persist(ctx context.Context, request func() error) error {
	for said := ""; ; {
		err := request()
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil || q.denied() != nil:
			return cmp.Or(context.Cause(ctx), q.denied(), err)
		case errors.Is(err, nats.ErrMaxPayload) || q.js.Conn().IsClosed():
			return errors.Join(err, q.js.Conn().LastError())
		case err.Error() != said:
			said = err.Error()
			q.say("waiting for the NATS server: " + said)
		}
		time.Sleep(pause)
		_, _ = q.ensure(ctx) // the server may have lost its store; the next request tells
	}
}

// livingWorkers returns the IDs of the workers that were there at a moment of the server's clock.
func (q *Queue) livingWorkers(ctx context.Context, at time.Time) (ids []string, err error) {
	ctx, cancel := context.WithTimeout(ctx, absence)
	defer cancel()
	watcher, err := q.outcomes.Watch(ctx, presenceKeys+"*", jetstream.IgnoreDeletes())
	if err != nil {
		return nil, err
	}
	defer func() { _ = watcher.Stop() }() // the server forgets it anyway
	for entry := range watcher.Updates() {
		if entry == nil { // the end of those that are stored
			return ids, nil
		}
		if at.Sub(entry.Created()) < absence {
			ids = append(ids, strings.TrimPrefix(entry.Key(), presenceKeys))
		}
	}
	return nil, errors.New("the list of workers broke off")
}
