package ccsds

import (
	"encoding/binary"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/hsregd/hsregd/stream"
)

var spoilSeeds = flag.Int("spoil.seeds", 400, "number of streams that TestSpoiltStreams makes")

// downlink is an instrument with faults. It has a packetiser of its own, and every line's pixels say which it is.
type downlink struct {
	layout Layout
	// lines is the number of SWIR lines, and room the size of a packet's data.
	lines, room          int
	unsegmented, typeBit bool
	// clock returns the error of a line's time code in seconds, count the sequence count of a packet that should
	// have n, and skip whether a line is never made. Each may be nil.
	clock func(d stream.Detector, line int) float64
	count func(d stream.Detector, line, n int) int
	skip  func(d stream.Detector, line int) bool
}

// sent is a packet, and the line that it belongs to.
type sent struct {
	detector stream.Detector
	line     int
	bytes    []byte
}

const markedBytes = 40

func newDownlink(lines, room int, rates ...float64) *downlink {
	l := testLayout()
	for d := range l.Detectors {
		l.Detectors[d] = Detector{APID: 1 + d, Samples: markedBytes / 2, Bands: 1, Bits: 16, LittleEndian: true, LineRate: 100}
	}
	for d, rate := range rates {
		l.Detectors[d].LineRate = rate
	}
	l.PassGap = 5 * time.Second
	return &downlink{layout: l, lines: lines, room: room}
}

// marked returns pixels that each hold their line's number and their own place.
func marked(line int) (pixels []byte) {
	for i := range markedBytes / 4 {
		pixels = binary.LittleEndian.AppendUint32(pixels, uint32(line<<8|i))
	}
	return pixels
}

func (k *downlink) seconds(d stream.Detector, line int) float64 {
	return float64(line) / k.layout.Detectors[d].LineRate
}

// send returns the packets in the order in which they are made.
func (k *downlink) send(t failer) (packets []sent) {
	var next, counts [2]int
	for {
		d := stream.SWIR
		if k.seconds(stream.VNIR, next[stream.VNIR]) < k.seconds(d, next[d]) {
			d = stream.VNIR
		}
		line := next[d]
		if k.seconds(d, line) >= k.seconds(stream.SWIR, k.lines) {
			return packets
		}
		next[d]++
		if k.skip != nil && k.skip(d, line) {
			continue
		}
		seconds := k.seconds(d, line)
		if k.clock != nil {
			seconds += k.clock(d, line)
		}
		for at := 0; at < markedBytes; at += k.room {
			count := counts[d]
			counts[d]++
			if k.count != nil {
				count = k.count(d, line, count)
			}
			packets = append(packets, sent{d, line, k.packet(t, d, line, at, count, seconds)})
		}
	}
}

func (k *downlink) packet(t failer, d stream.Detector, line, at, count int, seconds float64) []byte {
	l, data := &k.layout, marked(line)[at:min(at+k.room, markedBytes)]
	h := header{secondary: l.SecondaryBytes > 0, apid: l.Detectors[d].APID, count: count & countMask}
	h.size = headerBytes + l.SecondaryBytes + len(data) + l.trailerBytes()
	if at == 0 || k.unsegmented {
		h.flags |= first
	}
	if at+k.room >= markedBytes || k.unsegmented {
		h.flags |= last
	}
	packet := make([]byte, h.size)
	h.put(packet)
	if k.typeBit {
		packet[0] |= 0x10
	}
	if l.Time.Present() {
		must(t, l.Time.put(packet[headerBytes:], noon.UnixNano()+int64(seconds*1e9)))
	}
	end := headerBytes + l.SecondaryBytes + copy(packet[headerBytes+l.SecondaryBytes:], data)
	putBigEndian(packet[end:], l.trailer(packet[:end]))
	return append(slices.Repeat([]byte{0xA5}, l.PrefixBytes), packet...)
}

// ledger is a handler that notes, for each pass and detector, which line was given which number.
type ledger struct {
	t      failer
	passes [][2]map[int]int
	stats  Stats
}

func (g *ledger) OpenPass(time.Time) error {
	g.passes = append(g.passes, [2]map[int]int{{}, {}})
	return nil
}

