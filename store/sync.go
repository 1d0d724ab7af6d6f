package store

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"syscall"
	"time"
)

// readerPatience is how long recovery from a failed commit waits for a moment without readers.
const readerPatience = time.Second

// Sync returns nil if all that reads have shown is durable. That is in doubt only after a failed commit:
// bbolt writes its meta page before it syncs it, so the commit may be visible without being on the disk.
// Sync then writes that page again, and until it succeeds every write fails.
func (s *Store) Sync() error {
	s.writing.Lock()
	defer s.writing.Unlock()
	return s.settle()
}

// settle recovers from a failed commit, if there was one. The caller holds s.writing.
//
// A commit on top of an unsynced one would overwrite the only meta page on the disk, and reuse the pages
// that it leads to. So the file is synced first. It is then opened anew, because bbolt's list of free pages
// may be that of either state.
func (s *Store) settle() error {
	if !s.unsettled {
		return s.guard(func() error { return nil })
	}
	if err := s.guard(s.syncMeta); err != nil {
		return fmt.Errorf("a commit failed, and the database cannot be synced: %w", err)
	}
	// Lock would hold up all other readers behind a slow backup.
	for start := time.Now(); !s.using.TryLock(); time.Sleep(time.Millisecond) {
		if time.Since(start) > readerPatience {
			return fmt.Errorf("a commit failed, and a backup or check must end before the next: %w", syscall.EBUSY)
		}
	}
	defer s.using.Unlock()
	_ = s.db.Close() // it has just been synced
	fresh, err := attach(s.path, s.options)
	if err != nil {
		return s.fail(fmt.Errorf("it cannot be opened again after a failed commit, so restart the daemon: %w", err))
	}
	s.db, s.file = fresh.db, fresh.file
	s.unsettled = false
	return nil
}

// syncMeta makes the latest commit durable. A sync alone would not do: Linux marks a page as clean when
// it has failed to write it. The commit's other pages were synced before its meta page was written.
func (s *Store) syncMeta() error {
	if s.options.NoSync {
		return nil
	}
	metas := make([]byte, 2*pageSize)
	if _, err := s.file.ReadAt(metas, 0); err != nil {
		return err
	}
	if _, err := s.file.WriteAt(metas, 0); err != nil {
		return err
	}
	return s.file.Sync()
}

// syncInherited makes durable what an earlier process left in the page cache: its last commit, and the
// names that lead to the file.
func (s *Store) syncInherited() error {
	if s.options.NoSync {
		return nil
	}
	if err := s.syncMeta(); err != nil {
		return err
	}
	path, err := filepath.Abs(s.path)
	for ; err == nil && filepath.Dir(path) != path; path = filepath.Dir(path) {
		err = syncDir(filepath.Dir(path))
	}
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EINVAL) || errors.Is(err, syscall.EROFS) {
		return nil // no folder was made in one that cannot be opened or written
	}
	return err
}
