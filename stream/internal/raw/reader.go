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

// source is a file, or the inflated contents of one.
type source interface {
	io.ReaderAt
	io.Closer
}

type reader struct {
	info   *cube.Info
	path   string
	src    source
	layout Layout
	steps  [3]int64
	// A block of lines is read at once. Where each line is scattered through the file, the block lies in several pieces,
	// pieceStep apart, of which so many are read together. span is the extent of one line in a piece.
	blockLines, pieces, together int
	pieceStep, span              int64
	block, scratch               []byte
	// held is the first line of the block in memory, or -1.
	held int
}

const (
	// pieceBytes is the size that short reads grow to, as far as blockBytes allows.
	pieceBytes = 128 << 10
	blockBytes = 16 << 20
	// transposedBytes is the size of a block of a transposed cube. The file is gone through once for each.
	transposedBytes = 64 << 20
	// shortRun is the length up to which reading its runs whole is faster than a call for each.
	shortRun = 8 << 10
)

// Open returns a reader of the cube in a file, having checked that the file is long enough.
func Open(path string, info *cube.Info, layout Layout) (cube.Reader, error) {
	steps, end, err := layout.Measure(info)
	if err != nil {
		return nil, err
	}
	scattered := layout.transposed() && layout.Padding == [2]int64{} && !layout.Gzip
	if !scattered && steps[Sample]*int64(info.Samples-1) > 2*cube.MaxLineBytes {
		return nil, fmt.Errorf("with its padding, a line takes more than %d bytes", 2*cube.MaxLineBytes)
	}
	file, size, err := OpenFile(path)
	if err != nil {
		return nil, err
	}
	r := &reader{info: info, path: path, src: file, layout: layout, steps: steps, held: -1}
	r.plan()
	if scattered {
		r.planTransposed(transposedBytes)
	}
	switch {
	case layout.Gzip && end/DeflateRatio > size:
		err = fmt.Errorf("expected %d bytes, which a gzip file of %d bytes cannot hold", end, size)
	case layout.Gzip:
		if err = CheckInflation(size, end, max(r.span, int64(info.LineBytes()))); err == nil {
			r.src, err = inflate(file, size, end, layout.Order[2] == Band && info.Bands > 1)
		}
	case size < end:
		err = shortError(end, size)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), file.Close())
	}
	return r, nil
}

// OpenDescribed opens a file whose own start, of up to limit bytes, describes its values. parse completes info from that.
func OpenDescribed(path string, limit int64, info *cube.Info, parse func(info *cube.Info, start []byte) (Layout, error)) (cube.Reader, error) {
	start, err := Head(path, limit)
	if err != nil {
		return nil, err
	}
	info.Files = []string{path}
	layout, err := parse(info, start)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return Open(path, info, layout)
}

// plan chooses how to read blocks: in one piece or, where the bands lie far apart, in one for each.
func (r *reader) plan() {
	row := r.steps[Sample]*int64(r.info.Samples-1) + int64(r.info.Type.Size())
	r.pieces, r.span = 1, r.steps[Band]*int64(r.info.Bands-1)+row
	r.pieceStep, r.together = r.steps[Band], 1
	if r.layout.Order[0] == Sample && (r.layout.Order[2] == Band || r.span > 2*int64(r.info.LineBytes())+4096) {
		r.pieces, r.span = r.info.Bands, row
	}
	r.blockLines = int(min(max(min(pieceBytes, blockBytes/int64(r.pieces))/r.steps[Line], 1), int64(r.info.Lines)))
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
	if err := r.fetch(dst, line); err != nil {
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

// fetch fills dst with a line's stored values.
func (r *reader) fetch(dst []byte, line int) error {
	if r.blockLines == 1 && r.layout.Order[0] == Sample && r.span*int64(r.pieces) == int64(len(dst)) {
		return r.load(dst, line, 1)
	}
	piece := r.pieceSize(r.blockLines)
	if r.block == nil {
		r.block = make([]byte, int64(r.pieces)*piece)
	}
	if first := line - line%r.blockLines; first != r.held {
		r.held = -1
		if err := r.load(r.block, first, min(r.blockLines, r.info.Lines-first)); err != nil {
			return err
		}
		r.held = first
	}
	steps := r.steps // within the block, where the pieces lie end to end
	for _, axis := range [...]Axis{Sample, Band} {
		if r.pieces > 1 && steps[axis] >= r.pieceStep {
			steps[axis] = steps[axis] / r.pieceStep * piece
		}
	}
	stored := r.block[int64(line-r.held)*steps[Line]:]
	size, row := r.info.Type.Size(), len(dst)/r.info.Bands
	if r.layout.Order[0] == Sample && steps[Band] == int64(row) {
		copy(dst, stored)
		return nil
	}
	for b := range r.info.Bands {
		Gather(dst[b*row:][:row], stored[int64(b)*steps[Band]:], size, int(steps[Sample]))
	}
	return nil
}

func (r *reader) pieceSize(lines int) int64 { return int64(lines-1)*r.steps[Line] + r.span }

// load reads the pieces that hold some lines, each into its equal share of block.
func (r *reader) load(block []byte, first, lines int) error {
	size, share := int(r.pieceSize(lines)), len(block)/r.pieces
	for p := 0; p < r.pieces; p += r.together {
		n, stored := min(r.together, r.pieces-p), block[p*share:][:size]
		if n > 1 {
			stored = r.scratch[:(n-1)*int(r.pieceStep)+size]
		}
		if err := r.readAt(stored, r.layout.Offset+int64(first)*r.steps[Line]+int64(p)*r.pieceStep); err != nil {
			return err
		}
		for j := 0; j < n && n > 1; j++ {
			copy(block[(p+j)*share:], stored[j*int(r.pieceStep):][:size])
		}
	}
	return nil
}

func (r *reader) readAt(dst []byte, at int64) error {
	n, err := r.src.ReadAt(dst, at)
	if errors.Is(err, io.EOF) {
		return shortError(at+int64(len(dst)), at+int64(n))
	}
	return err
}

func (l *Layout) transposed() bool { return l.Order[2] == Sample || l.Order[0] == Line }

// planTransposed is plan for a cube whose samples are its slowest axis, or whose lines are its fastest, and which has no
// padding. The file is a row of runs, one for each step along the axes that are slower than the lines, and a block has a
// piece of each run.
func (r *reader) planTransposed(blockBytes int) {
	r.span, r.pieceStep = r.steps[Line], r.steps[Line]*int64(r.info.Lines)
	r.pieces = r.info.LineBytes() / int(r.span)
	r.blockLines = min(max(blockBytes/r.info.LineBytes(), 1), r.info.Lines)
	if r.pieceStep <= shortRun {
		r.together, r.scratch = pieceBytes/int(r.pieceStep), make([]byte, pieceBytes)
	}
}
