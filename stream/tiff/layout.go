package tiff

import (
	"fmt"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/raw"
)

// encoding is a sample type as TIFF gives it: format 1 is unsigned, 2 signed and 3 floating point.
type encoding struct{ format, bits int64 }

var encodings = map[stream.SampleType]encoding{
	stream.Uint8: {1, 8}, stream.Uint16: {1, 16}, stream.Uint32: {1, 32}, stream.Uint64: {1, 64},
	stream.Int8: {2, 8}, stream.Int16: {2, 16}, stream.Int32: {2, 32}, stream.Int64: {2, 64},
	stream.Float32: {3, 32}, stream.Float64: {3, 64},
}

// Predictors.
const (
	noPredictor    = 1
	deltaPredictor = 2
	floatPredictor = 3
)

// layout is how one directory's image is cut into blocks, which are strips or tiles. Each plane has its
// own blocks, and depth bands in each of their pixels.
type layout struct {
	samples, lines, planes, depth int
	sampleType                    stream.SampleType
	// bits is the stored size of a value, which may be less than its type's.
	bits                   int
	blockWidth, blockLines int
	tiled                  bool
	compression, predictor int64
}

func unsupported(format string, args ...any) error {
	return raw.Unsupported(fmt.Sprintf("a TIFF with "+format, args...))
}

func (d directory) layout() (l layout, err error) {
	if l.sampleType, err = d.sampleType(); err != nil {
		return l, err
	}
	l.bits = int(d.first(tagBitsPerSample, 1))
	var shape cube.Info
	if err := shape.SetShape(d.first(tagWidth, 0), d.first(tagLength, 0), d.first(tagSamplesPerPixel, 1), l.sampleType); err != nil {
		return l, err
	}
	l.samples, l.lines, l.planes, l.depth = shape.Samples, shape.Lines, 1, shape.Bands
	if d.first(tagPlanar, 1) == 2 {
		l.planes, l.depth = shape.Bands, 1
	}
	width, lines := int64(l.samples), min(d.first(tagRowsPerStrip, int64(l.lines)), int64(l.lines))
	if _, l.tiled = d[tagTileWidth]; l.tiled {
		width, lines = d.first(tagTileWidth, 0), d.first(tagTileLength, 0)
	}
	if err := shape.SetShape(width, lines, int64(l.depth), l.sampleType); err != nil {
		return l, fmt.Errorf("a strip or tile of %w", err)
	}
	l.blockWidth, l.blockLines = shape.Samples, shape.Lines
	l.compression, l.predictor = d.first(tagCompression, uncompressed), noPredictor
	codec, known := codecs[l.compression]
	if codec.predicts {
		l.predictor = d.first(tagPredictor, noPredictor)
	}
	switch {
	case !known:
		return l, unsupported("compression %d", l.compression)
	case codec.ratio == 0:
		return l, unsupported("%s compression", codec.name)
	case l.predictor < noPredictor || l.predictor > floatPredictor || l.packed() && l.predictor != noPredictor:
		return l, unsupported("predictor %d", l.predictor)
	case d.first(tagPhotometric, 1) == 6:
		return l, unsupported("YCbCr colour")
	case d.first(tagFillOrder, 1) != 1:
		return l, unsupported("reversed bit order")
	}
	return l, nil
}

func (d directory) sampleType() (stream.SampleType, error) {
	for _, tag := range [...]uint16{tagBitsPerSample, tagSampleFormat} {
		for i := range d[tag].len() {
			if d[tag].at(i) != d[tag].at(0) {
				return 0, unsupported("bands of different types")
			}
		}
	}
	e := encoding{d.first(tagSampleFormat, 1), d.first(tagBitsPerSample, 1)}
	if e.format == 4 { // undefined, which readers take as unsigned
		e.format = 1
	}
	if e.format == 1 && e.bits > 0 && e.bits < 16 {
		e.bits = (e.bits + 7) / 8 * 8
	}
	for t, known := range encodings {
		if known == e {
			return t, nil
		}
	}
	if e.format > 4 {
		return 0, unsupported("complex values")
	}
	return 0, unsupported("%d-bit values of this kind", e.bits)
}

// across and down count a plane's blocks.
func (l *layout) across() int { return (l.samples-1)/l.blockWidth + 1 }
func (l *layout) down() int   { return (l.lines-1)/l.blockLines + 1 }

func (l *layout) packed() bool { return l.bits < 8*l.sampleType.Size() }

// rowBytes returns the stored size of one row of a block.
func (l *layout) rowBytes() int { return int((int64(l.blockWidth*l.depth)*int64(l.bits) + 7) / 8) }

// usedBytes returns the size of those rows of a block that lie in the image, given its row of blocks.
func (l *layout) usedBytes(down int) int64 {
	return int64(min(l.blockLines, l.lines-down*l.blockLines)) * int64(l.rowBytes())
}

func (l *layout) storage() string {
	blocks, bands := "strips", "pixel-interleaved"
	if l.tiled {
		blocks = fmt.Sprintf("%d x %d tiles", l.blockWidth, l.blockLines)
	}
	if l.depth == 1 {
		bands = "planar"
	}
	return blocks + ", " + bands + ", " + codecs[l.compression].name
}

// plane locates the blocks of one plane: they start at index first of the two tables.
type plane struct {
	offsets, counts values
	first           int
}

// planes returns a directory's planes, having checked that the file holds each block, and that each is
// large enough to hold its pixels.
func (f *file) planes(d directory, l *layout) ([]plane, error) {
	offsets, counts := d[tagStripOffsets], d[tagStripByteCounts]
	if _, ok := d[tagTileOffsets]; ok {
		offsets, counts = d[tagTileOffsets], d[tagTileByteCounts]
	}
	each := int64(l.across()) * int64(l.down())
	if listed := min(offsets.len(), counts.len()); int64(listed/l.planes) < each {
		return nil, fmt.Errorf("the image needs %d strips or tiles in each of %d planes, and the file lists %d", each, l.planes, listed)
	}
	var end int64
	for i := range int(each) * l.planes {
		count, need := counts.at(i), l.usedBytes(i/l.across()%l.down())
		if count == 0 {
			continue // a sparse file leaves out blocks of no-data
		}
		if (need-1)/codecs[l.compression].ratio >= count {
			return nil, fmt.Errorf("strip or tile %d has %d bytes, which cannot hold the expected %d", i, count, need)
		}
		if end == 0 && l.compression == lzwCodec && f.isOldLZW(offsets.at(i)) {
			return nil, unsupported("LZW compression of the kind before TIFF 5")
		}
		end = max(end, offsets.at(i)+count)
	}
	planes := lists.Make(l.planes, func(p int) plane { return plane{offsets, counts, p * int(each)} })
	return planes, f.holds(end, 0)
}

// isOldLZW reports whether a block starts with the code that clears the table, but lowest bit first.
func (f *file) isOldLZW(at int64) bool {
	var start [2]byte
	_, err := f.src.ReadAt(start[:], at)
	return err == nil && start[0] == 0 && start[1]&1 == 1
}
