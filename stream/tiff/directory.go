package tiff

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// Tags of TIFF 6.0, GeoTIFF and GDAL.
const (
	tagSubfileType     = 254
	tagWidth           = 256
	tagLength          = 257
	tagBitsPerSample   = 258
	tagCompression     = 259
	tagPhotometric     = 262
	tagFillOrder       = 266
	tagDescription     = 270
	tagStripOffsets    = 273
	tagOrientation     = 274
	tagSamplesPerPixel = 277
	tagRowsPerStrip    = 278
	tagStripByteCounts = 279
	tagPlanar          = 284
	tagPredictor       = 317
	tagTileWidth       = 322
	tagTileLength      = 323
	tagTileOffsets     = 324
	tagTileByteCounts  = 325
	tagExtraSamples    = 338
	tagSampleFormat    = 339
	tagPixelScale      = 33550
	tagTiepoints       = 33922
	tagTransformation  = 34264
	tagGeoKeys         = 34735
	tagGeoNumbers      = 34736
	tagGeoText         = 34737
	tagGDALMetadata    = 42112
	tagGDALNoData      = 42113
	tagRPC             = 50844
)

// Types of a tag's values.
const (
	typeByte           = 1
	typeASCII          = 2
	typeShort          = 3
	typeLong           = 4
	typeRational       = 5
	typeSignedRational = 10
	typeDouble         = 12
	typeLong8          = 16
)

// typeSizes has the size of a value of each type in TIFF 6.0 and BigTIFF. Those without a name are only copied.
var typeSizes = map[uint16]int{
	typeByte: 1, typeASCII: 1, typeShort: 2, typeLong: 4, typeRational: 8, 6: 1, 7: 1, 8: 2, 9: 4, typeSignedRational: 8,
	11: 4, typeDouble: 8, 13: 4, typeLong8: 8, 17: 8, 18: 8,
}

// neededTypes are those of the tags that reading an image can depend on. A tag of another type is passed over if it is
// damaged, or larger than maxCopiedBytes, as the layers of an image editor are.
var neededTypes = []uint16{typeByte, typeASCII, typeShort, typeLong, typeDouble, typeLong8}

const maxCopiedBytes = 1 << 20

// maxTagBytes bounds all the tags of a file together, the tables of strips and tiles included.
const maxTagBytes = 256 << 20

// IsTIFF reports whether the start of a file is that of a TIFF or a BigTIFF.
func IsTIFF(start []byte) bool { return raw.FormatOf(start) == "TIFF" }

// file is the structure of a TIFF file: a chain of directories.
type file struct {
	src   io.ReaderAt
	size  int64
	order binary.ByteOrder
	// word is the size of an offset: 4, or 8 in a BigTIFF.
	word int
	// budget is how many more bytes of tags may be read. It also ends a chain that loops.
	budget int64
}

// readFirst returns the file, its first directory, and the position of the next.
func readFirst(src io.ReaderAt, size int64) (f *file, first directory, next int64, err error) {
	f = &file{src: src, size: size, order: binary.LittleEndian, word: 4, budget: min(2*size+4096, maxTagBytes)}
	head, err := f.read(0, 16)
	if err != nil {
		return nil, nil, 0, err
	}
	if !IsTIFF(head) {
		return nil, nil, 0, errors.New("not a TIFF file")
	}
	if head[0] == 'M' {
		f.order = binary.BigEndian
	}
	if f.order.Uint16(head[2:]) == '+' {
		f.word = 8
	}
	first, next, err = f.directory(unsigned(f.order, head[f.word:2*f.word]))
	return f, first, next, err
}

func (f *file) holds(at, n int64) error {
	if at > f.size-n {
		return fmt.Errorf("the file is cut short: expected at least %d bytes, found %d", at+n, f.size)
	}
	return nil
}

func (f *file) read(at, n int64) ([]byte, error) {
	if err := f.holds(at, n); err != nil {
		return nil, err
	}
	if f.budget -= n; f.budget < 0 {
		return nil, fmt.Errorf("the tags loop, or take more than %d bytes", maxTagBytes)
	}
	data := make([]byte, n)
	_, err := f.src.ReadAt(data, at)
	return data, err
}

// unsigned decodes an integer of any width. It stops at a value that no file reaches, so that sums and
// small multiples of the result cannot overflow.
func unsigned(order binary.ByteOrder, b []byte) int64 {
	switch len(b) {
	case 1:
		return int64(b[0])
	case 2:
		return int64(order.Uint16(b))
	case 4:
		return int64(order.Uint32(b))
	}
	return int64(min(order.Uint64(b), 1<<56))
}

// values is the content of one tag.
type values struct {
	kind  uint16
	size  int
	order binary.ByteOrder
	data  []byte
}

func (v values) len() int { return len(v.data) / max(v.size, 1) }

func (v values) at(i int) int64 { return unsigned(v.order, v.data[i*v.size:][:v.size]) }

func (v values) floats() []float64 {
	if v.kind != typeDouble {
		return nil
	}
	floats := make([]float64, v.len())
	_, _ = binary.Decode(v.data, v.order, floats) // there are as many
	return floats
}

func (v values) text() string { return text.Decode([]byte(strings.Trim(string(v.data), "\x00"))) }

// directory holds one image's tags.
type directory map[uint16]values

// first returns a tag's first value, or the default if the tag is absent.
func (d directory) first(tag uint16, absent int64) int64 {
	if d[tag].len() == 0 {
		return absent
	}
	return d[tag].at(0)
}

// variants has what else a TIFF and a BigTIFF differ in, under the size of their offsets. countSize is the size of a
// directory's count of entries, and start what comes before the first offset in a little-endian file.
var variants = map[int]struct {
	name, start string
	countSize   int
	offsetType  uint16
}{
	4: {"TIFF", "II*\x00", 2, typeLong},
	8: {"BigTIFF", "II+\x00\x08\x00\x00\x00", 8, typeLong8},
}

// directory reads the directory at a position, and returns the position of the next, or zero.
func (f *file) directory(at int64) (directory, int64, error) {
	head, entrySize := int64(variants[f.word].countSize), int64(4+2*f.word)
	count, err := f.read(at, head)
	if err != nil {
		return nil, 0, err
	}
	entries, err := f.read(at+head, unsigned(f.order, count)*entrySize+int64(f.word))
	if err != nil {
		return nil, 0, err
	}
	d := directory{}
	for ; len(entries) > f.word; entries = entries[entrySize:] {
		tag, kind := f.order.Uint16(entries), f.order.Uint16(entries[2:])
		v := values{kind: kind, size: typeSizes[kind], order: f.order, data: entries[4+f.word : entrySize]}
		if n := unsigned(f.order, entries[4:4+f.word]) * int64(v.size); n <= int64(f.word) {
			v.data = v.data[:n]
		} else if !slices.Contains(neededTypes, kind) && (n > maxCopiedBytes || f.holds(unsigned(f.order, v.data), n) != nil) {
			continue
		} else if v.data, err = f.read(unsigned(f.order, v.data), n); err != nil {
			return nil, 0, fmt.Errorf("tag %d: %w", tag, err)
		}
		d[tag] = v
	}
	return d, unsigned(f.order, entries), nil
}
