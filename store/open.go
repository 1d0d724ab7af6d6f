package store

import (
	"errors"
	"fmt"
	"io/fs"
	"math/bits"
	"os"
	"path/filepath"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/hsregd/hsregd/store/internal/boltfile"
)

const (
	pageSize = boltfile.PageSize
	// growth is how much the file grows at a time.
	growth = 1 << 20
	// addressSpace is mapped at the start, since a writer that has to map more waits for every reader.
	addressSpace = 1 << (28 + (bits.UintSize-32)*10/32) // 256 MiB, or 256 GiB with 64 bits
)

var formatKey = []byte("format")

// Open opens the store of a state directory. It gives [ErrLocked] at once if another process has it.
func Open(dir string, o Options) (*Store, error) {
	path := filepath.Join(dir, FileName)
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) && !o.ReadOnly {
		if err := create(path); err != nil {
			return nil, fmt.Errorf("cannot create %s: %w", path, err)
		}
	}
	return OpenFile(path, o)
}

// OpenFile opens a database that exists, such as a backup.
func OpenFile(path string, o Options) (*Store, error) {
	if o.Now == nil {
		o.Now = time.Now
	}
	switch info, err := os.Stat(path); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, notFound("there is no database %s", path)
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, invalid("%s is not a database file", path)
	case info.Size() == 0:
		// bbolt would take it for a new one.
		return nil, fmt.Errorf("%s: %w", path, boltfile.Damaged("the file is empty"))
	}
	// A reader touches only the two meta pages when it opens. Its lock holds the file still for the rest.
	s, err := attach(path, Options{ReadOnly: true, Now: o.Now})
	if err != nil {
		return nil, err
	}
	err = s.guard(func() error { return boltfile.Check(s.file) })
	if err == nil {
		err = s.view(checkLayout)
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	if o.ReadOnly {
		return s, nil
	}
	if err := s.Close(); err != nil {
		return nil, err
	}
	s, err = attach(path, o)
	if err != nil {
		return nil, err
	}
	removeAbandoned(filepath.Dir(path))
	if err := s.syncInherited(); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// attach locks and maps a file.
func attach(path string, o Options) (*Store, error) {
	s := &Store{path: path, options: o}
	s.nextEvent.Store(new(make(chan struct{})))
	options := &bolt.Options{
		Timeout: time.Nanosecond, ReadOnly: o.ReadOnly, NoSync: o.NoSync, NoGrowSync: o.NoSync, NoStatistics: true,
		OpenFile: func(name string, flag int, mode os.FileMode) (file *os.File, err error) {
			if file, err = os.OpenFile(name, flag&^os.O_CREATE, mode); s.db == nil {
				s.file = file
			}
			return file, err
		},
	}
	if !o.ReadOnly {
		options.InitialMmapSize = addressSpace
	}
	err := s.guard(func() (err error) {
		if s.db, err = bolt.Open(path, 0, options); errors.Is(err, syscall.ENOMEM) {
			options.InitialMmapSize = 0
			s.db, err = bolt.Open(path, 0, options)
		}
		return err
	})
	switch {
	case err == nil && !s.current():
		return nil, errors.Join(locked(path), s.Close())
	case err == nil:
		s.db.AllocSize = growth
		return s, s.checkSize()
	case s.broken.Load() != nil:
		return nil, errors.Join(err, s.Close())
	case errors.Is(err, bolterrors.ErrTimeout):
		return nil, locked(path)
	case errors.As(err, new(syscall.Errno)):
		return nil, fmt.Errorf("cannot open the database: %w", err)
	}
	return nil, fmt.Errorf("%s: %w", path, explain(path, err))
}

// current reports whether the open file still has the store's name, which restoring and compacting take.
func (s *Store) current() bool {
	named, err := os.Stat(s.path)
	return err == nil && s.is(named)
}

func (s *Store) is(file fs.FileInfo) bool {
	open, err := s.file.Stat()
	return err == nil && os.SameFile(open, file)
}

// explain says why bbolt refused a file, in more words than bbolt does.
func explain(path string, refusal error) error {
	if file, err := os.Open(path); err == nil {
		err = boltfile.Check(file)
		if file.Close() == nil && err != nil {
			return err
		}
	}
	return boltfile.Damaged("%v", refusal)
}

func checkLayout(tx *bolt.Tx) error {
	if metaTable.in(tx) == nil {
		return boltfile.Damaged("it is a bbolt file, but has no tables of hsregd")
	}
	var format number
	if err := metaTable.get(tx, formatKey, &format); errors.Is(err, ErrDamaged) {
		return boltfile.Damaged("the record of its format is missing, or fails its checksum") // which concerns all the others
	} else if err != nil {
		return err
	}
	if format != Format {
		return fmt.Errorf("%w: it has format %d, and this program reads %d", ErrFormat, format, Format)
	}
	for _, t := range tables {
		if t.in(tx) == nil {
			return boltfile.Damaged("table %s is missing", t)
		}
	}
	return nil
}
