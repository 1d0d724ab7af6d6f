package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/confine"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/alarm"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/ccsds/transport"
	"github.com/hsregd/hsregd/stream/wire"
)

// packetLink makes feeds of the passes that come in space packets. It is its transport's handler, and so
// serves one goroutine.
type packetLink struct {
	*link
	config    *config.CCSDS
	kind      transport.Kind
	transport *transport.Link

	// open is the feed of the open pass. unfinished says that its lines so far are not all of it.
	open       *feed
	unfinished bool
	// refused says that the open pass has refused a line.
	refused bool

	// causes has the troubles since the open pass began, and alarm lasts until a pass has had none.
	causes []string
	alarm  *alarm.Alarm
	// trouble is the latest of them. The daemon's lock guards it.
	trouble error
}

// checkPacketLink refuses a link that strangers could use, or whose passes could never be opened.
func checkPacketLink(c *config.Config, l *config.CCSDS) error {
	e, layout, hello, processing := l.Endpoint(), l.Layout(), l.Hello(""), c.For(l.Instrument)
	if e.Kind != transport.Folder && !l.Insecure {
		if local, err := staysLocal(e); err != nil {
			return err
		} else if !local {
			return fmt.Errorf("%s is not a loopback address, and space packets bear no credentials: if the network is trusted, set insecure = true in this link", e.Address)
		}
	}
	pipeline, err := processing.Pipeline(&hello.Description)
	if err != nil {
		return err
	}
	pipeline.Workers = workers(c)
	return new(budget).reserve(pipeline.Memory()+int64(hello.BufferBytes())+transport.Memory(e.Kind, &layout), c.MaxMemory)
}

// staysLocal reports whether only this machine can send to a socket's endpoint.
func staysLocal(e transport.Endpoint) (bool, error) {
	if device, ok := e.Multicast(); ok {
		return device == "lo", nil
	}
	return loopback(e.Address)
}

// openPacketLinks starts the configured links, which run until the daemon stops.
func (d *Daemon) openPacketLinks() error {
	s := d.settings.Load()
	for i := range s.CCSDS {
		c := &s.CCSDS[i]
		e, layout := c.Endpoint(), c.Layout()
		p := &packetLink{config: c, kind: e.Kind}
		err := d.budget.reserve(transport.Memory(e.Kind, &layout), s.MaxMemory)
		if err == nil {
			p.transport, err = transport.Open(e, layout, p)
		}
		if err != nil {
			return fmt.Errorf("ccsds link %d: %w", i+1, err)
		}
		p.link = d.addLink("ccsds-"+string(e.Kind), p.transport.Status().Address)
		p.alarm = d.alarms.New(alarm.Packets, c.Instrument, p.link.kind+" "+p.peer+": ")
		d.mu.Lock()
		p.packets, p.id.Instrument = p, c.Instrument
		d.mu.Unlock()
		d.log.Info().Str("instrument", c.Instrument).Str(string(e.Kind), p.peer).Msg("taking space packets")
		d.work.Go(func() { p.transport.Run(d.ctx) })
	}
	return nil
}

// OpenFile opens a file of the link's folder, which is confined as a watched one is. It implements [transport.FileOpener].
func (p *packetLink) OpenFile(path string) (file *os.File, err error) {
	roots, err := confine.NewRoots([]string{p.config.Folder})
	if err != nil {
		return nil, err
	}
	err = roots.Read(p.d.ctx, []string{path}, func(context.Context) (err error) {
		file, err = os.Open(path)
		return err
	})
	return file, err
}

// OpenPass attaches to a pass. While there is no room for one, a TCP sender is made to wait.
func (p *packetLink) OpenPass(start time.Time) (err error) {
	hello, mode := p.config.Hello(p.passName(start)), stream.Shared
	hello.OffsetY = p.offset(hello)
	if p.kind == transport.UDP {
		mode = stream.Lossy
	}
	p.unfinished, p.refused = false, false
	for {
		if p.open, err = p.d.attach(p.d.ctx, p.link, hello, mode); err == nil {
			p.opened()
			return nil
		}
		if err = again(err); !errors.Is(err, transport.ErrAgain) || p.kind == transport.UDP || p.kind == transport.Folder {
			return err
		}
		p.Trouble(err)
		if !p.d.pause(p.d.harness.chores) {
			return err
		}
	}
}

// offset returns what the detectors' phase adds to a pass's displacement along track. A pass that is known keeps
// the offset that it was begun with, since other packets, or another pass before it, may give a slightly different one.
func (p *packetLink) offset(h *wire.Hello) float64 {
	if old, known := p.d.termsOf(store.PassID{Instrument: h.Instrument, Name: h.Pass}); known {
		return old.OffsetY
	}
	return p.transport.Offset()
}

// passName is the time of the first packet. Without a time code it is that of its arrival, or its file's
// name, so that a file that is read again resumes its pass.
func (p *packetLink) passName(start time.Time) string {
	switch {
	case !start.IsZero():
		return transport.PassName(start)
	case p.kind == transport.Folder:
		name := filepath.Base(p.transport.Status().Peer)
		return strings.TrimSuffix(name, filepath.Ext(name))
	}
	return transport.PassName(time.Now())
}

// Line pushes a line. One that an open pass refuses costs only itself, unless it shows that the pass's
// name was used for other data.
func (p *packetLink) Line(line stream.Line) error {
	if p.unfinished {
		return nil
	}
	f := p.open
	err := again(f.Push(line))
	switch {
	case err == nil:
	case errors.Is(err, errStopping) && p.kind != transport.Folder:
		// A sender on a socket cannot resume, so the pass is finished with what it has.
	case errors.Is(err, transport.ErrAgain) || f.pass == nil || line.Number < f.from.Detectors[line.Detector].Next:
		p.unfinished = true
		return err
	case !p.refused:
		p.refused = true
		return fmt.Errorf("%w: a line was left out: %s", transport.ErrPartial, err.Error())
	}
	return nil
}

// LeavePass keeps the open pass from being finished.
func (p *packetLink) LeavePass() { p.unfinished = true }

// ClosePass returns once the pass is durable, so that the next starts from what this one has learnt.
func (p *packetLink) ClosePass() error {
	f := p.open
	defer f.Close()
	if p.open = nil; f.pass == nil || p.unfinished {
		return nil
	}
	f.Finish()
	<-f.over
	if f.err != nil {
		return again(f.err)
	}
	lost := 0
	for _, d := range f.pass.Stats().Detectors {
		lost += d.Late + d.Dropped
	}
	if lost > 0 {
		return fmt.Errorf("%w: %d came too late for it, or faster than they could be written", transport.ErrPartial, lost)
	}
	if p.trouble == nil { // only this goroutine changes it
		p.alarm.Set(nil)
	}
	return nil
}

// again marks a refusal that may not last.
func again(err error) error {
	if refusal, ok := errors.AsType[*wire.Refusal](err); ok && refusal.Retry {
		return fmt.Errorf("%w; %w", err, transport.ErrAgain)
	}
	return err
}
