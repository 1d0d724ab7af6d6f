package daemon

import (
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
)

// This file models a disk behind a page cache. Nothing is durable until a sync of its own file or folder has
// succeeded. A power cut keeps any of the other changes and loses the rest, sector by sector. A failed sync
// does the same to a file's data, and no later sync makes up for it, as on Linux.

const sectorBytes = 512

// inode is a file or a folder.
type inode struct {
	// data or names is what is on the disk. cached holds a folder's names as programs see them.
	data          []byte
	names, cached map[string]*inode
	pending       []change
}

func newFolder() *inode { return &inode{names: map[string]*inode{}, cached: map[string]*inode{}} }

// change is written whole or not at all. It is part of a sector, a new size, or the names that one call sets.
type change struct {
	// at is the place in the trace at which it was made.
	at     int
	offset int
	data   []byte
	names  map[string]*inode // nil removes a name
}

func (n *inode) apply(c change) {
	switch {
	case c.names != nil:
		setNames(n.names, c.names)
	case c.data == nil && c.offset < len(n.data):
		n.data = n.data[:c.offset]
	default:
		n.data = append(n.data, make([]byte, max(c.offset+len(c.data)-len(n.data), 0))...)
		copy(n.data[c.offset:], c.data)
	}
}

func setNames(in, names map[string]*inode) {
	maps.Copy(in, names)
	maps.DeleteFunc(in, func(_ string, n *inode) bool { return n == nil })
}

func (n *inode) rename(at int, names map[string]*inode) {
	setNames(n.cached, names)
	n.pending = append(n.pending, change{at: at, names: names})
}

func (n *inode) truncate(at, size int) { n.pending = append(n.pending, change{at: at, offset: size}) }

func (n *inode) write(at, offset int, data []byte) {
	for len(data) > 0 {
		size := min(sectorBytes-offset%sectorBytes, len(data))
		n.pending = append(n.pending, change{at: at, offset: offset, data: data[:size]})
		offset, data = offset+size, data[size:]
	}
}

// sync settles the changes that were made before it began. If it fails, it writes only the data that kept
// chooses, and leaves names and sizes for later.
func (n *inode) sync(began int, failed bool, kept func() bool) {
	var later []change
	for _, c := range n.pending {
		switch {
		case c.at > began || failed && (c.data == nil || len(later) > 0):
			later = append(later, c)
		case !failed || kept():
			n.apply(c)
		}
	}
	n.pending = later
}

// chance returns a choice of changes: none, all, or any.
func chance(random *rand.Rand) func() bool {
	share := [...]float64{0, 0, 0.2, 0.5, 0.8, 1}[random.IntN(6)]
	return func() bool { return random.Float64() < share }
}

// rebuild makes the file or folder as it could be after a power cut now. choose is asked anew for each.
func (n *inode) rebuild(path string, choose func() func() bool) error {
	left, kept := inode{data: slices.Clone(n.data), names: maps.Clone(n.names)}, choose()
	for _, c := range n.pending {
		if kept() {
			left.apply(c)
		}
	}
	if left.names == nil {
		return os.WriteFile(path, left.data, 0o600)
	}
	err := os.MkdirAll(path, 0o700)
	for _, name := range slices.Sorted(maps.Keys(left.names)) {
		err = errors.Join(err, left.names[name].rebuild(filepath.Join(path, name), choose))
	}
	return err
}
