package tiff

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/compose"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/scratch"
	"github.com/hsregd/hsregd/stream/internal/sidecar"
)

// reader keeps a cursor in each block that the current line crosses, so that even an image in one
// compressed strip is read in little memory.
type reader struct {
	layout
	// Closers has the spool, and the file unless another reader closes that.
	raw.Closers
	info   *cube.Info
	path   string
	file   *file
	blocks []plane
	// blank is the stored value of a block that a sparse file leaves out.
	blank   []byte
	holding holding
	// last is what the tags say of the last band. mask is the directory of the image's mask, or nil.
	last compose.LastBand
	mask directory
	// items are GDAL's metadata, and system is what the GeoTIFF keys name.
	items  sidecar.Items
	system cube.System

	// These are made by the first ReadLine.
	cursors     []cursor
	shared      decoder
	row, joined []byte
	spool       *os.File
}

// cursor is a place in a compressed block, with what its holding needs.
type cursor struct {
	open       bool
	block, row int
	whole      []byte
	decoder    decoder
	spooledAt  int64
}

func (r *reader) Info() *cube.Info { return r.info }

func (r *reader) ReadLine(dst []byte, line int) error {
	if err := r.info.CheckRead(dst, line); err != nil {
		return err
	}
	if r.row == nil {
		r.row, r.cursors = make([]byte, r.rowBytes()), make([]cursor, len(r.blocks)*r.across())
		r.joined = make([]byte, r.blockWidth*r.depth*r.sampleType.Size())
		for i := range r.cursors {
			r.cursors[i].spooledAt = int64(i) * r.usedBytes(0)
		}
	}
	size := r.sampleType.Size()
	for i := range r.cursors {
		p, across := i/r.across(), i%r.across()
		row, err := r.blockRow(&r.cursors[i], &r.blocks[p], across, line)
		if err != nil {
			r.cursors[i].open = false
			if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
				err = errors.New("a strip or tile ends too soon")
			}
			return fmt.Errorf("%s: line %d: %w", r.path, line, err)
		}
		x := across * r.blockWidth
		width := min(r.blockWidth, r.samples-x)
		for b := range r.depth {
			raw.Gather(dst[((p*r.depth+b)*r.samples+x)*size:][:width*size], row[b*size:], size, r.depth*size)
		}
	}
	return nil
}

// blockRow returns the little-endian values of the row of a block that a line crosses.
func (r *reader) blockRow(c *cursor, p *plane, across, line int) ([]byte, error) {
	down, row := line/r.blockLines, line%r.blockLines
	block := p.first + down*r.across() + across
	offset, count := p.offsets.at(block), p.counts.at(block)
	size := r.sampleType.Size()
	var err error
	switch {
	case count == 0:
		raw.Gather(r.joined, r.blank, size, 0)
		return r.joined, nil
	case r.compression == uncompressed:
		_, err = r.file.src.ReadAt(r.row, offset+int64(row)*int64(len(r.row)))
	case c.open && c.block == block && (r.holding != inDecoders || c.row <= row):
		err = r.advance(c, row, down)
	default:
		c.open, c.block, c.row = true, block, 0
		if err = r.enter(c, io.NewSectionReader(r.file.src, offset, count), down); err == nil {
			err = r.advance(c, row, down)
		}
	}
	if err != nil {
		return nil, err
	}
	if r.packed() {
		unpack(r.joined, r.row, r.bits, size)
		return r.joined, nil
	}
	if r.predictor == floatPredictor {
		addEarlier(r.row, r.row, 1, r.depth, 1)
		joinBytes(r.joined, r.row, size)
		return r.joined, nil
	}
	if r.file.order == binary.BigEndian {
		raw.Swap(r.row, size)
	}
	if r.predictor == deltaPredictor {
		addEarlier(r.row, r.row, size, r.depth*size, 1)
	}
	return r.row, nil
}

// enter puts a cursor at the start of a block.
func (r *reader) enter(c *cursor, stored io.Reader, down int) (err error) {
	if r.holding == inDecoders {
		return c.decoder.start(r.compression, stored)
	}
	if err := r.shared.start(r.compression, stored); err != nil {
		return err
	}
	if r.holding == inSpool {
		err = r.spoolBlock(c, down)
	} else {
		c.whole = slices.Grow(c.whole[:0], int(r.usedBytes(0)))[:r.usedBytes(down)]
		_, err = io.ReadFull(&r.shared, c.whole)
	}
	if err != nil {
		return err
	}
	return r.verify(&r.shared)
}

// advance reads a row of the cursor's block into r.row.
func (r *reader) advance(c *cursor, row, down int) error {
	switch r.holding {
	case inMemory:
		copy(r.row, c.whole[row*len(r.row):])
		return nil
	case inSpool:
		_, err := r.spool.ReadAt(r.row, c.spooledAt+int64(row)*int64(len(r.row)))
		return err
	}
	for ; c.row <= row; c.row++ {
		if _, err := io.ReadFull(&c.decoder, r.row); err != nil {
			return err
		}
	}
	if int64(c.row)*int64(len(r.row)) == r.usedBytes(down) {
		return r.verify(&c.decoder)
	}
	return nil
}

// verify reads on past a block's last used row, to reach its checksum.
func (r *reader) verify(d *decoder) error {
	if r.compression != deflate && r.compression != oldDeflate && r.compression != zstandard {
		return nil
	}
	padding := min(int64(r.blockLines-1)*int64(r.rowBytes()), cube.MaxLineBytes)
	if _, err := io.CopyN(io.Discard, d, padding+1); !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

// maxCursorBytes bounds the memory for the blocks that one line crosses.
const maxCursorBytes = 256 << 20

// holding is where the compressed blocks that a line crosses are kept while their rows are read.
type holding int

const (
	// inMemory holds each block inflated.
	inMemory holding = iota
	// inDecoders gives each block a decoder, which is smaller than the block.
	inDecoders
	// inSpool inflates each block into its own part of a temporary file.
	inSpool
)

// plan chooses how to hold blocks, and refuses a file that would take absurdly much.
func (r *reader) plan() error {
	const cursorBytes = 128
	cursors := int64(len(r.blocks)) * int64(r.across())
	each := r.usedBytes(0)
	// Zstandard's decoder has a window of megabytes, so it is never the smaller.
	if each > decoderBytes && r.compression != zstandard {
		r.holding, each = inDecoders, decoderBytes
	}
	held := min(float64(cursors)*float64(each+cursorBytes), 1<<62)
	// Tiles may be far wider than the image, and their rows are inflated whole.
	total := min(float64(cursors)*float64(r.rowBytes())*float64(r.lines), 1<<62)
	if err := raw.CheckInflation(r.file.size, int64(total), max(int64(held), int64(r.rowBytes()), int64(r.info.LineBytes()))); err != nil {
		return err
	}
	if cursors*cursorBytes > maxCursorBytes {
		return unsupported("a line that crosses %d tiles", cursors)
	}
	if held <= maxCursorBytes || r.compression == uncompressed {
		return nil
	}
	r.holding = inSpool
	return scratch.CheckRoom(int64(min(float64(cursors)*float64(r.usedBytes(0)), 1<<62)))
}

// spoolBlock inflates the block that the shared decoder has started into a cursor's part of the spool.
func (r *reader) spoolBlock(c *cursor, down int) (err error) {
	if r.spool == nil {
		if r.spool, err = raw.NewSpool(""); err != nil {
			return err
		}
		r.Closers = append(r.Closers, r.spool)
	}
	_, err = io.CopyN(io.NewOffsetWriter(r.spool, c.spooledAt), &r.shared, r.usedBytes(down))
	return err
}
