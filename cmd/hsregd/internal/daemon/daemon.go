// Package daemon is `hsregd serve`. It takes feeds, runs a pipeline for each open pass, makes the results
// durable, and tells operators and systemd how all that is going.
//
// A link is a source of lines. It attaches to a pass as a feed, and all the feeds of a pass share its
// session, whose output is the pipeline's sink.
//
// What does not touch a line is in the packages below: alarm, results, retention, rerun and watch.
package daemon

import (
	"context"
	"errors"
	"net"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/alarm"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/rerun"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/results"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/retention"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/watch"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/wire"
)

// errStopping ends the feeds and the passes of a daemon that is closed.
var errStopping = wire.Refusef(wire.Stopping, "the daemon is shutting down; the pass can be resumed once it is back")

// Daemon is a running daemon. Its methods may be called from any goroutine.
type Daemon struct {
	log      zerolog.Logger
	settings atomic.Pointer[settings]
	harness  harness
	started  time.Time
	store    *store.Store
	budget   budget

	feeds, apis []net.Listener
	web         *http.Server
	api         *api.Server
	connections atomic.Int32

	// ctx ends when the daemon stops. Close then waits for all the goroutines in work.
	ctx    context.Context
	stop   context.CancelCauseFunc
	work   sync.WaitGroup
	sweep  chan struct{} // asks for retention now
	closed func() error

	shelf     *results.Shelf
	alarms    alarms
	retention *retention.Keeper
	reruns    *rerun.Queue
	folders   []*watch.Folder
	// opener times the opening of a pass.
	opener stopwatch

	// mu guards what follows, and the parts of links and sessions that say so. It is never held for I/O.
	mu       sync.Mutex
	sessions map[store.PassID]*session
	links    []*link
	counts   counts
	storage  storageState
}

// alarms is the daemon's board, with the alarms that concern no single link or pass.
type alarms struct {
	*alarm.Board
	storage, reload, certificate, nats, opening *alarm.Alarm
}

func newAlarms(b *alarm.Board) alarms {
	return alarms{
		Board:       b,
		storage:     b.New(alarm.Storage, "", "no pass is opened until the disk can be written again: "),
		reload:      b.New(alarm.Reload, "", "the configuration was not reloaded, and the old one is still in force: "),
		certificate: b.New(alarm.Certificate, "", ""),
		nats:        b.New(alarm.NATS, "", ""),
		opening:     b.New(alarm.Stalled, "", ""),
	}
}

// harness holds what tests change.
type harness struct {
	store store.Options
	sink  func(*output) stream.Sink
	probe func(dir string) error
	// tick is the period of a session's supervision, and chores that of the daemon's. A pass that has work
	// in hand and finishes none of it for stall is stalled.
	tick, chores, stall time.Duration
	// greeting is the time that a connection has for its first message.
	greeting time.Duration
}

func newHarness() harness {
	return harness{
		sink: func(o *output) stream.Sink { return o }, probe: probe,
		tick: 100 * time.Millisecond, chores: time.Second, stall: 30 * time.Second, greeting: 10 * time.Second,
	}
}

// Start opens the state and the sockets, and returns once feeds are taken.
func Start(c *config.Config, log zerolog.Logger) (*Daemon, error) { return start(c, log, newHarness()) }

