package ccsds

import (
	"bytes"
)

// Space packets have no marker to find them by (CCSDS 133.0-B-2 leaves that to the transfer frames around them). So
// in a damaged file a packet is known by its company: each header's length leads to the next header.

// maxHops is how many headers are followed to bear one packet out.
const maxHops = 64

// Resync skips what is damaged, so that [Scanner.Next] returns a sound packet. It returns how many bytes it has
// skipped, and whether they were anything but fill, which is one byte repeated. It reads ahead, and so suits a file,
// but not a live stream.
func (s *Scanner) Resync() (skipped int64, damaged bool) {
	if s.sound() {
		return 0, false
	}
	for fill := s.peek(0, 1)[0]; ; {
		damaged = damaged || s.peek(0, 1)[0] != fill
		_, _ = s.r.Discard(1) // it has just been peeked at
		skipped++
		if s.peek(0, 1) == nil || s.resumes() {
			s.offset += skipped
			return skipped, damaged
		}
	}
}

// sound reports whether a packet is next, and no damage may have reached into it. That is so if it leads from header to
// header to another of either detector's, to fill or to the end, and jumps over no good packet on the way.
func (s *Scanner) sound() bool {
	first, ok := s.headerAt(0)
	if !ok {
		return true // Next reports the end
	}
	hops := maxHops
	if !s.ours(first) || s.layout.trailerBytes() > 0 {
		hops = 1 // it is of no use anyway, or its CRC will tell
	}
	for at, h := 0, first; hops > 0; hops-- {
		if !s.ours(h) && s.fillAt(at) {
			// Fill that has overwritten the end of a packet starts before the header.
			return at > 0 && !s.fillAt(at-s.layout.PrefixBytes-headerBytes)
		}
		end := at + s.layout.PrefixBytes + h.size
		next, more := s.headerAt(end)
		followed := more && s.ours(next)
		if h.version != 0 || !followed && s.anchorBetween(at, end) {
			return false
		}
		if followed || !more {
			return true
		}
		at, h = end, next
	}
	return true
}

// resumes reports whether reading can go on here after damage. It asks less than an anchor, since a count may be stuck
// and the last packets have no successor, but it never jumps over one.
func (s *Scanner) resumes() bool {
	step, ok := s.successor(0)
	h, _ := s.headerAt(0)
	return ok && step <= 1 && !s.anchorBetween(0, s.layout.PrefixBytes+h.size)
}

// anchorBetween reports whether an anchor starts after one place and before another. That is a packet beyond any likely
// chance: one of either detector's that leads to the next by its count.
func (s *Scanner) anchorBetween(from, to int) bool {
	for at := from + 1; at < to; at++ {
		if step, _ := s.successor(at); step == 1 {
			return true
		}
	}
	return false
}

// successor follows the headers from a packet of either detector to the next of the same, and returns the step of the
// count. That is zero if they lead to fill or to the end. ok is false if there is no such packet, or they lead nowhere.
func (s *Scanner) successor(at int) (step int, ok bool) {
	first, ok := s.headerAt(at)
	if !ok || !s.ours(first) {
		return 0, false
	}
	h := first
	for hops := 0; hops < maxHops && h.version == 0; hops++ {
		at += s.layout.PrefixBytes + h.size
		h, ok = s.headerAt(at)
		switch {
		case !ok:
			return 0, s.peek(at-1, 1) != nil
		case s.ours(h) && h.apid == first.apid:
			return (h.count - first.count) & countMask, true
		case s.fillAt(at):
			return 0, true
		}
	}
	return 0, false
}

// ours reports whether a header could be that of a packet of either detector.
func (s *Scanner) ours(h header) bool {
	_, known := s.layout.detector(h.apid)
	return known && h.version == 0 && h != header{size: headerBytes + 1}
}

// headerAt returns the header of a packet whose prefix starts some bytes ahead, if the stream reaches so far.
func (s *Scanner) headerAt(at int) (h header, ok bool) {
	b := s.peek(at+s.layout.PrefixBytes, headerBytes)
	if b == nil {
		return h, false
	}
	return parseHeader(b), true
}

// fillAt reports whether one byte is repeated in the place of a header.
func (s *Scanner) fillAt(at int) bool {
	b := s.peek(at+s.layout.PrefixBytes, headerBytes)
	return b != nil && bytes.Count(b, b[:1]) == len(b)
}

// peek returns n bytes from some way ahead, or nil if they lie beyond the stream or the buffer.
func (s *Scanner) peek(at, n int) []byte {
	b, err := s.r.Peek(at + n)
	if err != nil {
		return nil
	}
	return b[at:]
}
