package tiff

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"maps"
	"math/big"
	"slices"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

// fixture is a way to store the pattern. Its encoder shares no code with the package.
type fixture struct {
	*cube.Info
	bigEndian, bigTIFF, planar bool
	// tile is the width of a tile, or zero for strips, and rows the length of either.
	tile, rows             int
	compression, predictor int
	// edit may change the tags.
	edit func(tags map[int][]int)
}

func (f fixture) put(out []byte, size, v int) []byte {
	out = append(out, binary.LittleEndian.AppendUint64(nil, uint64(v))[:size]...)
	if f.bigEndian {
		slices.Reverse(out[len(out)-size:])
	}
	return out
}

func (f fixture) bytes() []byte {
	word, count, kind := 4, 2, 4
	out := map[bool][]byte{false: []byte("II"), true: []byte("MM")}[f.bigEndian]
	if f.bigTIFF {
		word, count, kind = 8, 8, 16
		out = f.put(f.put(f.put(out, 2, 43), 2, 8), 2, 0)
	} else {
		out = f.put(out, 2, 42)
	}
	out = f.put(out, word, 0)
	format := map[byte]int{'u': 1, 'i': 2, 'f': 3}[f.Type.String()[0]]
	tags := map[int][]int{
		256: {f.Samples}, 257: {f.Lines}, 258: {8 * f.Type.Size()}, 259: {f.compression}, 277: {f.Bands}, 317: {f.predictor}, 339: {format},
	}
	width, depth, offsets, counts := f.Samples, f.Bands, 273, 279
	if tags[278] = []int{f.rows}; f.tile > 0 {
		width, offsets, counts, tags[322], tags[323] = f.tile, 324, 325, []int{f.tile}, []int{f.rows}
	}
	if f.planar {
		depth, tags[284] = 1, []int{2}
	}
	for band := 0; band < f.Bands; band += depth {
		for top := 0; top < f.Lines; top += f.rows {
			for left := 0; left < f.Samples; left += width {
				var block []byte
				for line := top; line < top+f.rows && (f.tile > 0 || line < f.Lines); line++ {
					block = append(block, f.row(left, width, line, band, depth)...)
				}
				block = compress(block, f.compression)
				tags[offsets], tags[counts] = append(tags[offsets], len(out)), append(tags[counts], len(block))
				out = append(out, block...)
			}
		}
	}
	if f.edit != nil {
		f.edit(tags)
	}
	entries := f.put(nil, count, len(tags))
	for _, tag := range slices.Sorted(maps.Keys(tags)) {
		entries = f.put(f.put(f.put(entries, 2, tag), 2, kind), word, len(tags[tag]))
		if len(tags[tag]) == 1 {
			entries = f.put(entries, word, tags[tag][0])
			continue
		}
		entries = f.put(entries, word, len(out))
		for _, v := range tags[tag] {
			out = f.put(out, word, v)
		}
	}
	copy(out[word:], f.put(nil, word, len(out)))
	return f.put(append(out, entries...), word, 0)
}

// row returns one row of a block, after the predictor.
func (f fixture) row(left, width, line, band, depth int) (row []byte) {
	size, values := f.Type.Size(), make([]int64, width*depth)
	for i := range values {
		stored := f.Type.Append(nil, cubetest.Value(f.Type, left+i/depth, line, band+i%depth))
		values[i] = int64(binary.LittleEndian.Uint64(append(stored, make([]byte, 8)...)))
	}
	if f.predictor == 3 {
		for i := range size * len(values) {
			row = append(row, byte(values[i%len(values)]>>(8*(size-1-i/len(values)))))
		}
		for i := len(row) - 1; i >= depth; i-- {
			row[i] -= row[i-depth]
		}
		return row
	}
	for i, v := range values {
		if f.predictor == 2 && i >= depth {
			v -= values[i-depth]
		}
		row = f.put(row, size, int(v))
	}
	return row
}

func compress(block []byte, compression int) (out []byte) {
	switch compression {
	case 5: // only literals, with the table cleared before its codes outgrow nine bits
		for part := range slices.Chunk(block, 7) {
			codes, n := big.NewInt(256), 1
			for ; n < 8; n++ {
				code := int64(257)
				if n <= len(part) {
					code = int64(part[n-1])
				}
				codes.Lsh(codes, 9).Or(codes, big.NewInt(code))
			}
			out = append(out, codes.Bytes()...)
		}
		return append(out, 0x80, 0x80)
	case 8:
		var buffer bytes.Buffer
		w, _ := zlib.NewWriterLevel(&buffer, zlib.HuffmanOnly) // a valid level, and writes to memory, cannot fail
		_, _ = w.Write(block)
		_ = w.Close()
		return buffer.Bytes()
	case 32773:
		for part := range slices.Chunk(block, 3) {
			if len(part) > 1 && bytes.Count(part, part[:1]) == len(part) {
				out = append(out, byte(1-len(part)), part[0], 128)
			} else {
				out = append(append(out, byte(len(part)-1)), part...)
			}
		}
		return out
	}
	return block
}