func start(c *config.Config, log zerolog.Logger, h harness) (*Daemon, error) {
	spareThreads()
	s, err := newSettings(c)
	if err != nil {
		return nil, err
	}
	d := &Daemon{
		harness: h, started: time.Now(), sweep: make(chan struct{}, 1),
		sessions: map[store.PassID]*session{}, counts: counts{instruments: map[string]*instrumentCounts{}, refusals: map[string]int{}, sampled: time.Now()},
	}
	d.log = log.Hook(zerolog.HookFunc(d.filterLog))
	d.settings.Store(s)
	if d.store, err = openStore(c.State, h.store); err != nil {
		return nil, err
	}
	removeLitter(c.State)
	d.ctx, d.stop = context.WithCancelCause(context.Background())
	d.closed = sync.OnceValue(d.close)
	d.shelf = &results.Shelf{State: c.State, Store: d.store}
	d.alarms = newAlarms(alarm.NewBoard(d.store, d.log))
	d.reruns = rerun.NewQueue(d.shelf, control{d}, d.alarms.Board, d.log)
	d.retention = &retention.Keeper{Shelf: d.shelf, InUse: control{d}.inUse, Log: d.log}
	d.web = d.newWebServer()
	if err = d.listen(); err == nil {
		d.reviewStore()
		err = d.openFolders()
	}
	if err == nil {
		d.reruns.Recall()
		err = d.openPacketLinks()
	}
	if err != nil {
		return nil, errors.Join(err, d.Close())
	}
	for _, socket := range d.feeds {
		d.work.Go(func() { d.accept(socket) })
	}
	for _, socket := range d.apis {
		d.work.Go(func() { d.serveWeb(socket) })
	}
	d.startChores()
	if c.NATS != (config.NATS{}) {
		d.work.Go(d.publishEvents)
	}
	d.log.Info().Str("state", c.State).Strs("feed", d.feedAddresses()).Str("http", d.HTTPAddress()).
		Int64("max_memory_mib", c.MaxMemory).Str("version", c.Version).Msg("ready")
	return d, nil
}

// FeedAddress returns the first address at which feeds are taken.
func (d *Daemon) FeedAddress() string { return addressOf(d.feeds[0]) }

// HTTPAddress returns the address of the API.
func (d *Daemon) HTTPAddress() string { return addressOf(d.apis[0]) }

func (d *Daemon) feedAddresses() []string { return lists.Map(d.feeds, addressOf) }

func (d *Daemon) sockets() []net.Listener { return slices.Concat(d.feeds, d.apis) }

// Close takes no more lines, commits every tile whose lines have come, and tells the senders. Passes that
// are not complete can be resumed by the next daemon.
func (d *Daemon) Close() error { return d.closed() }

func (d *Daemon) close() error {
	d.shelf.Names.Lock()
	d.stop(errStopping)
	d.shelf.Names.Unlock()
	for _, socket := range d.sockets() {
		_ = socket.Close() // nothing is lost with a socket that only listens
	}
	grace, cancel := context.WithTimeout(context.Background(), farewell)
	defer cancel()
	if d.web.Shutdown(grace) != nil {
		_ = d.web.Close() // cuts off the requests that would not end
	}
	d.work.Wait()
	d.alarms.Flush()
	d.budget.keep(nil)
	return d.store.Close()
}

// startChores starts all that recurs until the daemon stops. Each has a goroutine of its own, since a disk may hold up any.
func (d *Daemon) startChores() {
	const reviewChores = 10 // rounds between two looks for bad records
	every := func(period time.Duration, chore func()) {
		d.work.Go(func() {
			for d.pause(period) {
				chore()
			}
		})
	}
	round := d.harness.chores
	every(round, d.takeReadings)
	every(round, d.probeStorage)
	every(round, d.alarms.Flush)
	every(round*reviewChores, d.reviewStore)
	every(round, func() { d.reruns.SendQueued(d.ctx) })
	for _, folder := range d.folders {
		every(round, func() { folder.Look(d.ctx) })
	}
	d.work.Go(func() {
		for d.ctx.Err() == nil {
			d.retain()
			select {
			case <-d.ctx.Done():
			case <-d.sweep:
			case <-time.After(time.Minute):
			}
		}
	})
}

// takeReadings looks after the rates, the memory and the time that the opening of a pass takes.
func (d *Daemon) takeReadings() {
	now := time.Now()
	d.recordLoad(now)
	d.budget.trim(now)
	var stall error
	if d.opener.elapsed() > d.harness.stall {
		stall = errors.New("a pass is still being opened: the disk may hang")
	}
	d.alarms.opening.Set(stall)
}

// reviewStore looks for the alarms that follow from the records. It is also called when each pass ends, so that a bad one
// gets its event however soon the next one clears it.
func (d *Daemon) reviewStore() { d.alarms.Review(d.api.Overview) }

func (d *Daemon) retain() {
	s := d.settings.Load()
	d.retention.Sweep(d.ctx, s.KeepDays, s.KeepGiB)
}

// pause waits for some time, and reports whether the daemon is still running.
func (d *Daemon) pause(length time.Duration) bool {
	select {
	case <-d.ctx.Done():
		return false
	case <-time.After(length):
		return true
	}
}

// signal wakes whoever waits on a channel that holds one signal.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
