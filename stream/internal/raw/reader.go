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
	// fetchLine fills dst with a line's stored values.
	fetchLine func(dst []byte, line int) error

	// A block of lines is read at once, in one piece or, where the bands lie far apart, in one for each.
	// span is the extent of one line in a piece.
	blockLines, pieces int
	span               int64
	block              []byte
	// held is the first line of the block in memory, or -1.
	held int
}

const (
	// pieceBytes is the size that short reads grow to, as far as blockBytes allows.
	pieceBytes = 128 << 10
	blockBytes = 16 << 20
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
	r.fetchLine = r.fetch
	if scattered {
		r.fetchLine = newTransposed(r, transposedBytes).fetch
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

// plan chooses how to read blocks.
func (r *reader) plan() {
	row := r.steps[Sample]*int64(r.info.Samples-1) + int64(r.info.Type.Size())
	r.pieces, r.span = 1, r.steps[Band]*int64(r.info.Bands-1)+row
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
	if err := r.fetchLine(dst, line); err != nil {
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

// fetch is fetchLine for the usual interleaves.
func (r *reader) fetch(dst []byte, line int) error {
	if r.blockLines == 1 && r.layout.Order[0] == Sample && r.span*int64(r.pieces) == int64(len(dst)) {
		return r.load(dst, line, 1)
	}
	if r.block == nil {
		r.block = make([]byte, int64(r.pieces)*r.pieceSize(r.blockLines))
	}
	steps := r.steps
	if r.pieces > 1 {
		steps[Band] = r.pieceSize(r.blockLines)
	}
	return r.fromBlock(dst, line, steps, r.load)
}

// fromBlock takes a line from its block, whose values lie some steps apart. load reads a block that is not held.
func (r *reader) fromBlock(dst []byte, line int, steps [3]int64, load func(block []byte, first, lines int) error) error {
	if first := line - line%r.blockLines; first != r.held {
		r.held = -1
		if err := load(r.block, first, min(r.blockLines, r.info.Lines-first)); err != nil {
			return err
		}
		r.held = first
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
	for p := range r.pieces {
		piece := block[p*(len(block)/r.pieces):][:r.pieceSize(lines)]
		if err := r.readAt(piece, r.layout.Offset+int64(first)*r.steps[Line]+int64(p)*r.steps[Band]); err != nil {
			return err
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

// transposed reads a cube whose samples are its slowest axis, or whose lines are its fastest, so that each
// line is scattered through the whole file. The file is a row of runs, one for each step along the axes that
// are slower than the lines, and a block of lines is a part of each run. There is no padding.
type transposed struct {
	*reader
	// lineBytes is what one line takes of a run.
	lineBytes, runs int64
	// blockSteps are the steps along each axis in the block.
	blockSteps [3]int64
	scratch    []byte
}

const (
	// transposedBytes is the size of a block. The file is gone through once for each.
	transposedBytes = 64 << 20
	// shortRun is the length up to which reading runs whole is faster than a call for each.
	shortRun = 8 << 10
)

func (l *Layout) transposed() bool { return l.Order[2] == Sample || l.Order[0] == Line }

func newTransposed(r *reader, blockBytes int) *transposed {
	t := &transposed{reader: r, lineBytes: r.steps[Line], blockSteps: r.steps}
	t.runs = int64(r.info.LineBytes()) / t.lineBytes
	t.blockLines = min(max(blockBytes/r.info.LineBytes(), 1), r.info.Lines)
	slower := false
	for _, axis := range r.layout.Order {
		if slower {
			t.blockSteps[axis] = r.steps[axis] / int64(r.info.Lines) * int64(t.blockLines)
		}
		slower = slower || axis == Line
	}
	return t
}

func (t *transposed) fetch(dst []byte, line int) error {
	if t.block == nil {
		t.block = make([]byte, t.runs*t.lineBytes*int64(t.blockLines))
	}
	return t.fromBlock(dst, line, t.blockSteps, t.load)
}

func (t *transposed) load(block []byte, first, lines int) error {
	run := t.lineBytes * int64(t.info.Lines)
	part := t.lineBytes * int64(t.blockLines)
	used := t.lineBytes * int64(lines)
	together := int64(1)
	if run <= shortRun {
		together = pieceBytes / run
	}
	if t.scratch == nil {
		t.scratch = make([]byte, (together-1)*run+part)
	}
	for i := int64(0); i < t.runs; i += together {
		n := min(together, t.runs-i)
		if err := t.readAt(t.scratch[:(n-1)*run+used], t.layout.Offset+i*run+int64(first)*t.lineBytes); err != nil {
			return err
		}
		for j := range n {
			copy(block[(i+j)*part:], t.scratch[j*run:][:used])
		}
	}
	return nil
}
