// Package scratch makes the temporary folders that archives are unpacked into and that GDAL writes to.
package scratch

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

// MaxBytes is the most that one temporary folder or file may hold. A long airborne line takes a third of it.
const MaxBytes = 128 << 30

const (
	prefix = "hsregd-scratch-"
	// settled is the age from which a folder without a lock is abandoned, and not just being made.
	settled = time.Minute
)

// Folder is a private folder in the system's temporary one. It is locked while its process lives, so that
// a later process can remove one that a killed process left.
type Folder struct {
	Path string
	lock *os.File
}

// New makes a folder.
func New() (*Folder, error) {
	removeAbandoned()
	path, err := os.MkdirTemp("", prefix)
	if err != nil {
		return nil, fmt.Errorf("cannot make a temporary folder (see TMPDIR): %w", err)
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, errors.Join(err, os.Remove(path))
	}
	lock, err := os.Open(path)
	if err != nil {
		return nil, errors.Join(err, os.Remove(path))
	}
	tryLock(lock) // where it fails, so does every other process's attempt
	return &Folder{absolute, lock}, nil
}

// Close removes the folder and all in it. Files that are open stay readable.
func (f *Folder) Close() error { return errors.Join(os.RemoveAll(f.Path), f.lock.Close()) }

func removeAbandoned() {
	paths, _ := filepath.Glob(filepath.Join(os.TempDir(), prefix+"*")) // what cannot be listed stays
	for _, path := range paths {
		stat, err := os.Lstat(path)
		if err != nil || !stat.IsDir() || !isOwn(stat) || time.Since(stat.ModTime()) < settled {
			continue
		}
		lock, err := os.Open(path)
		if err != nil {
			continue
		}
		if tryLock(lock) {
			_ = os.RemoveAll(path) // the next process tries again
		}
		_ = lock.Close() // it was only read
	}
}

// CheckRoom refuses a temporary file that is over the limit, or larger than the space that is free.
func CheckRoom(bytes int64) error {
	if bytes > MaxBytes {
		return fmt.Errorf("it needs %d MiB of temporary space, and the limit is %d MiB", bytes>>20, int64(MaxBytes>>20))
	}
	if free := freeBytes(os.TempDir()); bytes > free {
		return fmt.Errorf("it needs %d MiB of temporary space, and %s has %d MiB free: set TMPDIR to a larger folder", bytes>>20, os.TempDir(), free>>20)
	}
	return nil
}
