package ccsds

import (
	"bytes"
	"errors"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/hsregd/hsregd/stream"
)

// recorder keeps the passes that a receiver delivers, and checks the order of its calls.
type recorder struct {
	t       failer
	layout  Layout
	open    bool
	refusal error
	starts  []time.Time
	numbers [][2][]int
	// wrong counts the lines whose pixels are not those of their number.
	wrong int
}

func (r *recorder) OpenPass(start time.Time) error {
	if r.open {
		r.t.Fatal("a pass opened inside another")
	}
	if r.open = r.refusal == nil; r.open {
		r.starts, r.numbers = append(r.starts, start), append(r.numbers, [2][]int{})
	}
	return r.refusal
}

func (r *recorder) Line(line stream.Line) error {
	want := testLine(&r.layout, noon, line.Detector, line.Number).Pixels
	if !r.open || line.Number < 0 || len(line.Pixels) != len(want) {
		r.t.Fatal("a line outside a pass, or of the wrong size")
	}
	if !bytes.Equal(line.Pixels, want) {
		r.wrong++
	}
	numbers := &r.numbers[len(r.numbers)-1][line.Detector]
	*numbers = append(*numbers, line.Number)
	return nil
}

func (r *recorder) ClosePass() error {
	if !r.open {
		r.t.Fatal("a pass closed twice")
	}
	r.open = false
	return nil
}

func receive(t failer, l Layout, packets [][]byte) (*recorder, Stats) {
	h := &recorder{t: t, layout: l}
	r, err := NewReceiver(l, h)
	must(t, err)
	for _, packet := range packets {
		must(t, r.Receive(packet))
	}
	must(t, r.Flush())
	if h.open {
		t.Fatal("Flush left a pass open")
	}
	return h, r.Stats()
}

// testPass returns the lines of a pass in the order of their times, with two SWIR lines for five VNIR ones.
func testPass(l *Layout, start time.Time, swirLines int) (lines []stream.Line) {
	for d, count := range [2]int{swirLines, swirLines * 5 / 2} {
		for number := range count {
			lines = append(lines, testLine(l, start, stream.Detector(d), number))
		}
	}
	slices.SortStableFunc(lines, func(a, b stream.Line) int { return int(min(max(a.Time-b.Time, -1), 1)) })
	return lines
}

func untimed(l Layout) Layout {
	l.SecondaryBytes, l.Time = 0, TimeCode{}
	return l
}

// Whatever happens to packets, exactly the lines that they belong to are lost, and no other moves.
func TestADamagedPacketCostsOnlyItsLine(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		l := testLayout()
		if rapid.Bool().Draw(t, "untimed") {
			l = untimed(l)
		}
		size := rapid.SampledFrom([]int{testPacket, 61, 200}).Draw(t, "size")
		var packets [][]byte
		var want [2][]int
		for _, line := range testPass(&l, noon, 20) {
			whole := true
			for i, packet := range encode(t, l, size, line) {
				fate := rapid.IntRange(0, 40).Draw(t, "fate")
				// Nothing can tell that a detector's first line is lost if no packet of it comes.
				switch spared := line.Number == 0 && len(packet) < size; {
				case fate == 7 && !spared:
					whole = false
				case fate == 8 && !spared:
					packet[len(packet)-1-i] ^= 0x10
					packets, whole = append(packets, packet), false
				case fate == 9:
					packets = append(packets, packet, packet, []byte{0x07, 0xFF, 0xC0, 0, 0, 0, 0x55})
				default:
					packets = append(packets, packet)
				}
			}
			if whole {
				want[line.Detector] = append(want[line.Detector], line.Number)
			}
		}
		got, stats := receive(t, l, packets)
		if len(got.numbers) != 1 || got.wrong > 0 || !slices.Equal(got.numbers[0][0], want[0]) || !slices.Equal(got.numbers[0][1], want[1]) {
			t.Fatalf("got %v with %d wrong lines, want %v; %+v", got.numbers, got.wrong, want, stats)
		}
	})
}

