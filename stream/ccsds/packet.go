// Package ccsds carries scan lines in CCSDS space packets (CCSDS 133.0-B).
//
// Each detector has an APID, and each line is one group of segmented packets. A [Layout] says what the
// standard leaves to the mission. An [Encoder] cuts lines into packets; a [Receiver] puts them together
// again, numbers them, and divides them into passes. Neither does any I/O.
//
// It is for users: an instrument's software can make its packets with it.
package ccsds

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// Sizes and values that the standard fixes.
const (
	// maxPacket is the size of the largest packet.
	maxPacket   = headerBytes + 1<<16
	headerBytes = 6
	idleAPID    = 0x7FF
	countMask   = 1<<14 - 1
)

// The sequence flags. A continuation has neither bit, and a whole line in one packet has both.
const (
	first = 0b01
	last  = 0b10
)

// header is a packet's primary header.
type header struct {
	version     uint8
	telecommand bool
	secondary   bool
	apid        int
	flags       uint8
	count       int
	// size is that of the whole packet.
	size int
}

func parseHeader(b []byte) header {
	id, sequence := binary.BigEndian.Uint16(b), binary.BigEndian.Uint16(b[2:])
	return header{
		version: uint8(id >> 13), telecommand: id&(1<<12) != 0, secondary: id&(1<<11) != 0, apid: int(id & idleAPID),
		flags: uint8(sequence >> 14), count: int(sequence & countMask), size: int(binary.BigEndian.Uint16(b[4:])) + 7,
	}
}

// put writes the header of a telemetry packet.
func (h header) put(b []byte) {
	id := uint16(h.apid)
	if h.secondary {
		id |= 1 << 11
	}
	binary.BigEndian.PutUint16(b, id)
	binary.BigEndian.PutUint16(b[2:], uint16(h.flags)<<14|uint16(h.count))
	binary.BigEndian.PutUint16(b[4:], uint16(h.size-7))
}

// Stamp returns the time on a packet, in nanoseconds since 1970, if it is a sound one of either detector
// and has a time code.
func (l *Layout) Stamp(packet []byte) (t int64, ok bool) {
	if !l.Time.present() || len(packet) < headerBytes+l.SecondaryBytes+l.trailerBytes() {
		return 0, false
	}
	h := parseHeader(packet)
	if !h.secondary || h.telecommand || h.apid != l.Detectors[0].APID && h.apid != l.Detectors[1].APID || l.CRC && checksum(packet) != 0 {
		return 0, false
	}
	return l.Time.read(packet[headerBytes:]), true
}

// ScannerBytes is the size of a [Scanner]'s buffer.
const ScannerBytes = 4 * maxPacket

// Scanner splits a byte stream, such as a TCP connection or a file, into packets.
type Scanner struct {
	r      *bufio.Reader
	offset int64
}

// NewScanner returns a scanner of packets that follow each other with nothing in between.
func NewScanner(r io.Reader) *Scanner { return &Scanner{r: bufio.NewReaderSize(r, ScannerBytes)} }

// Next returns the next packet, which is valid until the next call, or io.EOF between packets. After
// an error of the underlying reader, such as a timeout, it may be called again and loses nothing.
func (s *Scanner) Next() ([]byte, error) {
	b, err := s.r.Peek(headerBytes)
	if err == nil {
		h := parseHeader(b)
		if h.version != 0 {
			return nil, fmt.Errorf("byte %d does not start a space packet (version %d): the packets must follow each other without frames or sync markers", s.offset, h.version)
		}
		b, err = s.r.Peek(h.size)
	}
	if errors.Is(err, io.EOF) && len(b) > 0 {
		return nil, fmt.Errorf("the packet at byte %d is cut short: %w", s.offset, io.ErrUnexpectedEOF)
	}
	if err != nil {
		return nil, err
	}
	s.offset += int64(len(b))
	_, err = s.r.Discard(len(b))
	return b, err
}
