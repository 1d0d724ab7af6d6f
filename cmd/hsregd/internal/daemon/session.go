package daemon

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/results"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/wire"
)

// maxFeeds leaves room for a connection for each detector, and for one more of each that is dead but not
// yet known to be.
const maxFeeds = 4

// session is a pass while it is open. That of a finished pass has no pipeline and one feed, whose lines
// it only compares with those that the pass had.
type session struct {
	d      *Daemon
	id     store.PassID
	log    zerolog.Logger
	alarms passAlarms
	terms  terms
	config stream.Config
	maps   [2]*cube.Map
	// memory covers the pipeline and the first feed.
	memory int64
	// cramped is why the pipeline cannot hold the lines that offset_y spans, if so.
	cramped *wire.Refusal
	opened  time.Time
	dir     string
	from    store.Progress
	warning string
	sums    [2]sums
	// serial and lineBytes, the size of a line of the cube, are as they were recorded when the pass began.
	serial    uint64
	lineBytes int

	pipeline *stream.Pipeline
	pass     *stream.Pass
	output   *output
	// joined sums up the join of the tiles since the session opened.
	joined stream.Join
	// verifying counts the reads of the cube that compare it with its checksum.
	verifying atomic.Int64
	// over is closed once the pass has ended and the session is gone. err is then nil, or a refusal.
	over chan struct{}
	err  error
	left chan struct{} // a feed has left

	// The daemon's lock guards the rest.
	feeds    []*feed
	advice   string
	verdict  *verdict.Summary // nil until the session has completed the pass
	progress store.Progress
	// closed says of each detector that some feed has ended it.
	closed [2]bool
	// halfDone says that a feed of a single detector has ended it, and so owes nothing more.
	halfDone, ending bool
	rate             meter
}

func newSession(d *Daemon, id store.PassID, t terms, h *wire.Hello) *session {
	return &session{
		d: d, id: id, terms: t, maps: h.Maps, opened: time.Now(), over: make(chan struct{}), left: make(chan struct{}, 1),
		dir: d.shelf.Dir(id), alarms: newPassAlarms(d.alarms.Board, id),
		log: d.log.With().Str("instrument", id.Instrument).Str("pass", id.Name).Logger(),
	}
}

// session returns that of an open pass, or nil.
func (d *Daemon) session(id store.PassID) *session {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.sessions[id]
}

// resume opens the pass's files and its pipeline at a checkpoint.
func (s *session) resume(from *store.Checkpoint) (err error) {
	s.from, s.serial, s.lineBytes = from.Pass.Progress, from.Pass.Serial, from.Pass.LineBytes
	s.progress = s.from
	if s.from.Done {
		return s.review()
	}
	if err := s.d.shelf.Resumable(&from.Pass); errors.Is(err, api.ErrCube) {
		return err
	}
	err = results.MakeFolder(s.dir)
	for d := range s.sums {
		if err == nil {
			err = s.sums[d].resume(results.SumsPath(s.dir, stream.Detector(d)), s.from.Detectors[d].Next, s.from.Lines > 0)
		}
	}
	if err == nil {
		s.output, err = openOutput(s, &from.Carry.Calibration)
	}
	if err == nil {
		s.pipeline, err = s.d.budget.pipeline(s.config)
	}
	if err != nil {
		s.closeFiles()
		return err
	}
	from.Carry.Pass = calib.PassOf(s.id.Original().Name)
	s.pass = s.pipeline.Resume(streamProgress(&s.from), from.Tile, &from.Carry, s.d.harness.sink(s.output))
	return nil
}

// start makes the session known, and supervises it.
func (s *session) start() {
	if s.pass == nil {
		s.log.Info().Msg("comparing a finished pass with what is sent again")
		return
	}
	s.d.mu.Lock()
	s.d.sessions[s.id] = s
	s.d.counts.of(s.id.Instrument)
	s.d.mu.Unlock()
	s.log.Info().Int("line", s.from.Lines).Stringer("geometry", api.Geometry(&s.config)).Int64("memory_mib", mib(s.memory)).Msg("pass opened")
	s.d.work.Go(s.supervise)
}