func TestTheCounterWraps(t *testing.T) {
	for _, l := range []Layout{testLayout(), untimed(testLayout())} {
		packets := encode(t, l, testPacket, testPass(&l, noon, 9000)...)
		got, stats := receive(t, l, packets)
		if want := (Stats{Packets: uint64(len(packets)), Lines: 31500}); stats != want || got.wrong > 0 {
			t.Errorf("got %+v with %d wrong lines, want %+v", stats, got.wrong, want)
		}
	}
}

func TestLosingAWholeTurnOfTheCounterSplicesNoLines(t *testing.T) {
	l := testLayout()
	var lines []stream.Line
	for number := range 4100 {
		lines = append(lines, testLine(&l, noon, stream.SWIR, number))
	}
	got, stats := receive(t, l, slices.Delete(encode(t, l, testPacket, lines...), 6, 6+1<<14))
	if want := []int{0, 4098, 4099}; got.wrong > 0 || !slices.Equal(got.numbers[0][0], want) {
		t.Errorf("got lines %v, %d of them wrong, want %v; %+v", got.numbers[0][0], got.wrong, want, stats)
	}
}

func TestAnOvertakenPacketCostsAtMostItsLine(t *testing.T) {
	l := testLayout()
	p := encode(t, l, testPacket, testLine(&l, noon, 0, 0), testLine(&l, noon, 0, 1), testLine(&l, noon, 0, 2))
	got, stats := receive(t, l, slices.Concat(p[:6], p[7:10], p[6:7], p[10:]))
	if stats.Late != 1 || stats.BrokenLines != 1 || got.wrong > 0 || !slices.Equal(got.numbers[0][0], []int{0, 2}) {
		t.Errorf("got lines %v and %+v, want 0 and 2", got.numbers, stats)
	}
	// The last packet of a line still finds it after the next has begun.
	got, stats = receive(t, l, slices.Concat(p[:7], p[8:10], p[7:8], p[10:]))
	if got.wrong > 0 || !slices.Equal(got.numbers[0][0], []int{0, 1, 2}) {
		t.Errorf("got lines %v and %+v, want all three", got.numbers, stats)
	}
}

func TestAWrongLineRateDoesNotAddUp(t *testing.T) {
	l := testLayout()
	packets := encode(t, l, 200, testPass(&l, noon, 400)...)
	l.Detectors[0].LineRate, l.Detectors[1].LineRate = 103, 240
	if got, stats := receive(t, l, packets); got.wrong > 0 || stats.Lines != 1400 {
		t.Errorf("%d of %d lines have the wrong number", got.wrong, stats.Lines)
	}
}

func TestAGapInTimeSeparatesPasses(t *testing.T) {
	l := testLayout()
	later, earlier := noon.Add(62*time.Second), noon.Add(-time.Hour)
	a, b := testPass(&l, noon, 4), testPass(&l, later, 4)
	// The last line of the first pass is overtaken by the first of the second.
	got, stats := receive(t, l, encode(t, l, testPacket, slices.Concat(a[:13], b[:1], a[13:], b[1:], testPass(&l, earlier, 4))...))
	if !slices.Equal(got.starts, []time.Time{noon, later, earlier}) || got.wrong > 0 || stats.Lines+stats.UnplacedLines != 42 || stats.Lines < 41 {
		t.Errorf("passes start at %v, with %d wrong lines; %+v", got.starts, got.wrong, stats)
	}
}

func TestACorruptTimeWithoutCRCDoesNotEndThePass(t *testing.T) {
	l := testLayout()
	l.CRC = false
	for _, at := range []int{headerBytes, headerBytes + 4} {
		packets := encode(t, l, testPacket, testLine(&l, noon, 0, 0), testLine(&l, noon, 0, 1), testLine(&l, noon, 0, 2))
		packets[4][at] ^= 0x10
		if got, _ := receive(t, l, packets); len(got.numbers) != 1 || !slices.Equal(got.numbers[0][0], []int{0, 2}) {
			t.Errorf("got lines %v, want 0 and 2", got.numbers)
		}
	}
}

