package ccsds

import (
	"fmt"

	"github.com/hsregd/hsregd/stream"
)

// Encoder cuts lines into packets.
type Encoder struct {
	layout  Layout
	packers [2]packer
	// prefixed is the layout's prefix followed by packet.
	prefixed, packet []byte
}

// NewEncoder returns an encoder whose packets have the given size, except the last of each line.
func NewEncoder(l Layout, packetBytes int) (*Encoder, error) {
	if err := l.Check(); err != nil {
		return nil, err
	}
	if least := headerBytes + l.SecondaryBytes + 1 + l.trailerBytes(); packetBytes < least || packetBytes > maxPacket {
		return nil, fmt.Errorf("packets of %d bytes; with these headers, %d to %d are possible", packetBytes, least, maxPacket)
	}
	e := &Encoder{layout: l, prefixed: make([]byte, l.PrefixBytes+packetBytes)}
	e.packet = e.prefixed[l.PrefixBytes:]
	for d := range e.packers {
		e.packers[d] = newPacker(&e.layout.Detectors[d])
	}
	return e, nil
}

// Encode calls send with each packet of a line, which is valid only during the call. Every packet bears
// the line's time. Sequence counts follow from the line's number, as if all lines before it had been sent.
func (e *Encoder) Encode(line stream.Line, send func(packet []byte) error) error {
	l, p := &e.layout, &e.packers[line.Detector]
	data, err := p.pack(line.Pixels)
	if err == nil && l.Time.Present() {
		err = l.Time.put(e.packet[headerBytes:], line.Time)
	}
	if err != nil {
		return fmt.Errorf("%s line %d: %w", line.Detector, line.Number, err)
	}
	start := headerBytes + l.SecondaryBytes
	room := e.packet[start : len(e.packet)-l.trailerBytes()]
	packets := (len(data) + len(room) - 1) / len(room)
	h := header{secondary: l.SecondaryBytes > 0, apid: p.APID, flags: first, count: line.Number * packets & countMask}
	for len(data) > 0 {
		n := copy(room, data)
		if data = data[n:]; len(data) == 0 {
			h.flags |= last
		}
		h.size = start + n + l.trailerBytes()
		h.put(e.packet)
		putBigEndian(e.packet[start+n:h.size], l.trailer(e.packet[:start+n]))
		if err := send(e.prefixed[:l.PrefixBytes+h.size]); err != nil {
			return err
		}
		h.flags, h.count = 0, (h.count+1)&countMask
	}
	return nil
}
