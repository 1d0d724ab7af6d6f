// Package cube is what all sources of lines have in common, whether a file in some format or the
// simulator: a description, and lines that are read one at a time.
package cube

import (
	"errors"

	"github.com/hsregd/hsregd/stream"
)

// Info describes a cube.
type Info struct {
	stream.Format
	Lines int
}

// Reader reads a cube without holding it in memory. It serves one goroutine at a time.
type Reader interface {
	Info() *Info
	// ReadLine fills dst, of Info().LineBytes() bytes, as [stream.Line.Pixels] is laid out. Any order of
	// lines works; rising order is the fast one. A line that the source lost gives ErrGap.
	ReadLine(dst []byte, line int) error
	Close() error
}

// ErrGap is ReadLine's answer for a line that was never recorded.
var ErrGap = errors.New("the line is missing")