// join adds a feed. It returns neither a feed nor an error if the session is ending.
func (s *session) join(ctx context.Context, l *link, h *wire.Hello, mode stream.Mode) (*feed, error) {
	settings := s.d.settings.Load()
	s.d.mu.Lock()
	defer s.d.mu.Unlock()
	if s.ending {
		return nil, nil
	}
	f := &feed{session: s, link: l, only: h.Only, changed: make(chan struct{}, 1)}
	if len(s.feeds) > 0 {
		f.buffer = int64(h.BufferBytes())
		if err := s.d.budget.reserve(f.buffer, settings.MaxMemory); err != nil {
			return nil, err
		}
	}
	if len(s.feeds) >= maxFeeds {
		s.feeds[len(s.feeds)-maxFeeds].cancel(wire.Refusef(wire.Busy, "%d newer connections have joined pass %s", maxFeeds, s.id))
	}
	for d := range s.progress.Detectors {
		f.asked[d] = firstAsked(&s.progress, d)
		f.shown[d].asked.next = f.asked[d]
	}
	if mode == stream.Shared && settings.SilenceTimeout.Duration > 0 && s.cramped == nil {
		mode = stream.Separate // too much skew is a silent detector, which the supervisor gives its time
	}
	if f.ctx, f.cancel = context.WithCancelCause(ctx); s.pass != nil {
		f.way = s.pass.Feed(f.ctx, mode)
	}
	s.feeds = append(s.feeds, f)
	l.feed = f
	return f, nil
}

// deserted reports that the session has no feed and will not wait for one.
func (s *session) deserted() bool {
	s.d.mu.Lock()
	defer s.d.mu.Unlock()
	return s.ending || len(s.feeds) == 0 && !s.halfDone && !s.d.settings.Load().FinishAbandoned
}

// committed publishes a durable checkpoint.
func (s *session) committed(c *stream.Checkpoint, progress *store.Progress, outcome calib.Outcome) {
	var unknown error
	if c.Result != nil {
		q := &c.Result.Tile.Quality
		s.log.Debug().Int("line", c.First).Stringer("verdict", q.Verdict).Str("reason", q.Reason).
			Float32("dx", q.MeanDX).Float32("dy", q.MeanDY).Float32("residual", q.Residual).Msg("tile committed")
		if outcome == calib.Stepped {
			s.log.Warn().Int("line", c.First).Float32("dx", q.MeanDX).Float32("dy", q.MeanDY).
				Msg("the alignment has changed, and a new version of the calibration begins")
		}
		if q.Verdict == calib.Unknown && q.Fault == "" {
			unknown = errors.New("lines are written uncorrected, since there is no calibration and nothing could be measured: " + q.Reason)
		}
	}
	s.alarms.unregistered.Set(unknown)
	s.d.storageWorks()
	s.d.mu.Lock()
	defer s.d.mu.Unlock()
	s.d.counts.of(s.id.Instrument).addTile(c, outcome)
	s.progress = *progress
	for _, f := range s.feeds {
		signal(f.changed)
	}
}

// conclude gives back all that the session holds, once its pass is over.
func (s *session) conclude() {
	d, err := s.d, s.pass.Wait()
	d.mu.Lock()
	s.ending = true
	d.mu.Unlock()
	s.closeFiles()
	err = s.concludeRerun(err)
	s.alarms.end()
	d.reviewStore()
	if err != nil {
		s.err = d.refusal(err)
	}
	stats := s.pass.Stats()
	d.budget.keep(s.pipeline)
	d.budget.release(s.memory)

	result := "complete"
	if errors.Is(err, errStopping) || errors.Is(err, errDeserted) {
		result = "suspended"
	} else if err != nil {
		result = "failed"
	}
	d.mu.Lock()
	delete(d.sessions, s.id)
	d.counts.of(s.id.Instrument).addPass(&stats, result)
	p := s.progress
	d.mu.Unlock()
	s.log.Info().AnErr("cause", err).Int("lines", p.Lines).Int("swir_gaps", p.Detectors[stream.SWIR].Gaps).Int("vnir_gaps", p.Detectors[stream.VNIR].Gaps).
		Stringer("took", time.Since(s.opened).Round(time.Millisecond)).Msg("pass " + result)
	close(s.over)
	signal(d.sweep)
}

func (s *session) closeFiles() {
	for d := range s.sums {
		s.sums[d].close()
	}
	if s.output != nil {
		s.output.close()
		s.output.quality.close()
	}
}
