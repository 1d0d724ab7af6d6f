package store

import (
	"bytes"
	"context"
	"encoding/binary"
	"os"
	"slices"

	"github.com/tinylib/msgp/msgp"

	"github.com/hsregd/hsregd/store/internal/boltfile"
)

const (
	// maxCarved is the size of the largest record that is sure to be found. The largest tile has 28 MB.
	maxCarved = 32 << 20
	// maxNameKey is the length of the longest key of the table of names.
	maxNameKey = 2*MaxName + 1
)

// carved is a record that was found in a file by its checksum alone.
type carved struct {
	table  table
	key    string
	offset int64
	size   int
	sum    uint32
	// free says that it lies in a page that is known to be unused: it was replaced, deleted or never committed.
	free bool
}

// carver finds records without trusting any page. bbolt keeps a value right behind its key, and the
// record's checksum covers both and the table's name.
type carver struct {
	file *os.File
	size int64
	// free has an entry for each page below the high-water mark, if a list of free pages could be read.
	// current says that the list is surely that of the last commit.
	free    []bool
	current bool
	// copies holds each table's records by key.
	copies map[table]map[string][]carved
}

// carve finds every record of a file whose checksum holds.
func carve(ctx context.Context, file *os.File) (*carver, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	c := &carver{file: file, size: info.Size(), copies: map[table]map[string][]carved{}}
	for t := range values {
		c.copies[t] = map[string][]carved{}
	}
	c.free, c.current = boltfile.FreePages(file)
	// Each window has room for a key before, and a record after, the stretch in which records may start.
	buffer := make([]byte, min(c.size, maxNameKey+2*maxCarved))
	for from := int64(0); from < c.size && ctx.Err() == nil; from += maxCarved {
		start := max(from-maxNameKey, 0)
		window := buffer[:min(int64(len(buffer)), c.size-start)]
		c.fill(window, start)
		end := int(min(from+maxCarved, c.size) - start)
		for at := int(from - start); at < end; at++ {
			if window[at] != Format {
				continue
			}
			if r, ok := identify(window[max(at-maxNameKey, 0):at], window[at:]); ok {
				r.offset = start + int64(at)
				page := r.offset / pageSize
				r.free = c.free != nil && (page >= int64(len(c.free)) || c.free[page])
				c.copies[r.table][r.key] = append(c.copies[r.table][r.key], r)
				at += r.size - 1
			}
		}
	}
	return c, ctx.Err()
}

// fill reads part of the file. What the disk cannot read is taken for zeros.
func (c *carver) fill(window []byte, offset int64) {
	for len(window) > 0 {
		n, _ := c.file.ReadAt(window, offset)
		lost := min(int(pageSize-(offset+int64(n))%pageSize), len(window)-n)
		clear(window[n : n+lost])
		window = window[n+lost:]
		offset += int64(n + lost)
	}
}

// identify reports whether a record starts the given bytes, and its key ends those before them.
func identify(before, rest []byte) (r carved, ok bool) {
	kind := msgp.NextType(rest[1:])
	if kind != msgp.MapType && kind != msgp.IntType && kind != msgp.UintType {
		return r, false
	}
	after, err := msgp.Skip(rest[1:])
	if err != nil || len(after) < sumBytes {
		return r, false
	}
	body := rest[:len(rest)-len(after)]
	r.size, r.sum = len(body)+sumBytes, binary.BigEndian.Uint32(after)
	is := func(t table, key []byte) bool {
		if len(key) == 0 || t.sum(key, body) != r.sum {
			return false
		}
		r.table, r.key = t, string(key)
		return true
	}
	if kind == msgp.MapType {
		ok = identifyMap(before, body[1:], is)
	} else {
		ok = identifyNumber(before, body[1:], is)
	}
	return r, ok
}

// identifyMap tries the tables whose values are maps. A calibration's record says what its key is.
func identifyMap(before, value []byte, is func(table, []byte) bool) bool {
	serial, line := tail(before, 8), tail(before, 16)
	if is(tilesTable, line) || is(spansTable, line) || is(passesTable, serial) || is(carriesTable, serial) || is(setupsTable, serial) ||
		is(eventsTable, serial) {
		return true
	}
	var h head
	if _, err := h.UnmarshalMsg(value); err == nil && is(headsTable, calibrationKey(h.Revision.Instrument, h.Revision.Geometry)) {
		return true
	}
	var r Revision
	_, err := r.UnmarshalMsg(value)
	return err == nil && is(historyTable, numbered(calibrationKey(r.Instrument, r.Geometry), r.Number))
}

// identifyNumber tries the tables whose values are serials. Such short records are everywhere, so only a
// key that could be right is tried, lest one pass the checksum by chance.
func identifyNumber(before, value []byte, is func(table, []byte) bool) bool {
	serial, _, err := msgp.ReadUint64Bytes(value)
	if err != nil || serial == 0 {
		return false
	}
	if key := serialKey(serial); bytes.HasSuffix(before, key) && is(trashTable, key) {
		return true
	}
	zero := bytes.LastIndexByte(before, 0)
	if zero < 0 || !isName(string(before[zero+1:])) {
		return false
	}
	for start := zero - 1; start >= max(zero-MaxName, 0); start-- {
		if isName(string(before[start:zero])) && is(namesTable, before[start:]) {
			return true
		}
	}
	return false
}

// tail returns the last n bytes, or nil if there are fewer.
func tail(b []byte, n int) []byte {
	if len(b) < n {
		return nil
	}
	return b[len(b)-n:]
}

// read decodes a record, and reports whether it could.
func (c *carver) read(r carved, v value) bool {
	record := make([]byte, r.size)
	c.fill(record, r.offset)
	return r.table.decode([]byte(r.key), record, v) == nil
}

// choose reads the best copy of a record, or returns nil. A copy in use beats a free one. newer, unless nil,
// ranks copies by their content, and comes first if the list of free pages may be out of date.
func choose[T any, P valueOf[T]](c *carver, t table, key []byte, newer func(a, b P) bool) (best P, place carved) {
	for _, r := range c.copies[t][string(key)] {
		v := P(new(T))
		if !c.read(r, v) {
			continue
		}
		better := best == nil || place.free && !r.free
		if best != nil && newer != nil && (!c.current || place.free == r.free) {
			better = newer(v, best) || better && !newer(best, v)
		}
		if better {
			best, place = v, r
		}
	}
	return best, place
}

// inUse reports whether a record has a copy that is not known to be free.
func (c *carver) inUse(t table, key []byte) bool {
	return slices.ContainsFunc(c.copies[t][string(key)], func(r carved) bool { return !r.free })
}
