// Package boltfile checks the structure of a bbolt file by plain reads. bbolt itself sums only its meta pages and
// trusts the rest, so that a wrong page number makes it crash, loop or overwrite a page in use.
package boltfile

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"os"
	"slices"
)

// bbolt's file format, version 2, which is in the byte order of the machine that wrote it.
const (
	boltMagic, boltVersion = 0xED0CDAED, 2

	headerBytes, elementBytes, bucketBytes, metaBytes = 16, 16, 16, 64

	branchPage, leafPage, freelistPage = 0x01, 0x02, 0x10
	bucketElement                      = 0x01

	maxDepth, maxKey = 32, 1024
)

var native = binary.NativeEndian

// PageSize is that of every file that the store makes.
const PageSize = 4096

// ErrDamaged marks a file that is not as it was written.
var ErrDamaged = errors.New("the database is damaged")

// Damaged returns an [ErrDamaged] that says how.
func Damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}

// pages is one walk over a file.
type pages struct {
	file *os.File
	// seen has an entry for each page below the high-water mark.
	seen []bool
}

// Meta is the body of a meta page, which leads to the tree and to the list of free pages of one commit.
type Meta []byte

func (m Meta) root() uint64     { return native.Uint64(m[16:]) }
func (m Meta) freelist() uint64 { return native.Uint64(m[32:]) }
func (m Meta) pages() uint64    { return native.Uint64(m[40:]) }

// Check walks the last commit of a file that no writer has.
func Check(file *os.File) error {
	metas, err := Metas(file)
	if err != nil {
		return err
	}
	return Walk(file, metas[0])
}

// FreePages says of each page below the high-water mark whether it is free, by the later meta page that leads to a
// whole list. It is nil if none does. current says that the list is surely that of the last commit.
func FreePages(file *os.File) (free []bool, current bool) {
	const maxPages = 1 << 28 // a TiB, which bounds the memory that a wrong count can take
	metas, fault := Metas(file)
	for i, meta := range metas {
		p := pages{file, make([]bool, min(meta.pages(), maxPages))}
		if p.free(meta.freelist()) == nil {
			return p.seen, i == 0 && fault == nil
		}
	}
	return nil, false
}

// Metas returns the meta pages that are whole, the later first, and an error unless both are. With one alone bbolt would
// go on, and so might silently lose the last commit.
func Metas(file *os.File) (whole []Meta, fault error) {
	p := pages{file: file}
	for i := range int64(2) {
		m, err := p.read(i*PageSize+headerBytes, metaBytes)
		sum := fnv.New64a()
		sum.Write(m[:56])
		switch {
		case err != nil:
			fault = cmp.Or(fault, err)
		case native.Uint32(m) != boltMagic || native.Uint32(m[4:]) != boltVersion || native.Uint32(m[8:]) != PageSize ||
			native.Uint64(m[56:]) != sum.Sum64():
			fault = cmp.Or(fault, Damaged("meta page %d is overwritten, or this is no database of hsregd", i))
		default:
			whole = append(whole, m)
		}
	}
	if len(whole) == 2 && native.Uint64(whole[1][48:]) > native.Uint64(whole[0][48:]) {
		slices.Reverse(whole)
	}
	return whole, fault
}

// Walk sees that every page of a commit is either free or in the tree, once, and that the tree is in order.
// It reads the headers and the keys, but no values.
func Walk(file *os.File, meta Meta) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	count := meta.pages()
	if count > uint64(info.Size()/PageSize) {
		return Damaged("it is truncated: it has %d bytes of %d", info.Size(), count*PageSize)
	}
	p := pages{file, make([]bool, count)}
	err = cmp.Or(p.claim(0, 2), p.free(meta.freelist()), p.tree(meta.root(), nil, nil, 0))
	if id := slices.Index(p.seen, false); err == nil && id >= 0 {
		return Damaged("page %d is neither free nor in use", id)
	}
	return err
}

func (p *pages) read(offset, n int64) ([]byte, error) {
	b := make([]byte, n)
	_, err := p.file.ReadAt(b, offset)
	if errors.Is(err, io.EOF) {
		err = Damaged("it is truncated, or no database: it ends before byte %d", offset+n)
	}
	return b, err
}

func (p *pages) claim(id, n uint64) error {
	if end := uint64(len(p.seen)); id >= end || n > end-id {
		return Damaged("page %d lies beyond the end", id)
	}
	for i := id; i < id+n; i++ {
		if p.seen[i] {
			return Damaged("page %d is used twice", i)
		}
		p.seen[i] = true
	}
	return nil
}

// page is a run of bytes that starts with a page header: a page with its overflow, or an inline bucket.
type page struct {
	id           uint64
	offset, size int64
	// start holds the first bytes.
	start []byte
}

func (g *page) kind() uint16 { return native.Uint16(g.start[8:]) }
func (g *page) count() int64 { return int64(native.Uint16(g.start[10:])) }

func (p *pages) open(id uint64) (*page, error) {
	if err := p.claim(id, 1); err != nil {
		return nil, err
	}
	start, err := p.read(int64(id)*PageSize, PageSize)
	if err != nil {
		return nil, err
	}
	if native.Uint64(start) != id {
		return nil, Damaged("page %d is overwritten", id)
	}
	overflow := uint64(native.Uint32(start[12:]))
	if overflow > 0 {
		err = p.claim(id+1, overflow)
	}
	return &page{id: id, offset: int64(id) * PageSize, size: int64(1+overflow) * PageSize, start: start}, err
}

// part returns n bytes of a page.
func (p *pages) part(g *page, at, n int64) ([]byte, error) {
	switch {
	case n < 0 || at+n > g.size:
		return nil, Damaged("page %d points outside itself", g.id)
	case at+n <= int64(len(g.start)):
		return g.start[at : at+n], nil
	}
	return p.read(g.offset+at, n)
}

func (p *pages) free(id uint64) error {
	g, err := p.open(id)
	if err != nil {
		return err
	}
	if g.kind() != freelistPage {
		return Damaged("page %d is not the list of free pages", id)
	}
	at, n := int64(headerBytes), g.count()
	if n == 0xffff {
		at, n = at+8, int64(min(native.Uint64(g.start[at:]), 1<<40))
	}
	ids, err := p.part(g, at, 8*n)
	for ; err == nil && len(ids) > 0; ids = ids[8:] {
		err = p.claim(native.Uint64(ids), 1)
	}
	return err
}
