// Package store keeps fields, calibrations and the progress of passes in one bbolt file.
//
// A tile, its effect on the calibration and the pass's progress are committed together or not at all.
// Every record has a version and a checksum. A file that is empty, truncated or damaged gives
// [ErrDamaged] and is left as it is. A bad record gives [Faults], and affects one pass or one calibration.
//
// It is a building block: the daemon holds the file's lock, so users ask its HTTP API.
package store

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/hsregd/hsregd/store/internal/boltfile"
)

// FileName is the database's name within a state directory.
const FileName = "hsregd.db"

// releaseEvery is how many reads may leave their pages mapped. Letting go costs more than a read.
const releaseEvery = 8

// Options says how a store is opened. The zero value opens it for writing, and creates it if need be.
type Options struct {
	// ReadOnly creates and changes nothing. Several readers may share a store, but not with a writer.
	ReadOnly bool
	// Now is the clock. Nil means time.Now.
	Now func() time.Time
	// BeforeCommit and AfterCommit inject faults into each write. An error from the first undoes the
	// write. One from the second is returned although the write is visible, as when a last sync fails.
	BeforeCommit, AfterCommit func() error
	// NoSync gives up durability, for filling a store quickly in tests.
	NoSync bool
}

// Store is an open database. Its methods may be called from any goroutine, and readers never make a
// writer wait. What they return shares no memory with the store.
type Store struct {
	// using is held for reading during each use of db and file, which only settle replaces.
	using sync.RWMutex
	db    *bolt.DB
	file  *os.File

	path    string
	options Options

	// size is a length that the file is known to have had.
	size atomic.Int64
	// broken is set once bbolt has faulted, after which its locks cannot be trusted.
	broken atomic.Pointer[error]

	views atomic.Uint32
	// listing keeps a rerun from taking its pass's place during a list, which takes several transactions.
	listing sync.RWMutex

	// nextEvent is closed and replaced by each write that adds an event.
	nextEvent atomic.Pointer[chan struct{}]

	// writing guards the rest. unsettled says that a commit has failed, and may or may not be on the disk.
	writing   sync.Mutex
	unsettled bool
	records   []byte
}

// Path returns the name of the database file.
func (s *Store) Path() string { return s.path }

// Close waits for the calls in progress, and lets other processes open the store.
func (s *Store) Close() error {
	s.writing.Lock()
	defer s.writing.Unlock()
	if s.broken.Load() != nil {
		return errors.Join(unlock(s.file), s.file.Close())
	}
	return s.db.Close()
}

func (s *Store) now() int64 { return s.options.Now().UnixNano() }

func (s *Store) view(read func(tx *bolt.Tx) error) error {
	return s.guard(func() error {
		return s.db.View(func(tx *bolt.Tx) error {
			if s.views.Add(1)%releaseEvery == 0 {
				defer release(tx)
			}
			return read(tx)
		})
	})
}

func (s *Store) update(write func(w *writer) error) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	if err := s.settle(); err != nil {
		return err
	}
	announced := false
	err := s.guard(func() error {
		return s.db.Update(func(tx *bolt.Tx) error {
			defer release(tx)
			w := writer{Tx: tx, records: s.records[:0]}
			err := write(&w)
			s.records, announced = w.records, w.announced
			err = cmp.Or(err, w.err)
			if err == nil && s.options.BeforeCommit != nil {
				err = s.options.BeforeCommit()
			}
			s.unsettled = err == nil // bbolt now commits
			return err
		})
	})
	if err == nil && s.options.AfterCommit != nil {
		err = s.options.AfterCommit()
	}
	if err == nil {
		s.unsettled = false
	}
	if announced {
		close(*s.nextEvent.Swap(new(make(chan struct{}))))
	}
	return err
}

// guard runs a use of bbolt, which trusts its mapped file: if that has changed underneath it, it panics
// or touches memory that is not there. Both become ErrDamaged.
func (s *Store) guard(use func() error) (err error) {
	s.using.RLock()
	defer s.using.RUnlock()
	if broken := s.broken.Load(); broken != nil {
		return *broken
	}
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = s.fail(boltfile.Damaged("it cannot be read: %v", cause))
		}
	}()
	if err := s.checkSize(); err != nil {
		return err
	}
	if err = use(); errors.Is(err, ErrDamaged) || errors.Is(err, ErrFormat) {
		err = fmt.Errorf("%s: %w", s.path, err)
	}
	return err
}

// checkSize sees that the file has not shrunk, as bbolt never makes it.
func (s *Store) checkSize() error {
	was := s.size.Load()
	if info, err := s.file.Stat(); err == nil && info.Size() < was {
		return s.fail(boltfile.Damaged("it was truncated from %d to %d bytes while in use", was, info.Size()))
	} else if err == nil {
		s.size.CompareAndSwap(was, info.Size())
	}
	return nil
}

func (s *Store) fail(cause error) error {
	err := fmt.Errorf("%s: %w", s.path, cause)
	s.broken.CompareAndSwap(nil, &err)
	return err
}

// The errors that callers can tell apart, with errors.Is.
var (
	ErrNotFound = errors.New("not found")
	ErrExists   = errors.New("already exists")
	// ErrInvalid marks an argument that was refused. The store is as it was.
	ErrInvalid = errors.New("invalid argument")
	ErrLocked  = errors.New("in use by another process")
	// ErrDamaged marks a database that is empty, truncated or otherwise not as it was written.
	ErrDamaged = boltfile.ErrDamaged
	ErrFormat  = errors.New("the database needs another version of hsregd")
)

// kindError is an error of a kind whose own words would add nothing to the message.
type kindError struct {
	kind    error
	message string
}

func (e kindError) Error() string { return e.message }
func (e kindError) Unwrap() error { return e.kind }

func invalid(format string, args ...any) error {
	return kindError{ErrInvalid, fmt.Sprintf(format, args...)}
}

func notFound(format string, args ...any) error {
	return kindError{ErrNotFound, fmt.Sprintf(format, args...)}
}

func locked(path string) error {
	return fmt.Errorf("%s is %w, probably a running hsregd", path, ErrLocked)
}
