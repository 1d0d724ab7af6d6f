package ccsds

import (
	"errors"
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
	// is never delivered: it leaves a gap in the numbers.
	Line(line stream.Line) error
	// ClosePass follows each OpenPass that succeeded.
	ClosePass() error
}

// Receiver turns packets into passes of numbered lines, in fixed memory. A bad packet is no error: it is
// counted, and costs its line. A Receiver serves one goroutine at a time.
type Receiver struct {
	layout     Layout
	handler    Handler
	stats      Stats
	assemblers [2]assembler

	// open says that lines have come since the last pass closed, and refused that OpenPass failed.
	open, refused bool
	// pass is the time that the open pass covers, and previous that of the pass that it cut off.
	pass, previous span
	// onset is the earliest time on any packet of a pass that has yet to open.
	onset int64
	marks [2]mark
}

// span is a stretch of time in nanoseconds since 1970.
type span struct{ from, to int64 }

// mark is the latest line of a detector, from which the next is numbered.
type mark struct {
	set            bool
	number         int
	time, position int64
}

// NewReceiver returns a receiver that calls h.
func NewReceiver(l Layout, h Handler) (*Receiver, error) {
	if err := l.Check(); err != nil {
		return nil, err
	}
	r := &Receiver{layout: l, handler: h}
	for d := range r.assemblers {
		detector := &r.layout.Detectors[d]
		r.assemblers[d] = assembler{packer: newPacker(detector), stats: &r.stats, period: 1e9 / detector.LineRate, position: -1}
	}
	return r, nil
}

// Stats returns the counts so far.
func (r *Receiver) Stats() Stats { return r.stats }

// Receive takes one or more whole packets, such as a datagram or what [Scanner.Next] returns.
func (r *Receiver) Receive(packets []byte) error {
	for len(packets) > 0 {
		r.stats.Packets++
		var s segment
		if len(packets) >= headerBytes {
			s.header = parseHeader(packets)
		}
		if s.size == 0 || s.size > len(packets) || s.version != 0 {
			r.stats.Malformed++
			return nil
		}
		if d, ok := r.screen(&s, packets[:s.size]); ok && r.assemblers[d].add(&s) {
			if err := r.deliver(d); err != nil {
				return err
			}
		}
		packets = packets[s.size:]
	}
	return nil
}

// screen fills in s and returns its detector, or counts the reason why the packet is of no use.
func (r *Receiver) screen(s *segment, packet []byte) (d stream.Detector, ok bool) {
	l := &r.layout
	if s.apid == l.Detectors[stream.VNIR].APID {
		d = stream.VNIR
	}
	start, end := headerBytes, len(packet)-l.trailerBytes()
	if s.secondary {
		start += l.SecondaryBytes
	}
	switch {
	case s.apid == idleAPID:
		r.stats.Idle++
	case s.apid != l.Detectors[d].APID || s.telecommand:
		r.stats.Foreign++
	case l.CRC && checksum(packet) != 0:
		r.stats.BadCRC++
	case start > end || l.Time.present() && s.flags&first != 0 && !s.secondary:
		r.stats.Malformed++
	default:
		s.data, s.timed = packet[start:end], s.secondary && l.Time.present()
		if s.timed {
			s.time = l.Time.read(packet[headerBytes:])
			if !r.within(r.pass, s.time) && (s.time < r.onset || s.time-r.onset > int64(l.PassGap)) {
				r.onset = s.time
			}
		}
		return d, true
	}
	return d, false
}

// within reports whether a time is too close to a span to belong to another pass. None is, between passes.
func (r *Receiver) within(s span, t int64) bool {
	return r.open && t >= s.from-int64(r.layout.PassGap) && t <= s.to+int64(r.layout.PassGap)
}

// deliver hands on the line that a detector has just completed.
func (r *Receiver) deliver(d stream.Detector) (err error) {
	a := &r.assemblers[d]
	if !r.within(r.pass, a.time) {
		if r.within(r.previous, a.time) {
			r.stats.StrayLines++
			return nil
		}
		err = r.nextPass(a.time)
	}
	r.pass.to = max(r.pass.to, a.time)
	number := r.number(d)
	if number < 0 || r.refused {
		r.stats.StrayLines++
		return err
	}
	r.stats.Lines++
	return errors.Join(err, r.handler.Line(stream.Line{Detector: d, Number: number, Time: a.time, Pixels: a.unpack()}))
}

// number returns the number of the line that a detector has just completed. It counts on from the
// line before, so that an error in the line rate does not add up.
func (r *Receiver) number(d stream.Detector) int {
	a, m := &r.assemblers[d], &r.marks[d]
	var lines float64
	switch packets := float64(a.position - a.start + 1); {
	case r.layout.Time.present() && m.set:
		lines = float64(a.time-m.time) / a.period
	case r.layout.Time.present():
		lines = float64(a.time-r.pass.from) / a.period
	case m.set:
		lines = max(1, float64(a.start-m.position)/packets)
	default:
		lines = math.Ceil(float64(a.start) / packets)
	}
	number := int(min(max(float64(m.number)+math.Round(lines), -1), stream.MaxLines))
	if number >= m.number {
		*m = mark{set: true, number: number, time: a.time, position: a.start}
	}
	return number
}

// nextPass closes the open pass, if any, and opens one for a line of the given time.
func (r *Receiver) nextPass(t int64) error {
	r.previous = span{from: math.MaxInt64 / 2}
	if r.open {
		r.previous = r.pass
	}
	closeErr := r.closePass()
	r.open, r.pass = true, span{t, t}
	var start time.Time
	if r.layout.Time.present() {
		// The pass starts with its first packet, even if that line was broken.
		if r.onset < t && r.within(r.pass, r.onset) {
			r.pass.from = r.onset
		}
		start = time.Unix(0, r.pass.from).UTC()
	}
	openErr := r.handler.OpenPass(start)
	r.refused = openErr != nil
	return errors.Join(closeErr, openErr)
}

func (r *Receiver) closePass() error {
	opened := r.open && !r.refused
	r.open, r.marks = false, [2]mark{}
	if !opened {
		return nil
	}
	return r.handler.ClosePass()
}

// Flush closes the open pass, if there is one, and forgets the lines under way. Call it at the end of a
// file, or when no packet of either detector has come for PassGap.
func (r *Receiver) Flush() error {
	for d := range r.assemblers {
		r.assemblers[d].abandon()
		r.assemblers[d].position = -1
	}
	r.onset = math.MinInt64 / 2
	return r.closePass()
}
