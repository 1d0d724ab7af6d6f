// Package wire is the protocol that carries scan lines to the daemon: length-prefixed, checksummed
// MessagePack frames on a TCP or Unix socket. A [Sender] is the instrument's half and a [Receiver] the
// daemon's. docs/reference/protocol.md is its specification.
//
// It is for users: a program that feeds the daemon needs only a [Sender].
package wire

import (
	"bufio"
	"encoding/binary"
	"hash/crc32"
	"io"
	"slices"
)

// protocolVersion is the version of the protocol, which every frame bears.
const protocolVersion = 1

const (
	magic       = "HS"
	headerBytes = 20
	// The largest message of a hello, and of any other frame.
	maxHello   = 2 << 20
	maxMessage = 4096
)

// Kind says what a frame holds.
type Kind uint8

// The frames that follow a sender's hello.
const (
	Line  Kind = 2 // a line, or word of its loss
	Check Kind = 3 // the checksum of a line that the daemon no longer needs
	End   Kind = 4 // the number of lines that a detector has in all
)

const (
	kindHello   Kind = 1
	kindWelcome Kind = 16
	kindAck     Kind = 17
	kindRefusal Kind = 18
)

// frame is a frame's header and message. Its pixels are still to be read.
type frame struct {
	kind       Kind
	message    []byte
	pixelBytes int64
	pixelSum   uint32
}

// frameReader reads frames, in memory that it uses again.
type frameReader struct {
	*bufio.Reader
	header [headerBytes]byte
	frame  frame
	coder  coder
}

func newFrameReader(r io.Reader) *frameReader {
	return &frameReader{Reader: bufio.NewReaderSize(r, 8<<10)}
}

// next reads up to a frame's pixels. It gives io.EOF only between frames.
func (r *frameReader) next(limit int) (*frame, error) {
	h, f, be := r.header[:], &r.frame, binary.BigEndian
	if _, err := io.ReadFull(r, h[:3]); err != nil {
		return nil, err
	}
	switch {
	case h[0] == 0x16 && h[1] == 3:
		return nil, Refusef(Malformed, "this is TLS, which the other end is not configured for")
	case string(h[:2]) != magic:
		return nil, Refusef(Malformed, "a frame starts with %q, not with %q: the other end speaks another protocol, or a length was wrong", magic, h[:2])
	case h[2] != protocolVersion:
		return nil, Refusef(Unsupported, "protocol version %d is not supported; this end speaks version %d", h[2], protocolVersion)
	}
	if err := r.fill(h[3:]); err != nil {
		return nil, err
	}
	size := be.Uint32(h[4:])
	if int64(size) > int64(limit) {
		return nil, Refusef(Malformed, "a message of %d bytes; at most %d are allowed here", size, limit)
	}
	// Memory is taken as the bytes come, not on the word of a header.
	for f.message = f.message[:0]; len(f.message) < int(size); {
		have, more := len(f.message), min(int(size)-len(f.message), 64<<10)
		f.message = slices.Grow(f.message, more)[:have+more]
		if err := r.fill(f.message[have:]); err != nil {
			return nil, err
		}
	}
	if got, want := headerSum(h, f.message), be.Uint32(h[16:]); got != want {
		return nil, Refusef(Corrupt, "a frame's header and message have CRC-32 %08x, but it says %08x", got, want)
	}
	f.kind, f.pixelBytes, f.pixelSum = Kind(h[3]), int64(be.Uint32(h[8:])), be.Uint32(h[12:])
	if f.kind != Line && f.pixelBytes != 0 {
		return nil, Refusef(Malformed, "a frame of kind %d has %d bytes of pixels; only a line has any", f.kind, f.pixelBytes)
	}
	return f, nil
}

// fill reads more of a frame that has begun.
func (r *frameReader) fill(dst []byte) error {
	_, err := io.ReadFull(r, dst)
	if err == io.EOF {
		return io.ErrUnexpectedEOF
	}
	return err
}

func headerSum(header, message []byte) uint32 {
	return crc32.Update(crc32.ChecksumIEEE(header[:16]), crc32.IEEETable, message)
}

// frameWriter makes frames, in memory that it uses again.
type frameWriter struct{ coder coder }

// head returns all of a frame but its pixels. The result is valid until the next call.
func (w *frameWriter) head(kind Kind, m message, pixelBytes int, pixelSum uint32) []byte {
	c, be := &w.coder, binary.BigEndian
	c.bytes = append(c.bytes[:0], make([]byte, headerBytes)...)
	c.encode(m)
	h := c.bytes
	h[0], h[1], h[2], h[3] = magic[0], magic[1], protocolVersion, byte(kind)
	be.PutUint32(h[4:], uint32(len(h)-headerBytes))
	be.PutUint32(h[8:], uint32(pixelBytes))
	be.PutUint32(h[12:], pixelSum)
	be.PutUint32(h[16:], headerSum(h, h[headerBytes:]))
	return h
}

// write sends a frame that has no pixels.
func (w *frameWriter) write(to io.Writer, kind Kind, m message) error {
	_, err := to.Write(w.head(kind, m, 0, 0))
	return err
}