func (g *ledger) Line(l stream.Line) error {
	line, numbers := int(binary.LittleEndian.Uint32(l.Pixels)>>8), g.passes[len(g.passes)-1][l.Detector]
	if _, twice := numbers[line]; twice || !slices.Equal(l.Pixels, marked(line)) {
		g.t.Fatal(l.Detector, " line ", line, " came twice, or is spliced")
	}
	numbers[line] = l.Number
	return nil
}

func (g *ledger) ClosePass() error { return nil }

func (k *downlink) receive(t failer, packets []sent) *ledger {
	g := &ledger{t: t}
	r, err := NewReceiver(k.layout, g)
	must(t, err)
	for _, p := range packets {
		must(t, r.Receive(p.bytes))
	}
	must(t, r.Flush())
	g.stats = r.Stats()
	return g
}

// audit checks that there is one pass, whose lines all lie in their place. It returns how many lines each
// detector's numbers are ahead, and how many lines are missing between each one's first and last.
func (g *ledger) audit() (ahead [2]int, gaps int) {
	if len(g.passes) != 1 {
		g.t.Fatal(fmt.Sprintf("%d passes; %+v", len(g.passes), g.stats))
	}
	for d, numbers := range g.passes[0] {
		from, to := math.MaxInt, 0
		for line := range numbers {
			from, to = min(from, line), max(to, line)
		}
		ahead[d] = numbers[from] - from
		for line := from; line <= to; line++ {
			if number, ok := numbers[line]; !ok {
				gaps++
			} else if number != line+ahead[d] {
				g.t.Fatal(fmt.Sprintf("%s line %d has the number %d; %+v", stream.Detector(d), line, number-ahead[d], g.stats))
			}
		}
	}
	return ahead, gaps
}

// spoiler draws an instrument's and a link's faults from a seed.
type spoiler struct {
	*rand.Rand
	*downlink
	// touched has the lines that a fault may cost.
	touched [2]map[int]bool
	// stuck has the lines that were made while the count was stuck.
	stuck [2]struct{ from, to int }
}

// calmLines is how many lines at each end of a pass have only faults that cost no line. What is lost before the
// first or after the last cannot be seen.
const calmLines = 4

func newSpoiler(seed int) *spoiler {
	s := &spoiler{Rand: rand.New(rand.NewPCG(uint64(seed), 0)), touched: [2]map[int]bool{{}, {}}}
	s.downlink = newDownlink(300, []int{40, 24, 10, 7}[s.IntN(4)], 100, []float64{100, 200, 50}[s.IntN(3)])
	s.unsegmented, s.typeBit = s.IntN(3) == 0, s.IntN(2) == 0
	l := &s.layout
	l.CRC32, l.PrefixBytes = s.IntN(2) == 0, 28*s.IntN(2)
	l.CRC = !l.CRC32
	switch s.IntN(5) {
	case 0:
		*l = untimed(*l)
		s.unsegmented = s.unsegmented && s.room != 10 // nothing would show where a line ends
		offset := s.IntN(countTurn)
		s.count = func(_ stream.Detector, _, n int) int { return n + offset }
		return s
	case 1:
		l.SecondaryBytes, l.Time = 8, TimeCode{Day: 2, Submillisecond: 2, Epoch: epoch}
	}
	s.spoilHeaders()
	return s
}

// spoilHeaders gives the stream scattered and bad times, two steps of the clock, and for each detector a count
// that sticks and one that restarts. They overlap freely with the link's faults. But the two counts never fail
// at a step together, since nothing could then tell it from a loss.
func (s *spoiler) spoilHeaders() {
	const fifth = 0.6 // seconds
	scatter := []float64{0, 0.1, 0.3}[s.IntN(3)] / max(s.layout.Detectors[0].LineRate, s.layout.Detectors[1].LineRate)
	turns := s.Perm(4)
	moment := func(turn int) float64 { return fifth * (float64(turns[turn]) + 0.9 + 0.4*s.Float64()) }
	size := func() float64 { return (0.3 + 2*s.Float64()) * float64(1-2*s.IntN(2)) }
	stepAt, stepBy := [2]float64{moment(0), moment(1)}, [2]float64{size(), math.Copysign(1, size())}
	var restartAt, offset [2]int
	for d := range s.stuck {
		rate := s.layout.Detectors[d].LineRate
		s.stuck[d].from = int(rate * (moment(d) - 0.1))
		s.stuck[d].to = s.stuck[d].from + int(rate*0.2*s.Float64())
		restartAt[d], offset[d] = int(rate*moment(2+s.IntN(2))), s.IntN(countTurn)
	}
	s.clock = func(d stream.Detector, line int) float64 {
		seconds := scatter * (2*s.Float64() - 1)
		for i, at := range stepAt {
			if s.seconds(d, line) >= at {
				seconds += stepBy[i]
			}
		}
		if s.IntN(100) == 0 {
			s.touched[d][line] = true
			seconds += []float64{4096, -4096, size()}[s.IntN(3)]
		}
		return seconds
	}
	var held [2]int
	s.count = func(d stream.Detector, line, n int) int {
		if line >= restartAt[d] {
			offset[d], restartAt[d] = -n, math.MaxInt
		}
		if !s.isStuck(d, line) {
			held[d] = n + offset[d]
		}
		return held[d]
	}
}

