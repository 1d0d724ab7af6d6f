package wire

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

// ramp is a cube whose every byte is its line's number. Line 1 is lost, and line bad cannot be read.
type ramp struct {
	info cube.Info
	bad  int
}

func (r *ramp) Info() *cube.Info { return &r.info }
func (r *ramp) Close() error     { return nil }

func (r *ramp) ReadLine(dst []byte, line int) error {
	switch line {
	case 1:
		return cube.ErrGap
	case r.bad:
		return errors.New("a scratch")
	}
	for i := range dst {
		dst[i] = byte(line)
	}
	return nil
}

func rampSender(lines int) *Sender {
	r := &ramp{cube.Info{Format: stream.Format{Samples: 8, Bands: 2, Type: stream.Uint16}, Lines: lines}, -1}
	d, _ := Describe(r.Info(), r.Info(), false)
	return &Sender{Hello: Hello{Description: d}, Cubes: [2]cube.Reader{r, r}, Patience: time.Minute}
}

// against sends to a daemon that is one function for each connection, called after the hello.
func against(t *testing.T, s *Sender, connections ...func(r *Receiver)) (Report, error) {
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	cubetest.Must(t, err)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for _, serve := range connections {
			conn, err := socket.Accept()
			if err != nil {
				t.Error("a connection was not made")
				return
			}
			r := NewReceiver(conn)
			if _, err := r.Hello(); err == nil {
				serve(r)
			}
			_ = conn.Close()
		}
	}()
	s.Address = socket.Addr().String()
	report, err := s.Send(t.Context())
	cubetest.Must(t, socket.Close())
	<-done
	return report, err
}

// take welcomes a sender, notes its frames up to both ends, and gives the last word unless that is nil.
func take(seen *[]string, next int, last *Status) func(*Receiver) {
	return func(r *Receiver) {
		_, _ = r.Welcome(Status{Detectors: [2]Position{{Next: next}, {Next: next}}})
		for ends := 0; ends < 2; {
			item, err := r.Next()
			if err != nil {
				return
			} else if item.Kind == End {
				ends++
			}
			if item.Detector == stream.SWIR {
				*seen = append(*seen, fmt.Sprint([]string{Line: "line", Check: "check", End: "end"}[item.Kind], item.Number, "/", len(item.Pixels)))
			}
		}
		if last != nil {
			_ = r.Ack(*last)
		}
	}
}

func finished(lines, gaps int) *Status {
	return &Status{Lines: lines, Done: true, Detectors: [2]Position{{lines, gaps}, {lines, gaps}}}
}

func TestSenderChecksWhatIsHeldAndResumes(t *testing.T) {
	var seen []string
	busy := func(r *Receiver) { _ = r.Refuse(Refusef(Busy, "later")) }
	report, err := against(t, rampSender(4), busy, take(&seen, 1, nil), take(&seen, 3, finished(4, 1)))
	cubetest.Must(t, err)
	if got, want := strings.Join(seen, " "), "check0/0 line1/0 line2/32 line3/32 end4/0 line3/32 end4/0"; got != want || report.Connections != 2 {
		t.Errorf("%d connections with %s, want %s", report.Connections, got, want)
	}
}

func TestSenderFailsWithTheCause(t *testing.T) {
	scratched, impatient := rampSender(4), rampSender(4)
	scratched.Cubes[0].(*ramp).bad, impatient.Patience = 2, 0
	for says, c := range map[string]struct {
		sender *Sender
		daemon func(*Receiver)
	}{
		"no?[2J (conflict)":       {rampSender(4), func(r *Receiver) { _ = r.Refuse(Refusef(Conflict, "no\x1b[2J")) }},
		"unreadable frame":        {rampSender(4), func(r *Receiver) { _ = r.Ack(*finished(4, 1)) }},
		"without 2 of the 4 swir": {rampSender(4), take(new([]string), 0, finished(4, 3))},
		"a scratch":               {scratched, take(new([]string), 0, nil)},
		"gave up":                 {impatient, take(new([]string), 0, nil)},
	} {
		if _, err := against(t, c.sender, c.daemon); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}

func TestSenderKeepsToItsRate(t *testing.T) {
	s, start := rampSender(6), time.Now()
	s.Rate = 100
	_, err := against(t, s, take(new([]string), 0, finished(6, 1)))
	if cubetest.Must(t, err); time.Since(start) < 50*time.Millisecond {
		t.Errorf("six lines at 100 a second took %s", time.Since(start))
	}
}

// pipe is a connection whose writes can be read back.
type pipe struct {
	net.Conn
	buffer bytes.Buffer
}

func (p *pipe) Read(b []byte) (int, error)  { return p.buffer.Read(b) }
func (p *pipe) Write(b []byte) (int, error) { return p.buffer.Write(b) }

func TestALineAllocatesNothing(t *testing.T) {
	conn, sender := new(pipe), newTransfer(rampSender(1000))
	sender.Time = func(stream.Detector, int) int64 { return 1 << 60 }
	cubetest.Must(t, sender.out.write(conn, kindHello, &sender.Hello))
	receiver, number := NewReceiver(conn), 2
	_, err := receiver.Hello()
	cubetest.Must(t, err)
	play := stream.Playback{
		Rate: 1e9, Read: sender.read, End: func(stream.Detector, int) error { return nil },
		Push: func(line stream.Line) error { return sender.sendLine(conn, line) },
	}
	allocations := func(lines int) float64 {
		return testing.AllocsPerRun(50, func() {
			play.From[stream.VNIR], play.To[stream.VNIR] = number, number+lines
			cubetest.Must(t, sender.config.Play(t.Context(), play))
			for ; number < play.To[stream.VNIR]; number++ {
				item, err := receiver.Next()
				if cubetest.Must(t, err); item.Number != number || item.Pixels[31] != byte(number) {
					t.Fatalf("line %d came as %+v", number, item)
				}
			}
		})
	}
	if many, one := allocations(10), allocations(1); many != one {
		t.Errorf("%g allocations for ten lines, and %g for one", many, one)
	}
}
