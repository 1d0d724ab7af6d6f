package transport

import (
	"bytes"
	"fmt"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

var both = []stream.Detector{stream.SWIR, stream.VNIR}

// startSocket returns a running link, and its endpoint with the port filled in.
func startSocket(t *testing.T, kind Kind, gap time.Duration, j *journal) (Endpoint, *Link, func()) {
	e, layout := Endpoint{kind, "127.0.0.1:0"}, testLayout()
	if layout.PassGap = gap; kind == Dial {
		socket, err := net.Listen("tcp", e.Address)
		cubetest.Must(t, err)
		e.Address = socket.Addr().String()
		cubetest.Must(t, socket.Close())
	}
	l, stop := start(t, e, layout, j)
	return Endpoint{kind, l.Status().Address}, l, stop
}

func TestPassesSurviveReconnectionAndEndOnAGap(t *testing.T) {
	for _, kind := range []Kind{Listen, Dial, UDP} {
		t.Run(string(kind), func(t *testing.T) {
			t.Parallel()
			var j journal
			e, l, stop := startSocket(t, kind, time.Minute, &j)
			send(t, e, "", packets(t, 1, 0, 2, both...))
			awaitPackets(t, l, 12)
			send(t, e, "", packets(t, 1, 2, 4, both...)[1:], packets(t, 2, 0, 1, both...))
			awaitPackets(t, l, 29)
			stop()
			j.await(t, "open 1h s0 v0 s1 v1 s3 v2 v3 close open 2h s0 v0 close")
			if s := l.Status(); s.Packets != 29 || s.Lines != 9 || s.BrokenLines != 1 || s.Breaks == 0 || s.Bytes != 10*138-50 {
				t.Errorf("status %+v", s)
			}
		})
	}
}

func TestIdlePacketsDoNotKeepAPassOpen(t *testing.T) {
	t.Parallel()
	var j journal
	e, _, _ := startSocket(t, UDP, 100*time.Millisecond, &j)
	send(t, e, "", [][]byte{slices.Concat(packets(t, 1, 0, 1, both...)...)})
	eventually(t, "the pass to close", func() (string, bool) {
		send(t, e, "", [][]byte{{0x07, 0xFF, 0xC0, 0, 0, 0, 0}})
		j.mu.Lock()
		defer j.mu.Unlock()
		return fmt.Sprint(j.events), slices.Equal(j.events, []string{"open 1h", "s0", "v0", "close"})
	})
}

func TestBadStreamEndsOnlyItsConnection(t *testing.T) {
	t.Parallel()
	var j journal
	e, l, stop := startSocket(t, Listen, time.Minute, &j)
	send(t, e, "", [][]byte{[]byte("GET / HTTP/1.1\r\n\r\n")})
	j.awaitTrouble(t, "byte 0 does not start a space packet")
	good := packets(t, 1, 0, 1, both...)
	send(t, e, "", [][]byte{good[0][:20]})
	j.awaitTrouble(t, "cut short")
	send(t, e, "", [][]byte{append(slices.Clone(good[0][:48]), 0, 0)})
	j.awaitTrouble(t, "wrong CRC")
	send(t, e, "", good)
	awaitPackets(t, l, 1+len(good))
	stop()
	j.await(t, "open 1h s0 v0 close")
}

func TestSilentConnectionGivesWay(t *testing.T) {
	t.Parallel()
	l, err := listen("127.0.0.1:0", new(testLayout()))
	cubetest.Must(t, err)
	defer func() { cubetest.Must(t, l.close()) }()
	silent, err := net.Dial("tcp", l.address)
	cubetest.Must(t, err)
	defer func() { cubetest.Must(t, silent.Close()) }()
	want := packets(t, 1, 0, 1, stream.SWIR)
	send(t, Endpoint{Listen, l.address}, "", want)
	eventually(t, "the second connection's packet", func() (string, bool) {
		got, err := l.next(t.Context())
		cubetest.Must(t, err)
		l.quiet *= 8
		return l.peer, bytes.Equal(got, want[0])
	})
}

func TestFullQueueDropsAndCounts(t *testing.T) {
	t.Parallel()
	u, err := listenUDP("127.0.0.1:0", 3500)
	cubetest.Must(t, err)
	defer func() { cubetest.Must(t, u.close()) }()
	for round := range byte(4) {
		var burst [][]byte
		for i := range byte(5) {
			burst = append(burst, bytes.Repeat([]byte{5*round + i}, 1000))
		}
		send(t, Endpoint{UDP, u.address}, "", burst)
		eventually(t, "two more drops", func() (string, bool) {
			return fmt.Sprint(u.dropped.Load()), u.dropped.Load() == 2*uint64(round+1)
		})
		for _, want := range append(burst[:3], nil) {
			if got, _ := u.next(t.Context()); !bytes.Equal(got, want) {
				t.Fatalf("round %d: got %.4x, want %.4x", round, got, want)
			}
		}
	}
}
