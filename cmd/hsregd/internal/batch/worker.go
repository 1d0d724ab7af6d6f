package batch

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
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
	// maxDeliveries is how often a job is tried, and retryDelay the wait after a failure, times the tries so far.
	maxDeliveries = 5
	retryDelay    = 250 * time.Millisecond
)

// Worker does the jobs of a queue.
type Worker struct {
	Machine
	Queue *Queue
	// Name says in an outcome who had the job.
	Name string
	Log  zerolog.Logger
}

// Run works until the context ends, and then hands back the jobs in hand. It fails only if the server turns it away for good.
func (w *Worker) Run(ctx context.Context) error {
	group, working := errgroup.WithContext(ctx)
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
	for {
		var delivered jetstream.Msg
		err := w.Queue.persist(ctx, func() (err error) {
			if consumer == nil {
				consumer, err = w.Queue.ensure(ctx)
			}
			if err == nil {
				delivered, err = next(ctx, consumer)
			}
			if delivered == nil {
				consumer = nil // the queue may be gone
			}
			return err
		})
		if err != nil {
			return err
		}
		if delivered != nil {
			w.handle(ctx, delivered)
		}
	}
}

// next returns a job, or nil if there is none for a while.
func next(ctx context.Context, consumer jetstream.Consumer) (jetstream.Msg, error) {
	waiting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	delivered, err := consumer.Next(jetstream.FetchContext(waiting))
	if errors.Is(err, nats.ErrTimeout) || errors.Is(err, context.DeadlineExceeded) {
		return nil, nil
	}
	return delivered, err
}

// handle does a job, records its outcome, and only then acknowledges it. An answer to the server that is lost costs
// nothing but time: the job is delivered again, and is then found finished.
func (w *Worker) handle(ctx context.Context, delivered jetstream.Msg) {
	m, deliveries, err := decode(delivered)
	if err != nil {
		w.Log.Error().Err(err).Msg("dropped a message that is no job")
		_ = delivered.Term()
		return
	}
	log := w.Log.With().Str("pass", m.Job.Pass.Name).Str("phase", string(m.Job.Phase)).Uint64("delivery", deliveries).Logger()
	defer reportProgress(delivered)()
	start := time.Now()
	if deliveries > maxDeliveries {
		err = fmt.Errorf("it was handed out %d times, and its last worker died or fell silent, as when memory runs out", maxDeliveries)
	} else {
		log.Info().Msg("started")
		err = w.do(ctx, m.Job)
	}
	o := outcome{Pass: m.Job.Pass.Name, Phase: m.Job.Phase, Worker: w.Name, Deliveries: deliveries}
	switch {
	case ctx.Err() != nil:
		log.Info().Msg("handed back")
		_ = delivered.Nak()
		return
	case err == nil:
		log.Info().Float64("seconds", time.Since(start).Seconds()).Msg("done")
	case deliveries < maxDeliveries && !errors.Is(err, register.ErrUnmeasured):
		log.Warn().Err(err).Msg("failed, and will be tried again")
		_ = delivered.NakWithDelay(time.Duration(deliveries) * retryDelay)
		return
	default:
		log.Error().Err(err).Msg("set aside")
		o.Reason = err.Error()
	}
	if w.record(ctx, m.ID, &o) == nil {
		_ = delivered.Ack()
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

// reportProgress keeps the server from handing a job to another worker, until stop is called.
func reportProgress(delivered jetstream.Msg) (stop func()) {
	stopped := make(chan struct{})
	go func() {
		for ticks := time.Tick(progressInterval); ; {
			select {
			case <-ticks:
				_ = delivered.InProgress() // the next one may get through
			case <-stopped:
				return
			}
		}
	}()
	return func() { close(stopped) }
}

// record stores a job's outcome, unless it has one.
func (w *Worker) record(ctx context.Context, id string, o *outcome) error {
	value, err := json.Marshal(o)
	if err != nil {
		return err
	}
	return w.Queue.persist(ctx, func() error {
		_, err := w.Queue.outcomes.Create(ctx, id, value)
		if errors.Is(err, jetstream.ErrKeyExists) {
			return nil
		}
		return err
	})
}
