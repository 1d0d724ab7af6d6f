package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/cubeinfo"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/watch"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/delivery"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/wire"
)

var errChanged = wire.Refusef(wire.Invalid, "its files changed while they were read")

// folderKind is the kind of a watched folder's link.
const folderKind = "folder"

// openFolders opens the watched folders, each with a link.
func (d *Daemon) openFolders() error {
	s := d.settings.Load()
	for i, w := range s.Watch {
		l := d.addLink(folderKind, w.Folder)
		l.id.Instrument = w.Instrument
		folder, err := watch.Open(s.Config, w, l, d.alarms.Board, d.log)
		if err != nil {
			return fmt.Errorf("watch %d: %w", i+1, err)
		}
		d.folders = append(d.folders, folder)
		d.log.Info().Str("instrument", w.Instrument).Str("folder", w.Folder).Msg("watching for cubes and products")
	}
	return nil
}

// Send implements [watch.Link]. Half a pass that an earlier delivery of the name has left makes way for other data.
func (l *link) Send(ctx context.Context, id store.PassID, cubes delivery.Cubes, unchanged func() bool) error {
	send := func() error { return (&fileSender{l, id, cubes, unchanged}).send(ctx) }
	err := send()
	if refusal, ok := errors.AsType[*wire.Refusal](err); !ok || refusal.Code != wire.Conflict || !slices.Contains(l.HalfMade(), id.Name) {
		return err
	}
	control{l.d}.Abort(id, errChanged)
	if err := (control{l.d}).DeletePass(id); err != nil && !errors.Is(err, store.ErrNotFound) {
		return err
	}
	return send()
}

// HalfMade implements [watch.Link].
func (l *link) HalfMade() (names []string) {
	passes, _ := l.d.store.Passes(store.PassQuery{Instrument: l.id.Instrument}) // a database that fails raises its own alarm
	for _, p := range passes {
		if p.Progress.Done || p.Progress.Lines == 0 {
			continue
		}
		if t, _ := l.d.termsOf(p.ID); t.Folder == l.peer {
			names = append(names, p.ID.Name)
		}
	}
	return names
}

// fileSender gives a pass the lines of two cubes, as a sender on a socket would.
type fileSender struct {
	link  *link
	id    store.PassID
	cubes [2]cube.Reader
	// unchanged reports whether the files are as they were before they were opened.
	unchanged func() bool
}

// send returns nil once the pass is durable. It waits out the refusals that may not last, until ctx ends.
func (s *fileSender) send(ctx context.Context) error {
	d := s.link.d
	hello := &wire.Hello{Instrument: s.id.Instrument, Pass: s.id.Name}
	if err := cubeinfo.Introduce(hello, &s.cubes, true, false); err != nil {
		return err
	}
	for _, c := range s.cubes {
		for _, warning := range c.Info().Warnings {
			d.log.Warn().Str("instrument", s.id.Instrument).Str("pass", s.id.Name).Str("file", c.Info().Name).Msg(warning)
		}
	}
	for {
		err := s.try(ctx, hello)
		refusal, ok := errors.AsType[*wire.Refusal](err)
		if !ok || !refusal.Retry || ctx.Err() != nil {
			return err
		}
		s.link.Say(s.id.Name + " waits: " + refusal.Reason)
		d.pause(d.harness.chores)
	}
}

// try attaches once. It starts at line 0, so that all which the pass has already is compared.
func (s *fileSender) try(ctx context.Context, hello *wire.Hello) error {
	f, err := s.link.d.attach(ctx, s.link, hello, stream.Shared)
	if err != nil {
		return err
	}
	defer f.Close()
	s.link.Say("")
	if f.warning != "" {
		f.log.Warn().Msg(f.warning)
	}
	err = s.sendLines(f, hello)
	if err != nil || f.pass == nil {
		return err
	}
	f.stop()
	select {
	case <-f.over:
		return f.err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (s *fileSender) sendLines(f *feed, hello *wire.Hello) error {
	config, scan := hello.Config(stream.SWIR), cube.ScanLines(s.cubes, nil)
	swir := s.cubes[stream.SWIR].Info()
	lines := [2]int{swir.Lines, s.cubes[stream.VNIR].Info().Lines}
	timeOf := cubeinfo.LineTimes(hello, swir.Start, swir.LineRate)
	read := func(d stream.Detector, number int) (stream.Line, error) {
		line, err := scan(d, number)
		switch {
		case (number == lines[d]-1 || err != nil) && !s.unchanged():
			return line, abort(f, errChanged)
		case err != nil:
			return line, abort(f, wire.Refusef(wire.Invalid, "%v", err))
		case !swir.Start.IsZero() && swir.LineRate > 0:
			line.Time = timeOf(d, number)
		}
		return line, nil
	}
	return config.Play(f.ctx, stream.Playback{To: lines, Read: read, Push: f.Push, End: f.end})
}

// abort ends a feed's session, so that finish_abandoned cannot call the pass complete.
func abort(f *feed, cause *wire.Refusal) error {
	if f.pass != nil {
		f.pass.Abort(cause)
		<-f.over // or the next delivery could join it, and share its fate
	}
	return cause
}

// Say implements [watch.Link].
func (l *link) Say(detail string) {
	l.d.mu.Lock()
	defer l.d.mu.Unlock()
	l.detail = detail
}