func (s *spoiler) isStuck(d stream.Detector, line int) bool {
	return line >= s.stuck[d].from && line < s.stuck[d].to
}

// spoilLink loses, damages, delays and repeats packets, and mixes others in.
func (s *spoiler) spoilLink(packets []sent) (out []sent) {
	delayed, outage := map[int][]sent{}, 0
	for i, p := range packets {
		out = append(out, delayed[i]...)
		seconds := s.seconds(p.detector, p.line)
		calm := seconds < s.seconds(stream.SWIR, calmLines) || seconds >= s.seconds(stream.SWIR, s.lines-calmLines)
		fate := s.IntN(100 * markedBytes / s.room)
		switch {
		case fate == 0:
			at := i + 1 + s.IntN(600)
			delayed[at] = append(delayed[at], p)
			out = append(out, p)
			continue
		case fate == 1:
			out = append(out, p, sent{bytes: append(make([]byte, s.layout.PrefixBytes), 0x07, byte(0xFE+s.IntN(2)), 0xC0, 0, 0, 0, 0)})
			continue
		case calm || fate > 5 && outage == 0:
			out = append(out, p)
			continue
		case outage > 0:
			outage--
		case fate == 2 && s.IntN(4) == 0:
			outage = s.IntN(20 * markedBytes / s.room)
		case fate == 3:
			p.bytes[len(p.bytes)-1-s.IntN(6)] ^= 1 << s.IntN(8)
			out = append(out, p)
		case fate == 4 && !s.isStuck(p.detector, p.line): // without a count, nothing shows the order of a line's packets
			at := i + 2 + s.IntN(100)
			delayed[at] = append(delayed[at], p)
		}
		s.touched[p.detector][p.line] = true
	}
	return out
}

// Streams are spoilt in all ways at once. No line may lie in the wrong place, each gap must be counted, and
// next to no line may be lost that no fault touched.
func TestSpoiltStreams(t *testing.T) {
	seeds, lines, innocent := *spoilSeeds, 0, 0
	if testing.Short() {
		seeds /= 20
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			s := newSpoiler(seed)
			made := s.send(t)
			g := s.receive(t, s.spoilLink(made))
			ahead, gaps := g.audit()
			if s.seconds(stream.SWIR, ahead[stream.SWIR]) != s.seconds(stream.VNIR, ahead[stream.VNIR]) {
				t.Errorf("the detectors are out of phase: their numbers are ahead by %v", ahead)
			}
			if g.stats.MissingLines != uint64(gaps) {
				t.Errorf("%d gaps, but %+v", gaps, g.stats)
			}
			lost := 0
			for _, p := range made {
				if _, ok := g.passes[0][p.detector][p.line]; !ok && !s.touched[p.detector][p.line] {
					s.touched[p.detector][p.line] = true
					lost++
				}
			}
			if uint64(lost) > g.stats.UnplacedLines+g.stats.BrokenLines+g.stats.StrayLines {
				t.Errorf("%d sound lines were lost, but %+v", lost, g.stats)
			}
			lines += int(g.stats.Lines)
			innocent += lost
		})
	}
	t.Logf("%d lines were delivered, and %d lost that no fault touched", lines, innocent)
	if innocent*500 > lines {
		t.Error("that is more than one in 500")
	}
}
