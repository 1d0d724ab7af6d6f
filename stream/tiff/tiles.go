package tiff

import (
	"fmt"
	"io"
	"slices"

	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/replace"
)

const (
	// tileSide is the usual size of a tile, and tileStep what TIFF wants its sides to be multiples of.
	tileSide, tileStep = 256, 16
	// tileRowBytes is the memory for a row of tiles of all bands, to which their height is cut.
	tileRowBytes = 64 << 20
)

// encoder compresses one block after another.
type encoder interface {
	io.WriteCloser
	Reset(io.Writer)
}

// tiler cuts lines into compressed tiles of one band each.
type tiler struct {
	layout
	encoder encoder
	// held has the lines of the current row of tiles.
	held, row, predicted []byte
	// offsets and counts place each band's tiles in the file.
	offsets, counts [][]int64
}

// newTiler returns nil if no compression is asked for.
func newTiler(info *cube.Info, compression cube.Compression) (t *tiler, err error) {
	whole := func(n int) int { return (n + tileStep - 1) / tileStep * tileStep }
	t = &tiler{offsets: make([][]int64, info.Bands), counts: make([][]int64, info.Bands)}
	t.layout = layout{
		samples: info.Samples, lines: info.Lines, depth: 1, sampleType: info.Type, bits: 8 * info.Type.Size(), predictor: deltaPredictor,
		blockWidth: whole(min(info.Samples, tileSide)),
		blockLines: whole(max(min(info.Lines, tileSide, tileRowBytes/info.LineBytes()), 1)),
	}
	if info.Type >= stream.Float32 {
		t.predictor = floatPredictor
	}
	t.row, t.predicted = make([]byte, t.rowBytes()), make([]byte, t.rowBytes())
	switch compression {
	case cube.Uncompressed:
		return nil, nil
	case cube.Deflate:
		t.compression, t.encoder = deflate, zlib.NewWriter(nil)
	case cube.Zstandard:
		t.compression = zstandard
		t.encoder, err = zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<20)) // holds any tile
	default:
		err = fmt.Errorf("unknown compression %q", compression)
	}
	return t, err
}

// add takes the next line, and writes a row of tiles once it has one.
func (t *tiler) add(file *replace.File, line []byte) error {
	if t.held == nil {
		t.held = make([]byte, 0, min(t.blockLines, t.lines)*len(line))
	}
	t.held = append(t.held, line...)
	done := len(t.offsets[0]) / t.across() * t.blockLines
	if len(t.held)/len(line) < min(t.blockLines, t.lines-done) {
		return nil
	}
	for band := range t.offsets {
		for across := range t.across() {
			start := file.End()
			if err := t.encode(file, band, across, len(line)); err != nil {
				return err
			}
			t.offsets[band] = append(t.offsets[band], start)
			t.counts[band] = append(t.counts[band], file.End()-start)
		}
	}
	t.held = t.held[:0]
	return nil
}

// encode writes one tile of the held lines. Beyond the image's edges it has zeros.
func (t *tiler) encode(w io.Writer, band, across, lineBytes int) error {
	size, x := t.sampleType.Size(), across*t.blockWidth
	t.encoder.Reset(w)
	for line := range t.blockLines {
		clear(t.row)
		if line*lineBytes < len(t.held) {
			copy(t.row, t.held[line*lineBytes+(band*t.samples+x)*size:][:min(t.blockWidth, t.samples-x)*size])
		}
		t.predict(size)
		if _, err := t.encoder.Write(t.predicted); err != nil {
			return err
		}
	}
	return t.encoder.Close()
}

// predict sets t.predicted from t.row, which it may change. The floating-point predictor takes the differences of bytes,
// having put all the highest first, as [joinBytes] expects them.
func (t *tiler) predict(size int) {
	if t.predictor == floatPredictor {
		for b := range size {
			raw.Gather(t.predicted[b*t.blockWidth:][:t.blockWidth], t.row[size-1-b:], 1, size)
		}
		t.row, t.predicted, size = t.predicted, t.row, 1
	}
	copy(t.predicted, t.row)
	addEarlier(t.predicted, t.row, size, size, -1)
}

// describe replaces the tags of strips by those of the tiles.
func (t *tiler) describe(b *builder) {
	const planar = 2
	for _, tag := range [...]uint16{tagRowsPerStrip, tagStripOffsets, tagStripByteCounts} {
		delete(b.tags, tag)
	}
	b.shorts(tagCompression, int(t.compression))
	b.shorts(tagPredictor, int(t.predictor))
	b.shorts(tagPlanar, planar)
	b.long(tagTileWidth, t.blockWidth)
	b.long(tagTileLength, t.blockLines)
	offsets, counts := slices.Concat(t.offsets...), slices.Concat(t.counts...)
	b.series(tagTileOffsets, b.offsetType(), len(offsets), func(i int) int64 { return offsets[i] })
	b.series(tagTileByteCounts, b.offsetType(), len(counts), func(i int) int64 { return counts[i] })
}
