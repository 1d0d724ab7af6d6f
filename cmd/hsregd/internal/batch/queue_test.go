package batch

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/broker"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/broker/brokertest"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/delivery"
)

func openQueue(t testing.TB, server *brokertest.Server) *Queue {
	conn, err := (&broker.Options{URL: server.URL}).Connect("test")
	must(t, err)
	t.Cleanup(conn.Close)
	q, err := OpenQueue(t.Context(), conn, 0, func(string) {})
	must(t, err)
	return q
}

// patient returns a context whose deadline takes the place of the queue's short one, which a busy machine may miss.
func patient(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	t.Cleanup(cancel)
	return ctx
}

// startWorker starts a worker that lives until stop is called or the test ends, and returns once it is known to the queue.
func startWorker(t testing.TB, server *brokertest.Server, roots ...string) (stop func()) {
	w := &Worker{Machine: Machine{Jobs: 1, Roots: roots}, Queue: openQueue(t, server), Name: rand.Text(), Log: zerolog.Nop()}
	ctx, stop := context.WithCancel(t.Context())
	news, err := w.Queue.outcomes.Watch(patient(t), presenceKeys+"*")
	must(t, err)
	var running sync.WaitGroup
	running.Go(func() {
		err := w.Run(ctx)
		if err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(running.Wait)
	for entry := range news.Updates() {
		if entry != nil && string(entry.Value()) == w.Name {
			break
		}
	}
	must(t, news.Stop())
	return stop
}

// configured starts a server with a configuration, and returns it with the URL of the user lab.
func configured(t *testing.T, config string) *brokertest.Server {
	path := filepath.Join(t.TempDir(), "nats.conf")
	must(t, os.WriteFile(path, []byte(config), 0o666))
	server := brokertest.Start(t, "--config", path)
	server.URL = strings.Replace(server.URL, "//", "//lab:trial@", 1)
	return server
}

// finishedJob returns a job whose result is there, so that it costs only its way through the queue.
func finishedJob(t testing.TB) *job {
	j := &job{Phase: learning, Out: folder(t.TempDir()), Pass: delivery.Delivery{Name: "a", Paths: []string{t.TempDir()}}}
	must(t, errors.Join(os.MkdirAll(j.Out.lessons(), 0o777), os.WriteFile(j.lessonPath(), nil, 0o666)))
	return j
}

// submit runs jobs in the background, and returns a function that waits for their errors.
func submit(t *testing.T, q *Queue, jobs ...*job) func() []error {
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	failures, ended := make([]error, len(jobs)), make(chan error, 1)
	go func() { ended <- q.run(ctx, jobs, func(index int, err error) { failures[index] = err }) }()
	return func() []error {
		defer cancel()
		must(t, <-ended)
		return failures
	}
}

func take(t *testing.T, q *Queue) jetstream.Msg {
	consumer, err := q.ensure(patient(t))
	must(t, err)
	delivered, err := consumer.Next(jetstream.FetchMaxWait(5 * time.Minute))
	must(t, err)
	return delivered
}

func TestQueueSetsAsideAJobThatKillsItsWorkers(t *testing.T) {
	t.Parallel()
	server := brokertest.Start(t)
	q := openQueue(t, server)
	wait := submit(t, q, finishedJob(t))
	for range maxFailures {
		must(t, take(t, q).Nak()) // as the server does after a silence
	}
	startWorker(t, server)
	if err := wait()[0]; err == nil || !strings.Contains(err.Error(), "died") {
		t.Errorf("the job ended with %v", err)
	}
}

func TestQueueSetsAsideBadJobsWithTheirReasons(t *testing.T) {
	t.Parallel()
	server, good := brokertest.Start(t), finishedJob(t)
	q := openQueue(t, server)
	_, err := q.js.Publish(patient(t), jobSubjects+"other", []byte("no job"))
	must(t, err)
	startWorker(t, server)
	jobs, reasons := []*job{good}, []string{"<nil>"}
	for reason, spoil := range map[string]func(*job){
		"absolute":   func(j *job) { j.Out += "/.." },
		"pass name":  func(j *job) { j.Pass.Name = "../a" },
		"instrument": func(j *job) { j.Instrument = "/../a" },
		"key":        func(j *job) { j.Key = "/../a" },
		"same paths": func(j *job) { j.Out += "/elsewhere" },
	} {
		bad := *good
		spoil(&bad)
		jobs, reasons = append(jobs, &bad), append(reasons, reason)
	}
	for i, err := range submit(t, q, jobs...)() {
		if !strings.Contains(fmt.Sprint(err), reasons[i]) {
			t.Errorf("got %v, want %q", err, reasons[i])
		}
	}
}

func TestQueueSubmitsAgainWhatTheServerLost(t *testing.T) {
	t.Parallel()
	server := brokertest.Start(t)
	q := openQueue(t, server)
	wait := submit(t, q, finishedJob(t))
	take(t, q)
	must(t, errors.Join(q.js.DeleteKeyValue(patient(t), bucketName), q.js.DeleteStream(patient(t), streamName)))
	startWorker(t, server)
	must(t, wait()[0])
}

func TestQueueOutlastsAConsumersOwnMaxDeliver(t *testing.T) {
	t.Parallel()
	server := brokertest.Start(t)
	q := openQueue(t, server)
	must(t, q.js.DeleteConsumer(patient(t), streamName, consumerName))
	_, err := q.js.CreateConsumer(patient(t), streamName, jetstream.ConsumerConfig{
		Durable: consumerName, AckPolicy: jetstream.AckExplicitPolicy, AckWait: MinAckWait, MaxDeliver: 1,
	})
	must(t, err)
	wait := submit(t, q, finishedJob(t))
	take(t, q) // by a worker that dies
	startWorker(t, server)
	must(t, wait()[0])
}

func TestQueueWaitsForTheWorkerThatCanDoAJob(t *testing.T) {
	t.Parallel()
	server := brokertest.Start(t)
	startWorker(t, server, "/elsewhere")
	startWorker(t, server)
	must(t, errors.Join(submit(t, openQueue(t, server), slices.Repeat([]*job{finishedJob(t)}, 24)...)()...))
}

func TestQueueKeepsOneBatchsJobsWhenAnotherLeaves(t *testing.T) {
	t.Parallel()
	q := openQueue(t, brokertest.Start(t))
	for _, batch := range []string{"stays", "leaves", "leaves", "stays"} {
		_, err := q.js.Publish(patient(t), jobSubjects+batch, nil)
		must(t, err)
	}
	must(t, (&round{Queue: q, subject: jobSubjects + "leaves"}).withdraw(patient(t)))
	consumer, err := q.ensure(patient(t))
	must(t, err)
	if left := consumer.CachedInfo().NumPending; left != 2 {
		t.Fatalf("%d jobs are left to hand out, want 2", left)
	}
	for range 2 {
		if subject := take(t, q).Subject(); subject != jobSubjects+"stays" {
			t.Errorf("a job of %s is left", subject)
		}
	}
}

func TestQueueIsMadeInAnAccountThatDemandsBounds(t *testing.T) {
	t.Parallel()
	server := configured(t, "accounts {A {users: [{user: lab, password: trial}], jetstream {max_file: 1G, max_bytes_required: true}}}")
	startWorker(t, server)
	must(t, submit(t, openQueue(t, server), finishedJob(t))()[0])
}

func TestQueueNamesThePermissionThatIsLacking(t *testing.T) {
	t.Parallel()
	server := configured(t, `authorization {users: [{user: lab, password: trial, permissions: {publish: {deny: ["hsregd.>", "$JS.API.CONSUMER.MSG.NEXT.>"]}}}]}`)
	worker := &Worker{Machine: Machine{Jobs: 1}, Queue: openQueue(t, server), Log: zerolog.Nop()}
	for subject, err := range map[string]error{
		jobSubjects: openQueue(t, server).run(t.Context(), []*job{finishedJob(t)}, nil),
		"MSG.NEXT":  worker.Run(t.Context()),
	} {
		if !errors.Is(err, nats.ErrPermissionViolation) || !strings.Contains(err.Error(), subject) {
			t.Errorf("got %v, want a complaint about %s", err, subject)
		}
	}
}

func TestRunsOfOneJobLeaveOneWholeResult(t *testing.T) {
	j := &job{Phase: writing, Out: folder(t.TempDir()), Pass: delivery.Delivery{Name: "a"}}
	lock, err := j.Out.take()
	must(t, err)
	defer func() { must(t, lock.Close()) }()
	_, err = j.Out.take()
	if err == nil && runtime.GOOS == "linux" {
		t.Error("a second batch was let into the folder")
	}
	for version := range 10 {
		j.Key = fmt.Sprint(version)
		var runs sync.WaitGroup
		stages, failures := make([]string, 4), make([]error, 4)
		for i := range stages {
			stages[i] = filepath.Join(j.Out.staging(), rand.Text())
			must(t, os.Mkdir(stages[i], 0o777))
			must(t, saveJSON(filepath.Join(stages[i], receiptName), receipt{Key: j.Key}))
		}
		for i, stage := range stages {
			runs.Go(func() { failures[i] = j.publish(stage) })
		}
		runs.Wait()
		if err := errors.Join(failures...); err != nil || !j.finished() {
			t.Fatalf("version %d is not there: %v", version, err)
		}
		sweep(j.Out.staging(), nil)
	}
}

// BenchmarkQueue gives the cost of a job that has nothing to do: its message, its delivery, its outcome and its acknowledgement.
func BenchmarkQueue(b *testing.B) {
	for _, workers := range []int{1, 100} {
		b.Run(fmt.Sprint("workers=", workers), func(b *testing.B) {
			server := brokertest.Start(b)
			for range workers {
				startWorker(b, server)
			}
			q, jobs := openQueue(b, server), slices.Repeat([]*job{finishedJob(b)}, b.N)
			b.ResetTimer()
			must(b, q.run(b.Context(), jobs, func(_ int, err error) { must(b, err) }))
			b.StopTimer()
		})
	}
}

func FuzzJobsStayInTheirFolder(f *testing.F) {
	f.Add(`{"Phase":"write","Pass":{"Name":"a","Paths":["/in/a"]},"Out":"/out","Instrument":"b","Key":"0f"}`)
	f.Fuzz(func(t *testing.T, text string) {
		var j job
		if json.Unmarshal([]byte(text), &j) != nil || j.check() != nil {
			return
		}
		if filepath.Dir(j.lessonPath()) != j.Out.lessons() || filepath.Dir(j.Out.path(j.Pass.Name)) != string(j.Out) ||
			filepath.Dir(j.Out.calibration(j.Instrument)) != string(j.Out) {
			t.Errorf("%+v leaves its folder", j)
		}
	})
}

func TestTextIsNoFormula(t *testing.T) {
	for text, want := range map[string]string{"=1+1": "'=1+1", "\t@a": " '@a", "a;-1": "a;'-1", "a\r\n=b": "a  =b", "1-2": "1-2"} {
		if got := textCell(text); got != want {
			t.Errorf("%q becomes %q, want %q", text, got, want)
		}
	}
}
