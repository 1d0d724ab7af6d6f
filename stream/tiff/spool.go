package tiff

import (
	"io"

	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/scratch"
)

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
	if r.spool.File == nil {
		if r.spool, err = raw.NewSpool(""); err != nil {
			return err
		}
	}
	_, err = io.CopyN(io.NewOffsetWriter(r.spool, c.spooledAt), &r.shared, r.usedBytes(down))
	return err
}
