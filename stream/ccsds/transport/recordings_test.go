package transport

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/ccsds"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

// wantInStep checks that there was one pass with all lines of both detectors, in order and never far apart.
func (j *journal) wantInStep(t *testing.T, lines int) {
	t.Helper()
	j.mu.Lock()
	defer j.mu.Unlock()
	next := map[byte]int{}
	for _, event := range j.events[1 : len(j.events)-1] {
		if d := event[0]; event[1:] != fmt.Sprint(next[d]) || max(next['s']-next['v'], next['v']-next['s']) > 40 {
			t.Fatalf("%q comes after %v lines", event, next)
		}
		next[event[0]]++
	}
	if next['s'] != lines || next['v'] != lines || len(j.troubles) > 0 {
		t.Errorf("%v lines, with the troubles %q", next, j.troubles)
	}
}

// misdated returns one detector's lines [from, to) of a pass, with an error added to each one's time.
func misdated(t *testing.T, layout ccsds.Layout, d stream.Detector, from, to int, by func(line int) time.Duration) (all [][]byte) {
	encoder, err := ccsds.NewEncoder(layout, 50)
	cubetest.Must(t, err)
	for number := from; number < to; number++ {
		at := epoch.Add(2*time.Hour + time.Duration(number)*time.Second/128 + by(number))
		cubetest.Must(t, encoder.Encode(stream.Line{Detector: d, Number: number, Time: at.UnixNano(), Pixels: pixels(d, number)}, func(p []byte) error {
			all = append(all, slices.Clone(p))
			return nil
		}))
	}
	return all
}

func TestOneDetectorAfterTheOtherIsReadInStep(t *testing.T) {
	for _, timed := range []bool{true, false} {
		t.Run(fmt.Sprint("timed ", timed), func(t *testing.T) {
			t.Parallel()
			e, layout := Endpoint{Folder, t.TempDir()}, testLayout()
			layout.PassGap, layout.PrefixBytes = 100*time.Millisecond, 4
			if !timed {
				layout.Time = ccsds.TimeCode{}
			}
			setBack := func(line int) time.Duration { return -time.Duration(line/200) * time.Second }
			send(t, e, "pass", misdated(t, layout, stream.VNIR, 0, 300, setBack), misdated(t, layout, stream.SWIR, 0, 300, setBack))
			var j journal
			start(t, e, layout, &j)
			awaitFiles(t, e, "done/pass")
			j.wantInStep(t, 300)
		})
	}
}

func TestABadTimeDoesNotReorderThePartsOfAPass(t *testing.T) {
	t.Parallel()
	e := Endpoint{Folder, t.TempDir()}
	bad := func(line int) time.Duration { return map[int]time.Duration{30: time.Hour, 100: -time.Hour}[line] }
	for name, lines := range map[string][2]int{"b": {0, 100}, "a": {100, 200}, "overlap": {150, 300}} {
		send(t, e, name, misdated(t, testLayout(), stream.SWIR, lines[0], lines[1], bad), misdated(t, testLayout(), stream.VNIR, lines[0], lines[1], bad))
	}
	var j journal
	startFolder(t, e, &j)
	awaitFiles(t, e, "done/a done/b done/overlap")
	j.wantInStep(t, 300)
}

func TestOnlyFilesThatLostLinesArePartial(t *testing.T) {
	t.Parallel()
	e := Endpoint{Folder, t.TempDir()}
	cut := packets(t, 2, 0, 2, both...)
	cut[len(cut)-1] = cut[len(cut)-1][:9]
	send(t, e, "whole", packets(t, 1, 0, 1, both...))
	send(t, e, "cut", cut)
	send(t, e, "hole", packets(t, 3, 0, 1, both...), packets(t, 3, 2, 3, both...))
	send(t, e, "lone", packets(t, 4, 0, 1, stream.SWIR))
	send(t, e, "whole-too", packets(t, 5, 0, 1, both...))
	var j journal
	startFolder(t, e, &j)
	awaitFiles(t, e, "done/whole done/whole-too partial/cut partial/hole partial/lone")
	j.await(t, "open 1h s0 v0 close open 2h s0 v0 s1 close open 3h s0 v0 s2 v2 close open 4h s0 close open 5h s0 v0 close")
	for _, want := range []string{"cut: the packet at byte", "lacks a packet", "are missing", "hole goes to partial"} {
		j.awaitTrouble(t, want)
	}
}

func TestDamageInAFileCostsOnlyItsOwnLines(t *testing.T) {
	t.Parallel()
	e, fill := Endpoint{Folder, t.TempDir()}, [][]byte{bytes.Repeat([]byte{0xFF}, 512)}
	damaged := packets(t, 2, 0, 3, both...)
	damaged[len(damaged)/3][0] ^= 0xE0 // the first packet of SWIR's line 1
	send(t, e, "filled", fill, packets(t, 1, 0, 1, both...), fill, packets(t, 1, 0, 2, both...)[6:], fill)
	send(t, e, "damaged", damaged)
	var j journal
	startFolder(t, e, &j)
	awaitFiles(t, e, "done/filled partial/damaged")
	j.await(t, "open 1h s0 v0 s1 v1 close open 2h s0 v0 s2 v1 v2 close")
	j.awaitTrouble(t, "damaged: byte ")
}

func TestWrongAPIDsAreNamed(t *testing.T) {
	t.Parallel()
	var j journal
	e, _, _ := startSocket(t, Listen, time.Minute, &j)
	send(t, e, "", slices.Repeat([][]byte{{0, 9, 0xC0, 0, 0, 0, 0}}, foreignOnly))
	j.awaitTrouble(t, "other APIDs")
}

func TestMulticastOnTheLoopbackInterface(t *testing.T) {
	t.Parallel()
	var first, second journal
	l, stop := start(t, Endpoint{UDP, "239.255.74.80%lo:0"}, testLayout(), &first)
	e := Endpoint{UDP, l.Status().Address}
	other, stopOther := start(t, e, testLayout(), &second)
	// What is sent to the port, but not to the group, is not taken.
	send(t, Endpoint{UDP, strings.Replace(e.Address, "239.255.74.80%lo", "127.0.0.1", 1)}, "", packets(t, 2, 0, 1, both...)[:1])
	sent := packets(t, 1, 0, 2, both...)
	send(t, e, "", sent)
	awaitPackets(t, l, len(sent))
	awaitPackets(t, other, len(sent))
	stop()
	stopOther()
	first.await(t, "open 1h s0 v0 s1 v1 close")
	second.await(t, "open 1h s0 v0 s1 v1 close")

	if _, err := Open(Endpoint{UDP, "239.255.74.80%absent:0"}, testLayout(), &first); err == nil || !strings.Contains(err.Error(), `"absent"`) {
		t.Errorf("got %v", err)
	}
}
