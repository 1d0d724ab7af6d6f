package transport

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/hsregd/hsregd/stream/ccsds"
)

// tick is the longest that a source waits for packets, and so how soon a link notices silence or its end.
const tick = 50 * time.Millisecond

// source is one transport's receiving end.
type source interface {
	// next returns whole packets that are valid until the next call, or nil after about a tick.
	next(ctx context.Context) ([]byte, error)
	// describe fills in the source's part of a status.
	describe(s *Status)
	close() error
}

// Link receives one instrument's packets, in fixed memory.
type Link struct {
	source   source
	receiver *ccsds.Receiver
	handler  Handler
	gap      time.Duration
	// folder is the source, if that is one: unlike a socket, it can give its packets again.
	folder *folder
	diagnosis

	mu     sync.Mutex
	status Status
}

// Open binds the endpoint's socket, or makes its folder. Run must follow.
func Open(e Endpoint, layout ccsds.Layout, h Handler) (*Link, error) {
	l := &Link{handler: h, gap: layout.PassGap}
	receiver, err := ccsds.NewReceiver(layout, passes{h, l})
	if err != nil {
		return nil, err
	}
	l.receiver = receiver
	switch e.Kind {
	case Listen:
		l.source, err = listen(e.Address, &layout)
	case Dial:
		l.source = &dialler{connection: connection{layout: &layout, address: e.Address}}
	case UDP:
		l.source, err = listenUDP(e.Address, udpQueueBytes)
	case Folder:
		l.folder, err = openFolder(e.Address, layout, receiver.Behind, h)
		l.source = l.folder
	default:
		err = e.unknown()
	}
	if err != nil {
		return nil, err
	}
	l.publish(0)
	return l, nil
}

// Run receives until ctx ends. Then it closes the open pass, if any, and the link.
func (l *Link) Run(ctx context.Context) {
	var heard time.Time // when the latest sound packet came, or zero between passes
	for ctx.Err() == nil {
		packets, err := l.source.next(ctx)
		l.report(err)
		sound := l.status.Sound()
		err = l.receiver.Receive(packets)
		l.fail(err)
		// The clock is read after the handler returns: time spent on a slow pipeline is not silence.
		l.publish(len(packets))
		if l.status.Sound() > sound || l.folder != nil && l.folder.busy() {
			heard = time.Now()
		}
		l.report(l.news(&l.status))
		if errors.Is(err, ErrAgain) || !heard.IsZero() && (time.Since(heard) >= l.gap || l.folder != nil && l.folder.spent()) {
			l.rest()
			heard = time.Time{}
		}
	}
	if l.folder != nil {
		l.report(l.leave())
	}
	l.report(errors.Join(l.receiver.Flush(), l.source.close()))
	l.publish(0)
}

// rest closes the open pass, and puts away the files that it came from.
func (l *Link) rest() {
	if l.folder != nil && l.folder.interrupted() {
		l.fail(l.leave())
	} else {
		l.fail(l.receiver.Flush())
	}
	l.publish(0)
	l.report(l.news(&l.status))
	if l.folder != nil {
		l.report(l.folder.settle(l.status.Lines > l.rested.Lines, l.lost(&l.status)))
	}
	l.nextPass(&l.status)
	l.rested = l.status
	l.publish(0)
}

// leave closes the open pass as one whose files will be read again.
func (l *Link) leave() error {
	l.handler.LeavePass()
	return l.receiver.Abandon()
}

// passes is the handler as the link's receiver calls it. It has each pass's symptoms reported while
// that pass is open.
type passes struct {
	Handler
	link *Link
}

func (p passes) OpenPass(start time.Time) error {
	err := p.Handler.OpenPass(start)
	if err == nil {
		p.link.told = [len(symptoms)]bool{} // those among its first lines, which were held, are this pass's
	}
	return err
}

func (p passes) ClosePass() error {
	l := p.link
	l.publish(0)
	l.report(l.news(&l.status))
	l.nextPass(&l.status)
	return p.Handler.ClosePass()
}

// fail takes note of a handler's error.
func (l *Link) fail(err error) {
	if l.report(err); err != nil && l.folder != nil {
		l.folder.fail(err)
	}
}

func (l *Link) report(err error) {
	if err != nil {
		l.handler.Trouble(err)
	}
}

// publish brings the status up to date.
func (l *Link) publish(bytes int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.status.Stats = l.receiver.Stats()
	l.status.Bytes += uint64(bytes)
	l.source.describe(&l.status)
}

// Offset is [ccsds.Receiver.Offset]. Only the handler may call it.
func (l *Link) Offset() float64 { return l.receiver.Offset() }

// Status may be called from any goroutine.
func (l *Link) Status() Status {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.status
}

// pause waits for a while, or until ctx ends.
func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
