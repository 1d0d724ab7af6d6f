package ccsds

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"github.com/hsregd/hsregd/stream"
)

// downlink is an instrument with faults. It has a packetiser of its own, and every line's pixels say which it is.
type downlink struct {
	layout Layout
	// lines is the number of SWIR lines, and room the size of a packet's data.
	lines, room          int
	unsegmented, typeBit bool
	// recorded says that the receiver chooses whose packet comes next, as it does in a file.
	recorded bool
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
func marked(line int) (pixels [markedBytes]byte) {
	for i := range markedBytes / 4 {
		binary.LittleEndian.PutUint32(pixels[4*i:], uint32(line<<8|i))
	}
	return pixels
}

func (k *downlink) seconds(d stream.Detector, line int) float64 {
	return float64(line) / k.layout.Detectors[d].LineRate
}

// send returns the packets in the order in which they are made.
func (k *downlink) send(t failer) (packets []sent) {
	var next, counts [2]int
	ratio := k.layout.Detectors[stream.VNIR].LineRate / k.layout.Detectors[stream.SWIR].LineRate
	packets = make([]sent, 0, int(float64(k.lines)*(1+ratio))*(1+(markedBytes-1)/k.room))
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
	l, pixels := &k.layout, marked(line)
	data := pixels[at:min(at+k.room, markedBytes)]
	h := header{secondary: l.SecondaryBytes > 0, apid: l.Detectors[d].APID, count: count & countMask}
	h.size = headerBytes + l.SecondaryBytes + len(data) + l.trailerBytes()
	if at == 0 || k.unsegmented {
		h.flags |= first
	}
	if at+k.room >= markedBytes || k.unsegmented {
		h.flags |= last
	}
	prefixed := make([]byte, l.PrefixBytes+h.size)
	for i := range l.PrefixBytes {
		prefixed[i] = 0xA5
	}
	packet := prefixed[l.PrefixBytes:]
	h.put(packet)
	if k.typeBit {
		packet[0] |= 0x10
	}
	if l.Time.Present() {
		must(t, l.Time.put(packet[headerBytes:], noon.UnixNano()+int64(seconds*1e9)))
	}
	end := headerBytes + l.SecondaryBytes + copy(packet[headerBytes+l.SecondaryBytes:], data)
	putBigEndian(packet[end:], l.trailer(packet[:end]))
	return prefixed
}

// ledger is a handler that notes, for each pass and detector, which line was given which number.
type ledger struct {
	t      failer
	passes [][2]map[int]int
	stats  Stats
	// offsets has the receiver's at the opening of each pass.
	offsets  []float64
	receiver *Receiver
}

func (g *ledger) OpenPass(time.Time) error {
	g.passes = append(g.passes, [2]map[int]int{{}, {}})
	g.offsets = append(g.offsets, g.receiver.Offset())
	return nil
}

func (g *ledger) Line(l stream.Line) error {
	line, numbers := int(binary.LittleEndian.Uint32(l.Pixels)>>8), g.passes[len(g.passes)-1][l.Detector]
	if _, twice := numbers[line]; twice || len(l.Pixels) != markedBytes || [markedBytes]byte(l.Pixels) != marked(line) {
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
	g.receiver = r
	var queues [2][]int
	for i, p := range packets {
		if k.recorded {
			queues[p.detector] = append(queues[p.detector], i)
		} else {
			must(t, r.Receive(p.bytes))
		}
	}
	for len(queues[stream.SWIR])+len(queues[stream.VNIR]) > 0 {
		d := r.Behind()
		if len(queues[d]) == 0 {
			d = d.Other()
		}
		must(t, r.Receive(packets[queues[d][0]].bytes))
		queues[d] = queues[d][1:]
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
