// Package daemon is `hsregd serve`. It takes feeds, runs a pipeline for each open pass, makes the results
// durable, and tells operators and systemd how all that is going.
//
// A link is a source of lines. It attaches to a pass as a feed, and all the feeds of a pass share its
// session, whose output is the pipeline's sink.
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
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/wire"
)

// errStopping ends the feeds and the passes of a daemon that is closed.
var errStopping = wire.Refusef(wire.Stopping, "the daemon is shutting down; the pass can be resumed once it is back")

// Daemon is a running daemon. Its methods may be called from any goroutine.
type Daemon struct {
	log      zerolog.Logger
	level    atomic.Int32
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
	sweep  chan struct{}
	closed func() error

	// opening is held while a pass is opened or deleted.
	opening sync.Mutex
	opener  stopwatch
	// files is held for writing while a pass is deleted, or a rerun takes its place.
	files       sync.RWMutex
	rerunQueued chan struct{}
	alarms      alarmLog

	// mu guards what follows, and the parts of links and sessions that say so. It is never held for I/O.
	mu       sync.Mutex
	sessions map[store.PassID]*session
	links    []*link
	counts   counts
	storage  storageState
	reload   episode
	// unlisted is a time during which retention cannot read every pass.
	unlisted episode
	// certificates is a time during which TLS cannot work.
	certificates episode
	// nats is a time during which events cannot be published.
	nats    episode
	folders []*folderLink
	reruns  []*rerun
	history history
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
		sessions: map[store.PassID]*session{}, counts: newCounts(),
		rerunQueued: make(chan struct{}, 1), alarms: alarmLog{changed: make(chan struct{}, 1)},
		history: history{loads: map[string]*load{}, sampled: time.Now()},
	}
	d.log = log.Hook(zerolog.HookFunc(d.filterLog))
	d.adopt(s)
	if d.store, err = openStore(c.State, h.store); err != nil {
		return nil, err
	}
	removeLitter(c.State)
	d.ctx, d.stop = context.WithCancelCause(context.Background())
	d.closed = sync.OnceValue(d.close)
	d.web = d.newWebServer()
	d.recallAlarms()
	if err := d.listen(); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	d.reviewStore()
	d.recallReruns()
	if err := d.openPacketLinks(); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	err = d.openFolders()
	if err != nil {
		return nil, errors.Join(err, d.Close())
	}
	for _, socket := range d.feeds {
		d.work.Go(func() { d.accept(socket) })
	}
	for _, socket := range d.apis {
		d.work.Go(func() { d.serveWeb(socket) })
	}
	d.work.Go(d.doChores)
	d.work.Go(d.logAlarms)
	d.work.Go(d.runReruns)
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

func (d *Daemon) feedAddresses() (addresses []string) {
	for _, socket := range d.feeds {
		addresses = append(addresses, addressOf(socket))
	}
	return addresses
}

func (d *Daemon) sockets() []net.Listener { return slices.Concat(d.feeds, d.apis) }

// Close takes no more lines, commits every tile whose lines have come, and tells the senders. Passes that
// are not complete can be resumed by the next daemon.
func (d *Daemon) Close() error { return d.closed() }

func (d *Daemon) close() error {
	d.opening.Lock()
	d.stop(errStopping)
	d.opening.Unlock()
	for _, socket := range d.sockets() {
		_ = socket.Close() // nothing is lost with a socket that only listens
	}
	grace, cancel := context.WithTimeout(context.Background(), farewell)
	defer cancel()
	if d.web.Shutdown(grace) != nil {
		_ = d.web.Close() // cuts off the requests that would not end
	}
	d.work.Wait()
	d.noticeAlarms()
	d.writeAlarms()
	d.budget.keep(nil)
	return d.store.Close()
}

// doChores looks after the disk, the memory and the links' rates until the daemon stops.
func (d *Daemon) doChores() {
	ticker := time.NewTicker(d.harness.chores)
	defer ticker.Stop()
	for swept := (time.Time{}); ; {
		if time.Since(swept) > time.Minute {
			d.retain()
			swept = time.Now()
		}
		select {
		case <-d.ctx.Done():
			return
		case <-d.sweep:
			swept = time.Time{}
		case now := <-ticker.C:
			d.measureRates(now)
			d.recordLoad(now)
			d.budget.trim(now)
			d.probeStorage()
		}
	}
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
