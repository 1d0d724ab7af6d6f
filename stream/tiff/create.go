package tiff

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/entry"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/sidecar"
	"github.com/hsregd/hsregd/stream/internal/staged"
	"github.com/hsregd/hsregd/stream/internal/text"
)

const (
	// pixelsAt is where the pixels start, after room for either kind of header. The directory comes last.
	pixelsAt = 16
	// stripBytes is the size that strips of short lines grow to.
	stripBytes = 64 << 10
)

type writer struct {
	*staged.Set
	info  *cube.Info
	count staged.Count
	row   []byte
	// tiles is nil for an uncompressed file.
	tiles *tiler
	// classicBytes is the size from which the file is a BigTIFF.
	classicBytes int64
}

// Create starts a GeoTIFF, which becomes a BigTIFF if it reaches 4 GiB. It is uncompressed and
// pixel-interleaved, or with a compression planar and tiled.
func Create(path string, info *cube.Info, options cube.Options) (cube.Writer, error) {
	if err := info.Check(); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	tiles, err := newTiler(info, options.Compression)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	files, err := staged.Create(options, path)
	if err != nil {
		return nil, err
	}
	if m := info.Map; m != nil && m.System.Known() && keysOf(&m.System) == nil {
		options.Warnf("%s keeps the map grid, but GeoTIFF has no name for %.80q; write ENVI to keep that too", path, &m.System)
	}
	if _, err := cameraOf(info); err != nil {
		options.Warnf("%s: %v", path, err)
	}
	for _, loss := range sidecar.LostColours(info) {
		options.Warnf("%s %s", path, loss)
	}
	files.Supersede(sidecar.Companions(path))
	_, _ = files.Files[0].Write(make([]byte, pixelsAt)) // only buffered
	return &writer{
		Set: files, tiles: tiles, info: info, row: make([]byte, info.LineBytes()),
		count: staged.Count{Path: path, Lines: info.Lines, LineBytes: info.LineBytes()}, classicBytes: math.MaxUint32,
	}, nil
}

func (w *writer) WriteLines(pixels []byte) error {
	if err := w.count.Add(len(pixels)); err != nil {
		return err
	}
	for line := range slices.Chunk(pixels, len(w.row)) {
		if err := w.writeLine(line); err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) writeLine(line []byte) error {
	if w.tiles != nil {
		return w.tiles.add(w.Files[0], line)
	}
	size := w.info.Type.Size()
	pixel := w.info.Bands * size
	for x := range w.info.Samples {
		raw.Gather(w.row[x*pixel:][:pixel], line[x*size:], size, w.info.Samples*size)
	}
	_, err := w.Files[0].Write(w.row)
	return err
}

func (w *writer) Commit() error {
	items, err := metadataOf(w.info)
	if err := cmp.Or(w.count.Whole(), err); err != nil {
		return err
	}
	file := w.Files[0]
	_, _ = file.Write(make([]byte, file.End()%2)) // a directory starts at an even position
	at, b := file.End(), w.build(4, items)
	if at+int64(len(b.directory(at))) >= w.classicBytes {
		b = w.build(8, items)
	}
	_, _ = file.Write(b.directory(at)) // Overwrite reports a failure
	if err := file.Overwrite(b.header(at)); err != nil {
		return err
	}
	return w.Set.Commit()
}

func (w *writer) build(word int, items []byte) *builder {
	b := build(w.info, word, items)
	if w.tiles != nil {
		w.tiles.describe(b)
	}
	return b
}

// build sets the tags of a cube whose pixels lie in order from pixelsAt.
func build(info *cube.Info, word int, items []byte) *builder {
	b, _ := cameraOf(info) // Create has warned of any that cannot be read
	b.word = word
	const blackIsZero = 1
	b.long(tagWidth, info.Samples)
	b.long(tagLength, info.Lines)
	b.shorts(tagSamplesPerPixel, info.Bands)
	b.shorts(tagBitsPerSample, slices.Repeat([]int{int(encodings[info.Type].bits)}, info.Bands)...)
	b.shorts(tagSampleFormat, slices.Repeat([]int{int(encodings[info.Type].format)}, info.Bands)...)
	b.shorts(tagExtraSamples, make([]int, info.Bands-1)...)
	b.shorts(tagCompression, uncompressed)
	b.shorts(tagPhotometric, blackIsZero)
	b.shorts(tagPlanar, 1)

	rows := min(max(stripBytes/info.LineBytes(), 1), info.Lines)
	strips, strip := (info.Lines-1)/rows+1, int64(rows*info.LineBytes())
	kind := b.offsetType()
	b.long(tagRowsPerStrip, rows)
	b.series(tagStripOffsets, kind, strips, func(i int) int64 { return pixelsAt + int64(i)*strip })
	b.series(tagStripByteCounts, kind, strips, func(i int) int64 { return min(strip, info.Bytes()-int64(i)*strip) })

	b.text(tagDescription, text.OneLine(info.Description))
	b.text(tagGDALMetadata, string(items))
	if info.HasNoData {
		b.text(tagGDALNoData, text.Number(info.NoData))
	}
	b.georeference(info)
	if xmp := entry.Decode(info.Keys[entry.XMP]); len(xmp) > 0 {
		b.tags[tagXMP] = values{kind: typeByte, size: 1, data: xmp}
	}
	return b
}
