// Package ccsds carries scan lines in CCSDS space packets (CCSDS 133.0-B).
//
// Each detector has an APID, and each line is one packet or several in a row. A [Layout] says what the
// standard leaves to the mission. An [Encoder] cuts lines into packets; a [Receiver] puts them together
// again, numbers them, and divides them into passes. Neither does any I/O.
//
// It is for users: an instrument's software can make its packets with it.
package ccsds

import (
	"encoding/binary"

	"github.com/hsregd/hsregd/stream"
)

// Sizes and values that the standard fixes.
const (
	// maxPacket is the size of the largest packet.
	maxPacket   = headerBytes + 1<<16
	headerBytes = 6
	idleAPID    = 0x7FF
	countTurn   = 1 << 14
	countMask   = countTurn - 1
)

// The sequence flags. A continuation has neither bit, and a whole line in one packet has both.
const (
	first = 0b01
	last  = 0b10
)

// header is a packet's primary header. The type bit is left out: some instruments set it on their telemetry.
type header struct {
	version   uint8
	secondary bool
	apid      int
	flags     uint8
	count     int
	// size is that of the whole packet.
	size int
}

func parseHeader(b []byte) header {
	id, sequence := binary.BigEndian.Uint16(b), binary.BigEndian.Uint16(b[2:])
	return header{
		version: uint8(id >> 13), secondary: id&(1<<11) != 0, apid: int(id & idleAPID),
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
// and has a time code. The packet comes after the layout's prefix.
func (l *Layout) Stamp(packet []byte) (t int64, ok bool) {
	_, ours := l.DetectorOf(packet)
	if !ours || !l.Time.Present() || len(packet) < l.PrefixBytes+headerBytes+l.SecondaryBytes+l.trailerBytes() {
		return 0, false
	}
	packet = packet[l.PrefixBytes:]
	if !parseHeader(packet).secondary || !l.intact(packet) {
		return 0, false
	}
	return l.Time.read(packet[headerBytes:]), true
}

// DetectorOf returns the detector whose APID a packet has, or else SWIR and false. The packet comes after the layout's prefix.
func (l *Layout) DetectorOf(packet []byte) (d stream.Detector, ok bool) {
	if len(packet) < l.PrefixBytes+headerBytes {
		return stream.SWIR, false
	}
	return l.detector(parseHeader(packet[l.PrefixBytes:]).apid)
}

func (l *Layout) detector(apid int) (d stream.Detector, ok bool) {
	if apid == l.Detectors[stream.VNIR].APID {
		return stream.VNIR, true
	}
	return stream.SWIR, apid == l.Detectors[stream.SWIR].APID
}
