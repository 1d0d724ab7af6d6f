package tiff

import (
	"encoding/binary"
	"maps"
	"math"
	"slices"
)

// builder makes a little-endian directory.
type builder struct {
	// word is the size of an offset: 4, or 8 in a BigTIFF.
	word int
	tags directory
	// own has the directories that some tags are to point to.
	own map[uint16]directory
}

// newBuilder returns an empty builder for a file that is no BigTIFF.
func newBuilder() *builder { return &builder{4, directory{}, map[uint16]directory{}} }

func appendUnsigned(data []byte, size int, v int64) []byte {
	return binary.LittleEndian.AppendUint64(data, uint64(v))[:len(data)+size]
}

func (b *builder) offsetType() uint16 { return variants[b.word].offsetType }

// series sets a tag to n integers.
func (b *builder) series(tag, kind uint16, n int, value func(i int) int64) {
	v := values{kind: kind, size: typeSizes[kind]}
	for i := range n {
		v.data = appendUnsigned(v.data, v.size, value(i))
	}
	if n > 0 {
		b.tags[tag] = v
	}
}

func (b *builder) shorts(tag uint16, list ...int) {
	b.series(tag, typeShort, len(list), func(i int) int64 { return int64(list[i]) })
}

func (b *builder) long(tag uint16, v int) {
	b.series(tag, typeLong, 1, func(int) int64 { return int64(v) })
}

func (b *builder) doubles(tag uint16, list ...float64) {
	b.series(tag, typeDouble, len(list), func(i int) int64 { return int64(math.Float64bits(list[i])) })
}

func (b *builder) text(tag uint16, s string) {
	if s != "" {
		b.tags[tag] = values{kind: typeASCII, size: 1, data: []byte(s + "\x00")}
	}
}

// header returns the start of a file whose directory is at a position.
func (b *builder) header(at int64) []byte {
	return appendUnsigned([]byte(variants[b.word].start), b.word, at)
}

// directory returns the directory for an even position, and after it those that it points to.
func (b *builder) directory(at int64) []byte {
	point := func(tag uint16, to int64) { b.series(tag, b.offsetType(), 1, func(int) int64 { return to }) }
	for tag := range b.own {
		point(tag, 0) // so that the size is known
	}
	end := at + int64(len(b.entries(at)))
	var after []byte
	for _, tag := range slices.Sorted(maps.Keys(b.own)) {
		start := end + int64(len(after))
		point(tag, start)
		after = append(after, (&builder{word: b.word, tags: b.own[tag]}).entries(start)...)
	}
	return append(b.entries(at), after...)
}

// entries returns the tags and, after them, their longer values.
func (b *builder) entries(at int64) []byte {
	out := appendUnsigned(nil, variants[b.word].countSize, int64(len(b.tags)))
	at += int64(len(out) + len(b.tags)*(4+2*b.word) + b.word)
	var long []byte
	for _, tag := range slices.Sorted(maps.Keys(b.tags)) {
		v := b.tags[tag]
		out = appendUnsigned(appendUnsigned(out, 2, int64(tag)), 2, int64(v.kind))
		out = appendUnsigned(out, b.word, int64(v.len()))
		if len(v.data) <= b.word {
			out = append(append(out, v.data...), make([]byte, b.word-len(v.data))...)
			continue
		}
		out = appendUnsigned(out, b.word, at+int64(len(long)))
		long = append(append(long, v.data...), make([]byte, len(v.data)%2)...)
	}
	return append(appendUnsigned(out, b.word, 0), long...)
}
