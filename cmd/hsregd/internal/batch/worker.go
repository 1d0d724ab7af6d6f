package batch

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"github.com/hsregd/hsregd/stream/register"
)

const (
	// progressInterval is how often a worker tells the server that it is still at a job.
	progressInterval = 500 * time.Millisecond
	// fetchWait is how long a worker asks for a job at a time, and holds back one that it has tried before.
	fetchWait = time.Second
)

// Worker does the jobs of a queue.
type Worker struct {
	Machine
	Queue *Queue
	// Name says in an outcome who had the job.
	Name string
	Log  zerolog.Logger

	// id tells this run of the worker from all others.
	id string
}

// Run works until the context ends, and then hands back the jobs in hand. It fails only if the server turns it away for good.
func (w *Worker) Run(ctx context.Context) error {
	group, working := errgroup.WithContext(ctx)
	w.id = rand.Text()
	showLife := func() { _, _ = w.Queue.outcomes.PutString(working, presenceKeys+w.id, w.Name) } // the next one may get through
	showLife()
	defer repeat(patience, showLife)()
	for range w.Jobs {
		group.Go(func() error { return w.work(working) })
	}
	err := group.Wait()
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// work asks for one job at a time, so that none waits here while another worker is free.
func (w *Worker) work(ctx context.Context) error {
	var consumer jetstream.Consumer
	for ctx.Err() == nil {
		var delivered jetstream.Msg
		err := w.Queue.persist(ctx, func() (err error) {
			if consumer == nil {
				consumer, err = w.Queue.ensure(ctx)
			}
			if err == nil {
				delivered, err = next(consumer)
			}
			if delivered == nil {
				consumer = nil // the queue may be gone
			}
			return err
		})
		if delivered != nil {
			w.handle(ctx, delivered)
		}
		err = cmp.Or(err, w.Queue.denied())
		if err != nil {
			return err
		}
	}
	return nil
}

// next returns a job, or nil if there is none for a while. It is never cut short, since a job that was on its way would then
// reach nobody until the server gave up on it.
func next(consumer jetstream.Consumer) (jetstream.Msg, error) {
	delivered, err := consumer.Next(jetstream.FetchMaxWait(fetchWait))
	if errors.Is(err, nats.ErrTimeout) {
		return nil, nil
	}
	return delivered, err
}

// handle tries a job, records the outcome, and only then acknowledges it. An answer to the server that is lost costs
// nothing but time: the job is delivered again, and is then found finished.
func (w *Worker) handle(ctx context.Context, delivered jetstream.Msg) {
	m, deliveries, err := decode(delivered)
	if err != nil {
		w.Log.Error().Err(err).Msg("dropped a message that is no job")
		_ = delivered.Term()
		return
	}
	defer repeat(progressInterval, func() { _ = delivered.InProgress() })() // the next one may get through
	o := outcome{Pass: m.Job.Pass.Name, Phase: m.Job.Phase, Worker: w.Name, WorkerID: w.id, Deliveries: deliveries}
	if slices.Contains(m.Tried, w.id) {
		time.Sleep(fetchWait) // or the job would spin here while the others are busy
		o.HandedBack = true
	} else {
		w.try(ctx, m.Job, &o)
	}
	if w.record(ctx, m.ID, &o) == nil {
		_ = delivered.Ack()
	}
}

// try does a job, and completes its outcome.
func (w *Worker) try(ctx context.Context, j *job, o *outcome) {
	log := w.Log.With().Str("pass", j.Pass.Name).Str("phase", string(j.Phase)).Uint64("delivery", o.Deliveries).Logger()
	if o.Deliveries > maxFailures {
		o.Final = true
		o.Reason = fmt.Sprintf("it was handed out %d times, and each worker died or fell silent, as when memory runs out", maxFailures)
		log.Error().Str("error", o.Reason).Msg("set aside")
		return
	}
	log.Info().Msg("started")
	start := time.Now()
	err := w.do(ctx, j)
	switch {
	case err == nil:
		log.Info().Float64("seconds", time.Since(start).Seconds()).Msg("done")
	case ctx.Err() != nil:
		o.HandedBack = true
		log.Info().Msg("handed back")
	default:
		_, refused := errors.AsType[refusal](err)
		o.Reason, o.Costly, o.Final = err.Error(), !refused, errors.Is(err, register.ErrUnmeasured)
		log.Error().Err(err).Msg("failed")
	}
}

var validID = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[A-Z0-9]{1,64}\.[0-9]{1,12}$`) })

func decode(delivered jetstream.Msg) (m message, deliveries uint64, err error) {
	metadata, err := delivered.Metadata()
	if err != nil {
		return m, 0, err
	}
	err = json.Unmarshal(delivered.Data(), &m)
	if err == nil && (m.Job == nil || !validID().MatchString(m.ID)) {
		err = errors.New("it lacks a job or a valid id")
	}
	return m, metadata.NumDelivered, err
}

// repeat calls a function at intervals, until stop is called.
func repeat(interval time.Duration, call func()) (stop func()) {
	stopped := make(chan struct{})
	go func() {
		for ticks := time.Tick(interval); ; {
			select {
			case <-ticks:
				call()
			case <-stopped:
				return
			}
		}
	}()
	return func() { close(stopped) }
}

// record stores a try's outcome, unless it has one. A worker that is stopping makes one attempt.
func (w *Worker) record(ctx context.Context, id string, o *outcome) error {
	value, _ := json.Marshal(o) // texts and whole numbers can always be encoded
	return w.Queue.persist(ctx, func() error {
		attempt, cancel := context.WithTimeout(context.WithoutCancel(ctx), absence)
		defer cancel()
		_, err := w.Queue.outcomes.Create(attempt, id, value)
		if errors.Is(err, jetstream.ErrKeyExists) {
			return nil
		}
		return err
	})
}
