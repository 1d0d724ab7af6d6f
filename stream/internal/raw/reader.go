// Package raw reads cubes whose values lie at even steps in a file, as those of ENVI and PDS3 do, and
// has the byte and file helpers that all readers share.
package raw

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/hsregd/hsregd/stream/cube"
)

// Axis is one of a cube's three directions.
type Axis int

// The axes.
const (
	Sample Axis = iota
	Band
	Line
)

// Orders lists the axes of each interleave, the fastest first.
var Orders = map[string][3]Axis{"bil": {Sample, Band, Line}, "bip": {Band, Sample, Line}, "bsq": {Sample, Line, Band}}

// Layout says where a cube's values are in a file.
type Layout struct {
	// Offset is the position of the first value.
	Offset int64
	// Order lists the axes, the fastest first.
	Order [3]Axis
	// Padding is the extra bytes that go with each run along the fastest axis, and with each plane of
	// the two fastest.
	Padding [2]int64
	// BigEndian and VAX say how values are stored; Gzip, that the whole file is compressed.
	BigEndian, VAX, Gzip bool
}

// Measure returns the step along each axis, and the position after the last value.
func (l *Layout) Measure(info *cube.Info) (steps [3]int64, end int64, err error) {
	counts := [3]int64{Sample: int64(info.Samples), Band: int64(info.Bands), Line: int64(info.Lines)}
	const limit = 1 << 60
	step := int64(info.Type.Size())
	end = l.Offset + step
	for i, axis := range l.Order {
		if i > 0 {
			step += l.Padding[i-1]
		}
		if min(l.Offset, l.Padding[0], l.Padding[1]) < 0 || max(l.Offset, l.Padding[0], l.Padding[1]) > limit || step > limit/counts[axis] {
			return steps, 0, errors.New("the offsets and padding describe a file of absurd size")
		}
		steps[axis] = step
		end += step * (counts[axis] - 1)
		step *= counts[axis]
	}
	return steps, end, nil
}

// source is a file, or the inflated contents of one.
type source interface {
	io.ReaderAt
	io.Closer
}

type reader struct {
	info    *cube.Info
	path    string
	src     source
	layout  Layout
	steps   [3]int64
	scratch []byte
}

// Open returns a reader of the cube in a file, having checked that the file is long enough.
func Open(path string, info *cube.Info, layout Layout) (cube.Reader, error) {
	steps, end, err := layout.Measure(info)
	if err != nil {
		return nil, err
	}
	if steps[Sample]*int64(info.Samples-1) > 2*cube.MaxLineBytes {
		return nil, fmt.Errorf("with its padding, a line takes more than %d bytes", 2*cube.MaxLineBytes)
	}
	file, size, err := OpenFile(path)
	if err != nil {
		return nil, err
	}
	r := &reader{info: info, path: path, src: file, layout: layout, steps: steps}
	if layout.Gzip {
		r.src, err = inflate(file, size, end, layout.Order[2] == Band && info.Bands > 1)
	} else if size < end {
		err = shortError(end, size)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), file.Close())
	}
	return r, nil
}

func shortError(expected, actual int64) error {
	return fmt.Errorf("the data is cut short: expected %d bytes, found %d", expected, actual)
}

func (r *reader) Info() *cube.Info { return r.info }

func (r *reader) Close() error { return r.src.Close() }

func (r *reader) ReadLine(dst []byte, line int) error {
	if err := r.info.CheckRead(dst, line); err != nil {
		return err
	}
	if err := r.fetch(dst, r.layout.Offset+int64(line)*r.steps[Line]); err != nil {
		return fmt.Errorf("%s: line %d: %w", r.path, line, err)
	}
	switch le := binary.LittleEndian; {
	case r.layout.VAX:
		for ; len(dst) >= 4; dst = dst[4:] {
			le.PutUint32(dst, math.Float32bits(FromVAX(le.Uint32(dst))))
		}
	case r.layout.BigEndian:
		Swap(dst, r.info.Type.Size())
	}
	return nil
}

// fetch fills dst with the stored values of the line that starts at a position.
func (r *reader) fetch(dst []byte, at int64) error {
	size, bands := r.info.Type.Size(), r.info.Bands
	row := len(dst) / bands
	rowSpan := r.steps[Sample]*int64(r.info.Samples-1) + int64(size)
	span := r.steps[Band]*int64(bands-1) + rowSpan
	packed := rowSpan == int64(row)
	if packed && span == int64(len(dst)) {
		return r.readAt(dst, at)
	}
	if span <= 2*int64(len(dst))+4096 {
		stored := r.buffer(span)
		if err := r.readAt(stored, at); err != nil {
			return err
		}
		for b := range bands {
			Gather(dst[b*row:][:row], stored[int64(b)*r.steps[Band]:], size, int(r.steps[Sample]))
		}
		return nil
	}
	for b := range bands {
		out := dst[b*row:][:row]
		stored := out
		if !packed {
			stored = r.buffer(rowSpan)
		}
		if err := r.readAt(stored, at+int64(b)*r.steps[Band]); err != nil {
			return err
		}
		if !packed {
			Gather(out, stored, size, int(r.steps[Sample]))
		}
	}
	return nil
}

func (r *reader) buffer(size int64) []byte {
	if r.scratch == nil {
		r.scratch = make([]byte, size)
	}
	return r.scratch
}

func (r *reader) readAt(dst []byte, at int64) error {
	n, err := r.src.ReadAt(dst, at)
	if errors.Is(err, io.EOF) {
		return shortError(at+int64(len(dst)), at+int64(n))
	}
	return err
}
