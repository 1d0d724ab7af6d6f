package raw

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hsregd/hsregd/internal/lists"
)

// OpenFile opens a plain file and returns its size. It refuses folders, and pipes, which could hang it.
func OpenFile(path string) (*os.File, int64, error) {
	stat, err := os.Stat(path)
	if err != nil {
		return nil, 0, fmt.Errorf("cannot open %s: %w", path, errors.Unwrap(err))
	}
	if !stat.Mode().IsRegular() {
		return nil, 0, fmt.Errorf("%s is a folder, pipe or device, not a plain file", path)
	}
	file, err := os.Open(path)
	return file, stat.Size(), err
}

// Head returns the start of a plain file, up to limit bytes of it.
func Head(path string, limit int64) ([]byte, error) {
	file, size, err := OpenFile(path)
	if err != nil {
		return nil, err
	}
	head := make([]byte, min(size, limit))
	_, err = io.ReadFull(file, head)
	return head, errors.Join(err, file.Close())
}

// Size returns a file's size, or -1 if there is no such file.
func Size(path string) int64 {
	stat, err := os.Stat(path)
	if err != nil {
		return -1
	}
	return stat.Size()
}

// Find returns the plain files in a folder that have one of the names, in the order of the names. Letter
// case counts only where several files differ in nothing else.
func Find(folder string, names ...string) []string {
	listed := sync.OnceValue(func() *listing { return listFolded(folder) })
	var found []string
	add := func(name string) bool {
		path := filepath.Join(folder, name)
		stat, err := os.Stat(path)
		plain := err == nil && stat.Mode().IsRegular()
		if plain && !slices.Contains(found, path) {
			found = append(found, path)
		}
		return plain
	}
	for _, name := range names {
		if add(name) {
			continue
		}
		for _, other := range listed().names[strings.ToLower(name)] {
			add(other)
		}
	}
	return found
}

// Beside finds the files that are named like path, but for their extension.
func Beside(path string, extensions ...string) []string {
	names := lists.Map(extensions, func(ext string) string { return Stem(filepath.Base(path)) + ext })
	return Find(filepath.Dir(path), names...)
}

// List returns the paths in a folder, in order, or as many of them as can be listed.
func List(folder string) []string {
	entries, _ := os.ReadDir(folder)
	return lists.Map(entries, func(entry fs.DirEntry) string { return filepath.Join(folder, entry.Name()) })
}

// Stem returns a path without its extension.
func Stem(path string) string { return strings.TrimSuffix(path, filepath.Ext(path)) }

// Ext returns a path's extension in lower case.
func Ext(path string) string { return strings.ToLower(filepath.Ext(path)) }

// Closers is what a reader has opened.
type Closers []io.Closer

// Close closes them all.
func (c *Closers) Close() error { return errors.Join(lists.Map(*c, io.Closer.Close)...) }

// NewSpool makes a temporary file that leaves nothing behind: in a folder, or in the system's temporary one if that is empty.
func NewSpool(folder string) (*os.File, error) {
	file, err := os.CreateTemp(folder, ".hsregd-*")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// listing is the names in a folder, by their lower-case forms.
type listing struct {
	folder fs.FileInfo
	names  map[string][]string
}

// lastLarge is the listing of the latest large folder. Opening a cube looks for files beside it, so without this a flat
// archive would cost the square of its size.
var lastLarge atomic.Pointer[listing]

// listFolded lists a folder, or as much of it as can be listed.
func listFolded(folder string) *listing {
	info, err := os.Stat(folder)
	if l := lastLarge.Load(); err == nil && l != nil && os.SameFile(l.folder, info) && l.folder.ModTime().Equal(info.ModTime()) {
		return l
	}
	// A change in the same tick of the file system's clock as the last one would not show in the folder's time.
	tick := 50 * time.Millisecond
	if err == nil && info.ModTime().Nanosecond() == 0 {
		tick = 2 * time.Second
	}
	settled := err == nil && time.Since(info.ModTime()).Abs() > tick
	l := &listing{folder: info, names: map[string][]string{}}
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		lower := strings.ToLower(entry.Name())
		l.names[lower] = append(l.names[lower], entry.Name())
	}
	const large = 100
	if settled && err == nil && len(entries) > large {
		lastLarge.Store(l)
	}
	return l
}
