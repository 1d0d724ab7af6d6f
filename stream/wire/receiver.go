package wire

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/hsregd/hsregd/stream"
)

// Receiver is the daemon's half of a connection. One goroutine may read while another writes. Whatever
// the sender did wrong comes back as a *Refusal, to be sent with Refuse.
type Receiver struct {
	conn    io.ReadWriter
	in      *frameReader
	out     frameWriter
	hello   Hello
	warning string
	item    Item
	pixels  []byte
}

// NewReceiver returns the receiver of a new connection.
func NewReceiver(conn io.ReadWriter) *Receiver {
	return &Receiver{conn: conn, in: newFrameReader(conn)}
}

// Hello reads the first frame. The caller judges its token and then calls [Hello.Check].
func (r *Receiver) Hello() (*Hello, error) {
	f, err := r.in.next(maxHello)
	if err != nil {
		return nil, err
	}
	if f.kind != kindHello {
		return nil, Refusef(Malformed, "the first frame must be a hello, of kind %d, not of kind %d", kindHello, f.kind)
	}
	if err := r.in.coder.decodeAll(&r.hello, f.message); err != nil {
		return nil, Refusef(Malformed, "the hello: %v", err)
	}
	if key := r.in.coder.unknown; key != "" {
		r.warning = fmt.Sprintf("the hello's key %q is unknown, and is ignored", key)
	}
	f.message, r.in.coder = nil, coder{}
	return &r.hello, nil
}

// Welcome answers the hello, and returns the warning that it sent, if any.
func (r *Receiver) Welcome(s Status) (warning string, err error) {
	s.Warning = cmp.Or(s.Warning, r.warning)
	return s.Warning, r.out.write(r.conn, kindWelcome, &s)
}

// Ack tells the sender what is durable.
func (r *Receiver) Ack(s Status) error {
	s.Warning, s.Reasons = clip(s.Warning, maxMessage*5/8), clip(s.Reasons, maxMessage/4)
	return r.out.write(r.conn, kindAck, &s)
}

// clip cuts a text to about so many bytes, so that its message fits a frame.
func clip(text string, bytes int) string {
	return strings.ToValidUTF8(text[:min(len(text), bytes)], "?")
}

// Refuse tells the sender why the connection ends.
func (r *Receiver) Refuse(refusal *Refusal) error {
	short := *refusal
	short.Reason = clip(short.Reason, maxMessage/2)
	return r.out.write(r.conn, kindRefusal, &short)
}

// BufferBytes returns the memory that a receiver takes for the lines of a hello that has been checked.
func (h *Hello) BufferBytes() int { return max(h.Formats[0].LineBytes(), h.Formats[1].LineBytes()) }

// Next reads the next frame, which is valid until the next call, or gives io.EOF between frames. It
// allocates nothing after the first line.
func (r *Receiver) Next() (*Item, error) {
	f, err := r.in.next(maxMessage)
	if err != nil {
		return nil, err
	}
	if f.kind < Line || f.kind > End {
		return nil, Refusef(Malformed, "a frame of kind %d cannot follow the hello", f.kind)
	}
	item := &r.item
	*item = Item{Kind: f.kind, Line: stream.Line{Detector: noDetector, Number: -1}}
	switch err := r.in.coder.decodeAll(item, f.message); {
	case err != nil:
		return nil, Refusef(Malformed, "a frame of kind %d: %v", f.kind, err)
	case item.Detector == noDetector || item.Number < 0 || item.Number > stream.MaxLines:
		return nil, Refusef(Malformed, `a frame of kind %d needs a "detector", and its "number" or "lines" from 0 to %d`, f.kind, stream.MaxLines)
	case !r.hello.Carries(item.Detector):
		return nil, Refusef(Invalid, "a frame of %s, on a connection for %s only", item.Detector, r.hello.Only)
	case f.pixelBytes == 0:
		return item, nil
	}
	return item, r.readPixels(item, f)
}

func (r *Receiver) readPixels(item *Item, f *frame) error {
	format := &r.hello.Formats[item.Detector]
	if f.pixelBytes != int64(format.LineBytes()) {
		return Refusef(Invalid, "%s line %d has %d bytes, but %d samples of %d %s bands take %d",
			item.Detector, item.Number, f.pixelBytes, format.Samples, format.Bands, format.Type, format.LineBytes())
	}
	if r.pixels == nil {
		r.pixels = make([]byte, r.hello.BufferBytes())
	}
	item.Pixels = r.pixels[:f.pixelBytes]
	if err := r.in.fill(item.Pixels); err != nil {
		return err
	}
	if item.Sum = stream.Checksum(item.Pixels); item.Sum != f.pixelSum {
		return Refusef(Corrupt, "the pixels of %s line %d have CRC-32 %08x, but the frame says %08x", item.Detector, item.Number, item.Sum, f.pixelSum)
	}
	return nil
}
