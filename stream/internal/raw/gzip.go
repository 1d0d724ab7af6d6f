package raw

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/klauspost/compress/gzip"
)

const (
	// DeflateRatio is the most that deflate can shrink anything.
	DeflateRatio = 1032
	// maxSurplus is how much a compressed file may hold after the cube's last value.
	maxSurplus = 1 << 20
)

// CheckInflation refuses a compression bomb: a file that inflates to a total of over 500 times its size,
// where that total, or the part of it that must be held in memory at once, is large.
func CheckInflation(size, total, held int64) error {
	if total = max(total, held); total/500 > size && (total > 2<<30 || held > 64<<20) {
		return fmt.Errorf("a file of %d bytes claims to hold %d, and is refused as a compression bomb; if it is sound, store it uncompressed", size, total)
	}
	return nil
}

// inflated reads a gzip file forwards. To go back it starts again, unless it keeps a spool.
type inflated struct {
	Closers
	stored  io.ReaderAt
	size    int64
	stream  gzip.Reader
	at, end int64
	spool   *os.File
	err     error
}

// inflate returns the first end bytes that a gzip file holds. A cube whose lines are scattered through
// the file needs them spooled to disk.
func inflate(file *os.File, size, end int64, scattered bool) (source, error) {
	z := &inflated{Closers: Closers{file}, stored: file, size: size, end: end}
	err := z.rewind()
	if err == nil && scattered {
		z.spool, err = NewSpool("")
		z.Closers = append(z.Closers, z.spool)
	}
	return z, err
}

func (z *inflated) rewind() error {
	z.at = 0
	if err := z.stream.Reset(io.NewSectionReader(z.stored, 0, z.size)); err != nil {
		return fmt.Errorf("not a gzip file: %w", err)
	}
	return nil
}

func (z *inflated) ReadAt(dst []byte, at int64) (int, error) {
	if z.err == nil {
		z.err = z.fill(dst, at)
	}
	if z.err != nil {
		return 0, z.err
	}
	return len(dst), nil
}

func (z *inflated) fill(dst []byte, at int64) error {
	if z.spool != nil {
		if err := z.copyTo(z.spool, z.end); err != nil {
			return err
		}
		_, err := z.spool.ReadAt(dst, at)
		return err
	}
	if at < z.at {
		if err := z.rewind(); err != nil {
			return err
		}
	}
	if err := z.copyTo(io.Discard, at); err != nil {
		return err
	}
	n, err := io.ReadFull(&z.stream, dst)
	return z.advance(int64(n), err)
}

// copyTo inflates up to a position.
func (z *inflated) copyTo(w io.Writer, position int64) error {
	if position == z.at {
		return nil
	}
	return z.advance(io.CopyN(w, &z.stream, position-z.at))
}

// advance accounts for a read. After the cube's last value it goes on to the checksum.
func (z *inflated) advance(n int64, err error) error {
	z.at += n
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return shortError(z.end, z.at)
	}
	if err != nil || z.at < z.end {
		return err
	}
	switch _, err := io.CopyN(io.Discard, &z.stream, maxSurplus); {
	case err == nil:
		return fmt.Errorf("the gzip file holds far more than the expected %d bytes", z.end)
	case errors.Is(err, io.EOF), errors.Is(err, gzip.ErrHeader): // the end, or padding after it
		return nil
	default:
		return err
	}
}
