package replace

import (
	"bufio"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
)

// bufferBytes is the size that short writes grow to. flushBytes is how much is written before the disk is told to start on
// it, so that the last sync is short.
const bufferBytes, flushBytes = 64 << 10, 1 << 20

// claimed holds the absolute names that this process is writing, so that two of a command's outputs
// cannot silently take the same one.
var claimed sync.Map

// created counts the files of this process.
var created atomic.Int64

var errBusy = errors.New("another process is writing it")

// File is a file that has yet to get its name. Where the system allows, it has none at all until it is whole. Its hidden
// name follows from its path, so whoever writes that path next removes what a killed process has left; a lock tells
// such a leftover from the file of a living one.
type File struct {
	// Writer appends. It keeps its first error, which then fails the commit, so a caller need not check each write.
	*bufio.Writer
	file *os.File
	// path is the name that the user gave, and claim its key in claimed.
	path, claim      string
	serial           int64
	written, flushed int64
}

// newName and oldName are where a path's new file waits, and where its old one steps aside.
func newName(path string) string { return hiddenName(path, "partial") }
func oldName(path string) string { return hiddenName(path, "old") }

func hiddenName(path, kind string) string {
	folder, name := filepath.Split(path)
	return folder + fmt.Sprintf(".%.40s.%08x.%s", name, crc32.ChecksumIEEE([]byte(name)), kind)
}

// folderOf is filepath.Dir, but does not cancel a link against a ".." after it.
func folderOf(path string) string {
	folder, _ := filepath.Split(path)
	return folder + "."
}

// Create starts the file that is to have a path.
func Create(path string) (*File, error) {
	claim, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	f := &File{path: path, claim: claim, serial: created.Add(1)}
	f.Writer = bufio.NewWriterSize((*unbuffered)(f), bufferBytes)
	if _, taken := claimed.LoadOrStore(claim, true); taken {
		return nil, fmt.Errorf("%s is named for two outputs", path)
	}
	err = f.open()
	if err != nil {
		return nil, errors.Join(f.explain(err), f.Close())
	}
	return f, nil
}

func (f *File) open() error {
	hidden := newName(f.path)
	err := reclaim(hidden, func(*os.File) {})
	if err != nil {
		return err
	}
	f.file = openNameless(folderOf(hidden))
	if f.file != nil {
		return lock(f.file)
	}
	f.file, err = os.OpenFile(hidden, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err == nil && (lock(f.file) != nil || !hasName(f.file, hidden)) {
		return errBusy
	}
	return err
}

// reclaim removes a hidden file whose writer has died, if there is one, after read has seen it.
func reclaim(hidden string, read func(*os.File)) error {
	file, err := os.OpenFile(hidden, os.O_RDWR, 0)
	if err != nil {
		return nil //nolint:nilerr // if something has the name after all, taking it fails
	}
	defer func() { _ = file.Close() }() // nothing was written
	if lock(file) != nil || !hasName(file, hidden) {
		return errBusy
	}
	read(file)
	return os.Remove(hidden)
}

func hasName(file *os.File, name string) bool {
	opened, err := file.Stat()
	named, nameErr := os.Lstat(name)
	return err == nil && nameErr == nil && os.SameFile(opened, named)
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

// unbuffered is a File as its buffer writes to it.
type unbuffered File

func (u *unbuffered) Write(content []byte) (int, error) {
	f := (*File)(u)
	n, err := f.file.Write(content)
	// Only whole pages are flushed, since one that is on its way to the disk may hold up the next write.
	if f.written += int64(n); f.written-f.flushed >= flushBytes {
		end := f.written &^ (64<<10 - 1)
		startFlush(f.file, f.flushed, end-f.flushed)
		f.flushed = end
	}
	return n, f.explain(err)
}

// End returns the position after the last byte.
func (f *File) End() int64 { return f.written + int64(f.Buffered()) }

// Overwrite replaces the start of what has been written.
func (f *File) Overwrite(start []byte) error {
	if err := f.Flush(); err != nil {
		return err
	}
	_, err := f.file.WriteAt(start, 0)
	return f.explain(err)
}

// finish makes the file durable, under its hidden name.
func (f *File) finish() error {
	if err := f.Flush(); err != nil {
		return err
	}
	err := f.file.Sync()
	if hidden := newName(f.path); err == nil && !hasName(f.file, hidden) {
		err = link(f.file, hidden)
	}
	return f.explain(err)
}

// Close discards the file, unless it has got its name.
func (f *File) Close() (err error) {
	if hidden := newName(f.path); hasName(f.file, hidden) {
		err = os.Remove(hidden)
	}
	_ = f.file.Close() // it has been synced, or its contents no longer matter
	claimed.Delete(f.claim)
	return err
}
