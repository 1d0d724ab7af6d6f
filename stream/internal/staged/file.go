package staged

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
)

// flushBytes is how much is written before the disk is told to start on it, so that the last sync is short.
const flushBytes = 1 << 20

// File is one file of a Set. Where the system allows, it has no name until it is whole, and so even a
// killed process leaves nothing behind.
type File struct {
	file             *os.File
	path, hidden     string
	named            bool
	written, flushed int64
}

func newFile(path string) (f *File, err error) {
	folder := filepath.Dir(path)
	f = &File{path: path, hidden: filepath.Join(folder, fmt.Sprintf(".%.40s.%016x.partial", filepath.Base(path), rand.Uint64()))}
	if f.file = openNameless(folder); f.file == nil {
		f.named = true
		f.file, err = os.OpenFile(f.hidden, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	}
	return f, f.explain(err)
}

// explain puts the name that the user knows into an error.
func (f *File) explain(err error) error {
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot write %s: %w", f.path, err)
}

// Write appends.
func (f *File) Write(content []byte) (int, error) {
	n, err := f.file.Write(content)
	// Only whole pages are flushed, since one that is on its way to the disk may hold up the next write.
	if f.written += int64(n); f.written-f.flushed >= flushBytes {
		end := f.written &^ (64<<10 - 1)
		startFlush(f.file, f.flushed, end-f.flushed)
		f.flushed = end
	}
	return n, f.explain(err)
}

// WriteAt replaces bytes that have been written.
func (f *File) WriteAt(content []byte, at int64) (int, error) {
	n, err := f.file.WriteAt(content, at)
	return n, f.explain(err)
}

// finish makes the file durable, and closes it under its hidden name.
func (f *File) finish() error {
	err := f.file.Sync()
	if err == nil && !f.named {
		err = link(f.file, f.hidden)
		f.named = err == nil
	}
	if err == nil {
		err = f.file.Close()
	}
	return f.explain(err)
}

func (f *File) discard() error {
	_ = f.file.Close() // its contents no longer matter
	if !f.named {
		return nil
	}
	return os.Remove(f.hidden)
}