func TestUselessPacketsAreCountedByCause(t *testing.T) {
	l := testLayout()
	good := encode(t, l, 200, testLine(&l, noon, 0, 0))[0]
	foreign, wide := l, l
	foreign.Detectors[0].APID, wide.Detectors[0].Samples = 9, 9
	_, stats := receive(t, l, [][]byte{
		good[:20], good[:3], slices.Concat(encode(t, foreign, 200, testLine(&l, noon, 0, 0))[0], good),
		encode(t, wide, 200, testLine(&wide, noon, 0, 1))[0],
	})
	if want := (Stats{Packets: 5, Malformed: 2, Foreign: 1, Lines: 1, BrokenLines: 1, WrongSize: 1, MissingLines: 2}); stats != want {
		t.Errorf("got %+v, want %+v", stats, want)
	}
}

func TestARefusedPassIsReportedOnce(t *testing.T) {
	l := testLayout()
	h := &recorder{t: t, layout: l, refusal: errors.New("no room")}
	r, err := NewReceiver(l, h)
	must(t, err)
	failures := 0
	for _, packet := range encode(t, l, 200, append(testPass(&l, noon, 40), testPass(&l, noon.Add(time.Hour), 20)...)...) {
		if r.Receive(packet) != nil {
			failures, h.refusal = failures+1, nil
		}
	}
	must(t, r.Flush())
	if stats := r.Stats(); failures != 1 || stats.Lines != 70 || stats.StrayLines != 140 {
		t.Errorf("%d failures and %+v", failures, stats)
	}
}

func FuzzReceiver(f *testing.F) {
	for _, options := range []uint8{0, 1, 2, 3, 8} {
		l := fuzzLayout(options)
		f.Add(options, slices.Concat(encode(f, l, 60, append(testPass(&l, noon, 2), testPass(&l, noon.Add(time.Hour), 1)...)...)...))
	}
	f.Fuzz(func(t *testing.T, options uint8, data []byte) {
		l := fuzzLayout(options)
		var packets [][]byte
		for s := l.NewScanner(bytes.NewReader(data)); ; {
			packet, err := s.Next()
			if err != nil {
				break
			}
			packets = append(packets, bytes.Clone(packet))
		}
		_, scanned := receive(t, l, packets)
		_, datagram := receive(t, l, [][]byte{data})
		if scanned.Lines != datagram.Lines || scanned.Packets != uint64(len(packets)) {
			t.Errorf("as a stream %+v, as a datagram %+v", scanned, datagram)
		}
	})
}

func fuzzLayout(options uint8) Layout {
	l := testLayout()
	l.CRC, l.Detectors[1].BIP = options&1 != 0, options&4 != 0
	if options&8 != 0 {
		l.SecondaryBytes, l.Time, l.PrefixBytes = 9, TimeCode{Day: 3, Submillisecond: 2, Epoch: epoch}, 2
	}
	if options&2 != 0 {
		return untimed(l)
	}
	return l
}

type discard struct{}

func (discard) OpenPass(time.Time) error { return nil }
func (discard) Line(stream.Line) error   { return nil }
func (discard) ClosePass() error         { return nil }

func TestReceivingAllocatesNothing(t *testing.T) {
	l := testLayout()
	r, err := NewReceiver(l, discard{})
	must(t, err)
	packets := encode(t, l, 200, testPass(&l, noon, 100)...)
	allocs := testing.AllocsPerRun(300, func() {
		must(t, r.Receive(packets[0]))
		packets = packets[1:]
	})
	if allocs > 0 || r.Stats().Lines != 301 {
		t.Errorf("%g allocations for each of %d lines", allocs, r.Stats().Lines)
	}
}

// BenchmarkReceive takes a line of EnMAP's size, both detectors together, with 14 bits and a CRC.
func BenchmarkReceive(b *testing.B) {
	l := testLayout()
	l.Detectors[0] = Detector{APID: 1, Samples: 1000, Bands: 224, Bits: 14, LineRate: 230}
	r, err := NewReceiver(l, discard{})
	must(b, err)
	packets := slices.Concat(encode(b, l, 4096, testLine(&l, noon, 0, 0))...)
	b.SetBytes(int64(len(packets)))
	for b.Loop() {
		must(b, errors.Join(r.Receive(packets), r.Flush()))
	}
	b.ReportMetric(float64(r.Stats().Lines)/b.Elapsed().Seconds(), "lines/s")
}
