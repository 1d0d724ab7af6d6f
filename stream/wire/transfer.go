package wire

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"time"
	"unicode"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// headroom is the space before a line's pixels, into which its header and message fit.
const headroom = 128

// transfer is what a Sender keeps from one connection to the next.
type transfer struct {
	*Sender
	config stream.Config
	// Of each detector's lines, those before seen have been sent or checked, and lost of them are gaps.
	lines, seen, lost [2]int
	buffer            []byte
	scan              func(d stream.Detector, number int) (stream.Line, error)
	out               frameWriter
	item              Item
	report            Report
}

func newTransfer(s *Sender) *transfer {
	t := &transfer{Sender: s, config: s.Hello.Config(stream.SWIR), buffer: make([]byte, headroom+s.Hello.BufferBytes())}
	t.scan = cube.ScanLines(s.Cubes, t.buffer[headroom:])
	for d := range noDetector {
		if s.Hello.Carries(d) {
			t.lines[d] = s.Cubes[d].Info().Lines
		}
	}
	return t
}

// run uses one connection, and returns nil once the daemon has said that the pass is done.
func (t *transfer) run(ctx context.Context, conn net.Conn) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, func() { _ = conn.Close() }) // only acknowledgements say what has arrived
	in := newFrameReader(conn)
	_ = conn.SetWriteDeadline(time.Now().Add(answerTimeout)) // fails only on a closed connection
	_ = t.out.write(conn, kindHello, &t.Hello)               // the answer says better what went wrong
	if err := t.listen(conn, in, kindWelcome); err != nil {
		return err
	}
	_ = conn.SetWriteDeadline(time.Time{})
	t.report.Connections++

	var checkFrom, from [2]int
	for d, p := range t.report.Detectors {
		checkFrom[d] = min(p.Next, t.seen[d])
		from[d] = min(p.Next, t.lines[d])
		from[d] += min(max(t.report.Recheck[d], 0), t.lines[d]-from[d])
	}
	sent := make(chan error, 1)
	go func() {
		err := t.sendFrom(ctx, conn, checkFrom, from)
		if sent <- err; errors.As(err, new(final)) {
			cancel()
		}
	}()
	var err error
	for t.report.Done = false; err == nil && !t.report.Done; {
		err = t.listen(conn, in, kindAck)
	}
	cancel()
	if sendErr := <-sent; err == nil || errors.As(sendErr, new(final)) {
		return sendErr // if the pass ended before all was sent, the next connection finds out why
	}
	return err
}

// listen reads the daemon's next frame, which is a status of the given kind or else a refusal.
func (t *transfer) listen(conn net.Conn, in *frameReader, want Kind) error {
	_ = conn.SetReadDeadline(time.Now().Add(answerTimeout))
	f, err := in.next(maxMessage)
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("%s closed the connection", t.Address)
	} else if err != nil {
		return fmt.Errorf("no answer from %s: %w", t.Address, err)
	}
	if f.kind == kindRefusal {
		refusal := new(Refusal)
		if err := in.coder.decodeAll(refusal, f.message); err != nil {
			return final{fmt.Errorf("an unreadable refusal from %s: %w", t.Address, err)}
		}
		refusal.Code, refusal.Reason = Code(printable(string(refusal.Code))), printable(refusal.Reason)
		return fmt.Errorf("refused: %w", refusal)
	}
	var s Status
	if err := in.coder.decodeAll(&s, f.message); err != nil || f.kind != want || min(s.Detectors[0].Next, s.Detectors[1].Next) < 0 {
		return final{fmt.Errorf("an unreadable frame of kind %d from %s", f.kind, t.Address)}
	}
	if s.Warning = printable(s.Warning); t.OnStatus != nil {
		t.OnStatus(s)
	}
	s.Memory = max(s.Memory, t.report.Memory)
	t.report.Status = s
	return nil
}

// printable keeps a daemon's words from steering a terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return '?'
	}, text)
}

// sendFrom has the daemon check the lines that it already holds, and sends the rest.
func (t *transfer) sendFrom(ctx context.Context, conn net.Conn, checkFrom, from [2]int) error {
	for d := range noDetector {
		for number := checkFrom[d]; number < from[d]; number++ {
			line, err := t.read(d, number)
			if err == nil {
				t.item = Item{Check, stream.Line{Detector: d, Number: number}, stream.Checksum(line.Pixels)}
				err = t.out.write(conn, Check, &t.item)
			}
			if err != nil {
				return err
			}
		}
	}
	// A detector is ended only after the checks, so that other data ends nothing.
	return t.config.Play(ctx, stream.Playback{
		From: from, To: t.lines, Rate: t.Rate, Read: t.read,
		Push: func(line stream.Line) error { return t.sendLine(conn, line) },
		End: func(d stream.Detector, lines int) error {
			if !t.Hello.Carries(d) {
				return nil
			}
			t.item = Item{Kind: End, Line: stream.Line{Detector: d, Number: lines}}
			return t.out.write(conn, End, &t.item)
		},
	})
}

// read puts a line's pixels into the buffer, after the headroom.
func (t *transfer) read(d stream.Detector, number int) (stream.Line, error) {
	line, err := t.scan(d, number)
	if err != nil {
		return line, final{err}
	}
	if line.Pixels == nil && number >= t.seen[d] {
		t.lost[d]++
	}
	t.seen[d] = max(t.seen[d], number+1)
	return line, nil
}

// sendLine sends the line that was last read, with its head in the headroom, in one write.
func (t *transfer) sendLine(conn net.Conn, line stream.Line) error {
	d, size := line.Detector, len(line.Pixels)
	t.item = Item{Line, stream.Line{Detector: d, Number: line.Number}, stream.Checksum(line.Pixels)}
	if t.Time != nil {
		t.item.Time = t.Time(d, line.Number)
	}
	head := t.out.head(Line, &t.item, size, t.item.Sum)
	frame := t.buffer[headroom-len(head) : headroom+size]
	copy(frame, head)
	t.report.Sent[d]++
	t.report.Bytes += int64(size)
	_, err := conn.Write(frame)
	return err
}

// verify reports whether the finished pass has all that the cubes hold.
func (t *transfer) verify() error {
	for d := range noDetector {
		p := t.report.Detectors[d]
		if missing := t.lines[d] - t.lost[d] - (p.Next - p.Gaps); t.Hello.Carries(d) && missing > 0 {
			return fmt.Errorf("the pass was finished without %d of the %d %s lines, which came too late: send it again under another name",
				missing, t.lines[d], d)
		}
	}
	return nil
}
