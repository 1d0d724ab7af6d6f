package transport

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/ccsds"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

var epoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// testLayout has a gap that no test waits for, unless it shortens it.
func testLayout() ccsds.Layout {
	return ccsds.Layout{
		Detectors: [2]ccsds.Detector{
			{APID: 1, Samples: 16, Bands: 4, Bits: 12, LineRate: 128},
			{APID: 2, Samples: 16, Bands: 3, Bits: 16, LineRate: 128},
		},
		SecondaryBytes: 6, Time: ccsds.TimeCode{Coarse: 4, Fine: 2, Epoch: epoch}, CRC: true, PassGap: time.Minute,
	}
}

func pixels(d stream.Detector, number int) []byte {
	return bytes.Repeat([]byte{byte(number), byte(d)}, 16*(4-int(d)))
}

// packets returns the lines [from, to) of some detectors, in a pass that starts some hours after the epoch.
func packets(t *testing.T, hour, from, to int, detectors ...stream.Detector) (all [][]byte) {
	t.Helper()
	encoder, err := ccsds.NewEncoder(testLayout(), 50)
	cubetest.Must(t, err)
	for number := from; number < to; number++ {
		for _, d := range detectors {
			at := epoch.Add(time.Duration(hour)*time.Hour + time.Duration(number)*time.Second/128)
			cubetest.Must(t, encoder.Encode(stream.Line{Detector: d, Number: number, Time: at.UnixNano(), Pixels: pixels(d, number)}, func(p []byte) error {
				all = append(all, slices.Clone(p))
				return nil
			}))
		}
	}
	return all
}

// journal is a handler that writes down what it is told, such as "open 1h s0 v0 close".
type journal struct {
	mu       sync.Mutex
	events   []string
	troubles []string
	open     bool
	// refuse is the answer to the next OpenPass.
	refuse error
}

func (j *journal) note(event string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.events = append(j.events, event)
}

func (j *journal) OpenPass(start time.Time) (err error) {
	if err, j.refuse = j.refuse, nil; err == nil {
		j.open = true
		j.note(fmt.Sprintf("open %gh", max(start.Sub(epoch).Hours(), 0)))
	}
	return err
}

func (j *journal) Line(line stream.Line) error {
	if !bytes.Equal(line.Pixels, pixels(line.Detector, line.Number)) {
		j.note("wrong pixels in")
	}
	j.note(fmt.Sprintf("%.1s%d", line.Detector, line.Number))
	return nil
}

func (j *journal) ClosePass() error {
	j.open = false
	j.note("close")
	return nil
}

func (j *journal) LeavePass() {
	if j.open {
		j.note("leave")
	}
}

func (j *journal) Trouble(err error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.troubles = append(j.troubles, err.Error())
}

func (j *journal) await(t *testing.T, want string) {
	t.Helper()
	eventually(t, want, func() (string, bool) {
		j.mu.Lock()
		defer j.mu.Unlock()
		got := strings.Join(j.events, " ")
		return got, got == want
	})
}

func (j *journal) awaitTrouble(t *testing.T, want string) {
	t.Helper()
	eventually(t, want, func() (string, bool) {
		j.mu.Lock()
		defer j.mu.Unlock()
		got := strings.Join(j.troubles, "\n")
		return got, strings.Contains(got, want)
	})
}

func eventually(t *testing.T, want string, look func() (got string, ok bool)) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(5 * time.Millisecond) {
		if got, ok := look(); ok {
			return
		} else if time.Now().After(deadline) {
			t.Fatalf("got %q, want %q", got, want)
		}
	}
}

func awaitPackets(t *testing.T, l *Link, want int) {
	t.Helper()
	eventually(t, fmt.Sprint(want, " packets"), func() (string, bool) {
		got := l.Status().Packets
		return fmt.Sprint(got), got == uint64(want)
	})
}

// start runs a link until stop is called or the test ends.
func start(t *testing.T, e Endpoint, layout ccsds.Layout, j *journal) (l *Link, stop func()) {
	t.Helper()
	l, err := Open(e, layout, j)
	cubetest.Must(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { l.Run(ctx) })
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return l, stop
}

func send(t *testing.T, e Endpoint, file string, packets ...[][]byte) {
	t.Helper()
	s, err := e.Connect(t.Context(), file)
	cubetest.Must(t, err)
	for _, packet := range slices.Concat(packets...) {
		cubetest.Must(t, s.Send(packet))
	}
	cubetest.Must(t, s.Commit())
	cubetest.Must(t, s.Close())
}
