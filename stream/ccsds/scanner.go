package ccsds

import (
	"bufio"
	"errors"
	"fmt"
	"io"
)

// ScannerBytes is the size of a [Scanner]'s buffer.
const ScannerBytes = 4 * maxPacket

// Scanner splits a byte stream, such as a TCP connection or a file, into packets.
type Scanner struct {
	r      *bufio.Reader
	layout Layout
	offset int64
}

// NewScanner returns a scanner of packets that follow each other with nothing in between.
func NewScanner(r io.Reader) *Scanner { return new(Layout).NewScanner(r) }

// NewScanner returns a scanner of packets that each come after the layout's prefix. It gives them with
// that prefix, as a [Receiver] takes them.
func (l *Layout) NewScanner(r io.Reader) *Scanner {
	return &Scanner{r: bufio.NewReaderSize(r, ScannerBytes), layout: *l}
}

// Reset makes the scanner start afresh on another stream, with the buffer that it has.
func (s *Scanner) Reset(r io.Reader) {
	s.r.Reset(r)
	s.offset = 0
}

// Next returns the next packet, which is valid until the next call, or io.EOF between packets. After
// an error of the underlying reader, such as a timeout, it may be called again and loses nothing.
func (s *Scanner) Next() ([]byte, error) {
	b, err := s.r.Peek(s.layout.PrefixBytes + headerBytes)
	if err == nil {
		h := parseHeader(b[s.layout.PrefixBytes:])
		if h.version != 0 {
			return nil, fmt.Errorf("byte %d does not start a space packet (version %d): the packets must be out of their frames, and any bytes before each must be given as the prefix",
				s.offset+int64(s.layout.PrefixBytes), h.version)
		}
		b, err = s.r.Peek(s.layout.PrefixBytes + h.size)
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
