package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	bolt "go.etcd.io/bbolt"
)

// create makes a database under another name first, so that a crash cannot leave an empty one.
func create(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return err
	}
	err := stage(path, false, func(name string) error {
		return build(name, func(db *bolt.DB) error { return db.Update(createTables) })
	})
	if errors.Is(err, ErrExists) {
		return nil // another process was quicker
	}
	return err
}

func createTables(tx *bolt.Tx) error {
	for _, t := range tables {
		if _, err := tx.CreateBucket([]byte(t)); err != nil {
			return err
		}
	}
	w := writer{Tx: tx}
	w.put(metaTable, formatKey, new(number(Format)))
	return w.err
}

// build fills a new bbolt file, and leaves it unsynced and no longer than it needs to be.
func build(name string, fill func(db *bolt.DB) error) error {
	db, err := bolt.Open(name, 0, &bolt.Options{PageSize: pageSize, NoSync: true, NoGrowSync: true})
	if err != nil {
		return err
	}
	return errors.Join(fill(db), db.Close())
}

// stagingPrefix starts the name of a folder in which a database is made. It is locked while its process lives.
const stagingPrefix = ".hsregd-staging-"

// removeAbandoned removes from a folder what killed processes were staging there.
func removeAbandoned(dir string) {
	names, _ := fs.Glob(os.DirFS(dir), stagingPrefix+"*") // the pattern is valid
	for _, name := range names {
		if held, _ := hold(filepath.Join(dir, name)); held != nil {
			_, _ = os.RemoveAll(held.Name()), held.Close() // the next call tries again
		}
	}
}

// stage has fill write a temporary file, then syncs it and gives it its name.
//
// Every other output is staged by stream/internal/staged. This twin stays because store may not import
// stream, and because bbolt opens a file by its name, which a file staged there lacks until it is whole.
func stage(path string, replace bool, fill func(name string) error) (err error) {
	dir := filepath.Dir(path)
	removeAbandoned(dir)
	staging, err := os.MkdirTemp(dir, stagingPrefix)
	if err != nil {
		return err
	}
	// bbolt locks the file itself, so this lock is the folder's.
	held, _ := hold(staging)
	defer held.Close() //nolint:errcheck // it was only locked
	defer func() { err = errors.Join(err, os.Remove(staging)) }()
	file, err := os.Create(filepath.Join(staging, FileName))
	if err != nil {
		return err
	}
	defer os.Remove(file.Name()) //nolint:errcheck // it may have been renamed, and otherwise its folder cannot be removed
	defer func() { err = errors.Join(err, file.Close()) }()
	if err := fill(file.Name()); err != nil {
		return err
	}
	// A file system without modes or owners still makes a good copy.
	_, _ = file.Chmod(0o640), inheritOwner(file, dir)
	if err := file.Sync(); err != nil {
		return err
	}
	// Unlike a rename, a link fails if the name is taken. Where there are no links, look first.
	if !replace && os.Link(file.Name(), path) == nil {
		return syncDir(dir)
	}
	if _, err := os.Lstat(path); err == nil && !replace {
		return fmt.Errorf("%s %w", path, ErrExists)
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	return syncDir(dir)
}

// syncDir makes the names in a folder durable. It is the twin of stream.SyncFolder.
func syncDir(name string) error {
	dir, err := os.Open(name)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
