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
	// rested is the counts when the latest pass closed, and warned says that diagnose has spoken since.
	rested ccsds.Stats
	warned bool

	mu     sync.Mutex
	status Status
}

// Open binds the endpoint's socket, or makes its folder. Run must follow.
func Open(e Endpoint, layout ccsds.Layout, h Handler) (*Link, error) {
	receiver, err := ccsds.NewReceiver(layout, h)
	if err != nil {
		return nil, err
	}
	l := &Link{receiver: receiver, handler: h, gap: layout.PassGap}
	switch e.Kind {
	case Listen:
		l.source, err = listen(e.Address)
	case Dial:
		l.source = &dialler{address: e.Address}
	case UDP:
		l.source, err = listenUDP(e.Address, udpQueueBytes)
	case Folder:
		l.folder, err = openFolder(e.Address, layout)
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
		err = l.receiver.Receive(packets)
		l.fail(err)
		// The clock is read after the handler returns: time spent on a slow pipeline is not silence.
		if l.publish(len(packets)) || l.folder != nil && l.folder.busy() {
			heard = time.Now()
		}
		l.diagnose()
		if errors.Is(err, ErrAgain) || !heard.IsZero() && (time.Since(heard) >= l.gap || l.folder != nil && l.folder.spent()) {
			l.rest()
			heard = time.Time{}
		}
	}
	if l.folder != nil {
		l.handler.LeavePass()
	}
	l.report(errors.Join(l.receiver.Flush(), l.source.close()))
	l.publish(0)
}

// rest closes the open pass, and puts away the files that it came from.
func (l *Link) rest() {
	if l.folder != nil && l.folder.interrupted() {
		l.handler.LeavePass()
	}
	l.fail(l.receiver.Flush())
	now := l.receiver.Stats()
	if l.folder != nil {
		l.report(l.folder.settle(now.Lines > l.rested.Lines))
	}
	l.rested, l.warned = now, false
	l.publish(0)
}

// diagnose tells, once for each pass, of packets that do not fit the layout.
func (l *Link) diagnose() {
	switch now := &l.status.Stats; {
	case l.warned:
		return
	case now.BadCRC > l.rested.BadCRC:
		l.report(errors.New("a packet has a wrong CRC; if all have, check whether they end in a CRC-16/CCITT-FALSE"))
	case now.WrongSize > l.rested.WrongSize:
		l.report(errors.New("a line has the wrong size: check the samples, bands, bits, secondary header and CRC"))
	case now.Malformed > l.rested.Malformed:
		l.report(errors.New("a packet is cut short, is no space packet, or lacks its secondary header"))
	default:
		return
	}
	l.warned = true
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

// publish brings the status up to date, and reports whether a sound packet has come since it last did.
func (l *Link) publish(bytes int) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	before := l.status.Sound()
	l.status.Stats = l.receiver.Stats()
	l.status.Bytes += uint64(bytes)
	l.source.describe(&l.status)
	return l.status.Sound() > before
}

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
