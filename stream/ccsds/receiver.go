package ccsds

import (
	"math"
	"time"

	"github.com/hsregd/hsregd/stream"
)

// Handler takes what a [Receiver] makes of its packets. Its errors are passed on to the receiver's caller.
type Handler interface {
	// OpenPass is called before the first line of a pass. Without a time code, start is the zero time.
	// If it fails, the pass's lines are not delivered.
	OpenPass(start time.Time) error
	// Line delivers a whole line, whose pixels are valid only during the call. A line that lacks a packet
	// is never delivered: it leaves a gap in the numbers. One that was overtaken comes after its successors.
	Line(line stream.Line) error
	// ClosePass follows each OpenPass that succeeded.
	ClosePass() error
}

// Receiver turns packets into passes of numbered lines, in fixed memory. A bad packet is no error: it is
// counted, and costs at most its line. The first lines of a pass, and those whose number is in doubt, are held
// until more have come or Flush is called. A Receiver serves one goroutine at a time.
type Receiver struct {
	layout  Layout
	handler Handler
	stats   Stats
	tracks  [2]*track
	// trials is kept here so that judging a line allocates nothing.
	trials [2]trial

	// open says that lines have come since the last pass closed, and refused that OpenPass failed.
	open, refused bool
	// origin is the time of the open pass's lines 0, and previous the span of the pass that it cut off.
	origin   int64
	previous span
	// lead is how many nanoseconds VNIR's line 0 lies before SWIR's in the latest pass.
	lead float64
	// err has the handler's errors since the caller was last told.
	err error
}

// NewReceiver returns a receiver that calls h.
func NewReceiver(l Layout, h Handler) (*Receiver, error) {
	if err := l.Check(); err != nil {
		return nil, err
	}
	r := &Receiver{layout: l, handler: h, previous: never}
	swir, vnir := r.newTrack(stream.SWIR), r.newTrack(stream.VNIR)
	swir.other, vnir.other = vnir, swir
	r.tracks = [2]*track{stream.SWIR: swir, stream.VNIR: vnir}
	return r, nil
}

// Stats returns the counts so far.
func (r *Receiver) Stats() Stats { return r.stats }

// Behind returns the detector that has come less far. A caller that can choose, as with a file, keeps the
// two in step by giving a packet of that one next.
func (r *Receiver) Behind() stream.Detector {
	if r.tracks[stream.VNIR].position() < r.tracks[stream.SWIR].position() {
		return stream.VNIR
	}
	return stream.SWIR
}

// Receive takes one or more whole packets, each after the layout's prefix, such as a datagram or what
// [Scanner.Next] returns.
func (r *Receiver) Receive(packets []byte) error {
	for len(packets) > 0 {
		r.stats.Packets++
		packets = packets[min(r.layout.PrefixBytes, len(packets)):]
		var s segment
		if len(packets) >= headerBytes {
			s.header = parseHeader(packets)
		}
		if s.size == 0 || s.size > len(packets) || s.version != 0 {
			r.stats.Malformed++
			break
		}
		if t := r.screen(&s, packets[:s.size]); t != nil {
			r.assemble(t, &s)
		}
		packets = packets[s.size:]
	}
	return r.failures()
}

// screen fills in s and returns its detector's track, or counts the reason why the packet is of no use.
func (r *Receiver) screen(s *segment, packet []byte) *track {
	l := &r.layout
	d, ours := l.detector(s.apid)
	start, end := headerBytes, len(packet)-l.trailerBytes()
	if s.secondary {
		start += l.SecondaryBytes
	}
	switch {
	case s.apid == idleAPID:
		r.stats.Idle++
	case !ours:
		r.stats.Foreign++
	case !l.intact(packet):
		r.stats.BadCRC++
	case start > end || l.Time.Present() && s.flags&first != 0 && !s.secondary:
		r.stats.Malformed++
	case r.tracks[d].seen(packet):
		r.stats.Late++
	default:
		s.data, s.timed = packet[start:end], s.secondary && l.Time.Present()
		if s.timed {
			s.time = l.Time.read(packet[headerBytes:])
		}
		return r.tracks[d]
	}
	return nil
}

// assemble adds a packet to its line, and goes on with that if it is then whole.
func (r *Receiver) assemble(t *track, s *segment) {
	whole, ok := t.add(s)
	if !ok {
		return
	}
	t.held = append(t.held, whole)
	if t.begun && r.layout.Time.Present() && r.takeLate(t, len(t.held)-1) {
		return
	}
	r.advance(false)
}

