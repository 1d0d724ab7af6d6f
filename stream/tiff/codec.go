package tiff

import (
	"bufio"
	"encoding/binary"
	"io"

	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/image/tiff/lzw"

	"github.com/hsregd/hsregd/stream/internal/raw"
)

// Compressions.
const (
	uncompressed = 1
	lzwCodec     = 5
	deflate      = 8
	packBits     = 32773
	oldDeflate   = 32946
	zstandard    = 50000
)

// codecs gives, for each compression that can be read, the most that it shrinks anything. The others
// are here to be named.
var codecs = map[int64]struct {
	name     string
	ratio    int64
	predicts bool
}{
	uncompressed: {"uncompressed", 1, false},
	lzwCodec:     {"LZW", 4096 * 8 / 12, true},
	deflate:      {"deflate", raw.DeflateRatio, true},
	oldDeflate:   {"deflate", raw.DeflateRatio, true},
	packBits:     {"PackBits", 64, false},
	zstandard:    {"Zstandard", 1 << 16, true},

	6: {name: "JPEG"}, 7: {name: "JPEG"}, 34712: {name: "JPEG 2000"}, 34887: {name: "LERC"},
	34925: {name: "LZMA"}, 50001: {name: "WebP"},
}

// decoderBytes is roughly the memory that a decoder takes.
const decoderBytes = 96 << 10

// decoder decompresses one block after another, reusing its memory.
type decoder struct {
	io.Reader
	stored *bufio.Reader
}

func (d *decoder) start(compression int64, block io.Reader) (err error) {
	if d.stored == nil {
		d.stored = bufio.NewReaderSize(nil, 16<<10)
	}
	d.stored.Reset(block)
	switch compression {
	case lzwCodec:
		d.Reader = lzw.NewReader(d.stored, lzw.MSB, 8)
	case zstandard:
		return d.startZstandard()
	case packBits:
		d.Reader = &runReader{stored: d.stored}
	default:
		if used, ok := d.Reader.(zlib.Resetter); ok {
			return used.Reset(d.stored, nil)
		}
		d.Reader, err = zlib.NewReader(d.stored)
	}
	return err
}

func (d *decoder) startZstandard() (err error) {
	const maxWindow = 128 << 20 // that of the highest level
	if used, ok := d.Reader.(*zstd.Decoder); ok {
		return used.Reset(d.stored)
	}
	// With one thread the decoder starts no goroutine, and need not be closed.
	fresh, err := zstd.NewReader(d.stored, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
	if err == nil {
		d.Reader = fresh
	}
	return err
}

// runReader undoes PackBits.
type runReader struct {
	stored  *bufio.Reader
	run     [128]byte
	pending []byte
}

func (r *runReader) Read(dst []byte) (int, error) {
	for len(r.pending) == 0 {
		code, err := r.stored.ReadByte()
		switch {
		case err != nil:
		case code < 128:
			r.pending = r.run[:code+1]
			_, err = io.ReadFull(r.stored, r.pending)
		case code > 128:
			r.pending = r.run[:257-int(code)]
			code, err = r.stored.ReadByte()
			for i := range r.pending {
				r.pending[i] = code
			}
		}
		if err != nil {
			r.pending = nil
			return 0, err
		}
	}
	n := copy(dst, r.pending)
	r.pending = r.pending[n:]
	return n, nil
}

// addEarlier adds to each little-endian value of row, times a sign, the one of from that lies step bytes before it.
// With row itself and 1 that undoes the predictor, and with a copy of row and -1 it applies it.
func addEarlier(row, from []byte, size, step, sign int) {
	le := binary.LittleEndian
	for i := step; i < len(row); i += size {
		switch size {
		case 1:
			row[i] += byte(sign) * from[i-step]
		case 2:
			le.PutUint16(row[i:], le.Uint16(row[i:])+uint16(sign)*le.Uint16(from[i-step:]))
		case 4:
			le.PutUint32(row[i:], le.Uint32(row[i:])+uint32(sign)*le.Uint32(from[i-step:]))
		default:
			le.PutUint64(row[i:], le.Uint64(row[i:])+uint64(sign)*le.Uint64(from[i-step:]))
		}
	}
}

// joinBytes makes little-endian values from a row that has all their highest bytes first, then all the
// next, as the floating-point predictor leaves them.
func joinBytes(dst, row []byte, size int) {
	n := len(row) / size
	for b := range size {
		for i, v := range row[b*n:][:n] {
			dst[i*size+size-1-b] = v
		}
	}
}

// unpack fills dst with little-endian values of a size, from values of fewer bits that are packed without
// gaps, the highest bit first.
func unpack(dst, packed []byte, bits, size int) {
	var pending uint64
	held := 0
	for ; len(dst) > 0; dst = dst[size:] {
		for ; held < bits; held += 8 {
			pending = pending<<8 | uint64(packed[0])
			packed = packed[1:]
		}
		held -= bits
		v := pending >> held & (1<<bits - 1)
		dst[0] = byte(v)
		if size == 2 {
			dst[1] = byte(v >> 8)
		}
	}
}