// advance disposes of all the held lines that can be judged, and leaves room in both holds. If final, no
// more lines will come, and it leaves none.
func (r *Receiver) advance(final bool) {
	for r.open || r.openPass(final) {
		t := r.tracks[stream.SWIR]
		if float64(t.other.number)*t.other.pace < float64(t.number)*t.pace {
			t = t.other
		}
		if r.dispose(t, final) || r.dispose(t.other, final) {
			continue
		}
		if !t.leaving || t.other.leaving && t.other.full() {
			t = t.other
		}
		if !t.leaving || !final && !t.full() && !t.other.leaving {
			return
		}
		if final && r.dropScraps() {
			return
		}
		// The other detector's last lines may still belong to this pass.
		if !r.dispose(t.other, true) {
			r.closePass()
		}
	}
}

// dispose delivers or drops a detector's first held line, and reports whether it could.
func (r *Receiver) dispose(t *track, forced bool) bool {
	t.leaving = false
	forced = forced || t.full()
	switch {
	case len(t.held) == 0:
		return false
	case !t.begun:
		return r.join(t, forced)
	case r.layout.Time.Present():
		return r.judge(t, forced)
	}
	return r.judgeByCount(t, forced)
}

// Flush delivers the held lines, closes the open pass, if there is one, and forgets the lines under way. Call
// it at the end of a file, or when no packet of either detector has come for PassGap.
func (r *Receiver) Flush() error {
	r.advance(true)
	return r.Abandon()
}

// Abandon is Flush for packets that will be given again: it forgets the held lines too, and opens no pass.
func (r *Receiver) Abandon() error {
	for _, t := range r.tracks {
		for len(t.held) > 0 {
			t.remove(0)
		}
		t.abandonBefore(math.MaxInt64)
		t.forget()
		t.serial, t.sharedTime = 0, false
		t.onset.time, t.broken = noTime, noTime
	}
	r.closePass()
	r.previous = never
	return r.failures()
}

func (r *Receiver) failures() error {
	err := r.err
	r.err = nil
	return err
}

// Stats counts what a [Receiver] has been given.
type Stats struct {
	// Packets counts all packets. The next five count those that were set aside, by the reason.
	Packets uint64 `json:"packets"`
	Idle    uint64 `json:"idle"`
	// Foreign packets have the APID of neither detector.
	Foreign   uint64 `json:"foreign"`
	Malformed uint64 `json:"malformed"`
	BadCRC    uint64 `json:"bad_crc"`
	// Late packets are repeats, or were overtaken.
	Late uint64 `json:"late"`
	// Breaks counts the jumps in a sequence count, each of which is one lost packet or more.
	Breaks uint64 `json:"breaks"`
	// Lines counts the lines delivered, and BrokenLines those of which only some packets came, or whose
	// size was not the layout's. WrongSize counts the latter alone.
	Lines       uint64 `json:"lines"`
	BrokenLines uint64 `json:"broken_lines"`
	WrongSize   uint64 `json:"wrong_size"`
	// StrayLines were whole, but came after their pass had closed or belong to one that failed to open.
	StrayLines uint64 `json:"stray_lines"`
	// UnplacedLines were whole, but neither their count nor their time gave them a number that could be trusted.
	UnplacedLines uint64 `json:"unplaced_lines"`
	// MissingLines counts the numbers that a pass lacks, for whatever cause: all between a detector's first line
	// and its last, and those before or after if it begins or ends well apart from the other.
	MissingLines uint64 `json:"missing_lines"`

	// BadTimes counts the lines that the count alone numbered, and CountFaults those at which it was stuck or
	// had jumped. ClockSteps counts the lasting jumps in the time codes. None of these costs a line.
	BadTimes    uint64 `json:"bad_times"`
	CountFaults uint64 `json:"count_faults"`
	ClockSteps  uint64 `json:"clock_steps"`
	// Guesses counts the places after which lines were numbered by the likelier of two readings.
	Guesses uint64 `json:"guesses"`
	// OutOfPhase counts the passes whose [Receiver.Offset] proved wrong, since a detector came too late for it.
	OutOfPhase uint64 `json:"out_of_phase"`
}

// Sound returns how many packets were of either detector, and undamaged.
func (s *Stats) Sound() uint64 { return s.Packets - s.Idle - s.Foreign - s.Malformed - s.BadCRC }
