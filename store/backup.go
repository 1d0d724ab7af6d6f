package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	bolt "go.etcd.io/bbolt"
)

// Backup writes one moment's database, as a file that [OpenFile] opens. Writers go on meanwhile.
func (s *Store) Backup(w io.Writer) error {
	return s.view(func(tx *bolt.Tx) error {
		_, err := tx.WriteTo(w)
		return err
	})
}

// CheckFile opens a database that no writer has, and checks it as [Store.Check] does.
func CheckFile(ctx context.Context, path string) (*Census, error) {
	s, err := OpenFile(path, Options{ReadOnly: true})
	if err != nil {
		return nil, err
	}
	census, err := s.Check(ctx)
	if err := s.Close(); err != nil {
		return nil, err
	}
	return census, err
}

// despiteFaults accepts a database that has bad records, which its census counts.
func despiteFaults(census *Census, err error) (*Census, error) {
	_, err = SplitFaults(err)
	return census, err
}

// Save keeps the database that write produces, such as a backup. The file gets its name only once it has
// been checked and synced. Unless replace is set, a name that is taken gives [ErrExists].
//
// Bad records do not keep the others from being saved; the census counts them. A whole database that such a
// copy replaces stays, with [WholeSuffix] added to its name.
func Save(ctx context.Context, path string, replace bool, write func(w io.Writer) error) (*Census, error) {
	if _, err := os.Lstat(path); err == nil && !replace {
		return nil, fmt.Errorf("%s %w", path, ErrExists)
	}
	// A database in use is never replaced.
	old, err := hold(path)
	if err != nil {
		return nil, err
	}
	defer old.Close() //nolint:errcheck // it was only locked
	var census *Census
	err = stage(path, replace, func(name string) (err error) {
		var faults Faults
		census, faults, err = fillChecked(ctx, name, write)
		if err != nil || faults == nil || old == nil {
			return err
		}
		_ = old.Close() // its lock would shut out the check
		if _, err := CheckFile(ctx, path); err != nil {
			return ctx.Err()
		}
		return os.Rename(path, path+WholeSuffix)
	})
	return result(census, err)
}

// WholeSuffix marks the last backup that had no bad record.
const WholeSuffix = ".whole"

// fillChecked has write fill a staged file, and checks the database that it then holds.
func fillChecked(ctx context.Context, name string, write func(w io.Writer) error) (*Census, Faults, error) {
	file, err := os.OpenFile(name, os.O_WRONLY, 0)
	if err != nil {
		return nil, nil, err
	}
	if err := errors.Join(write(file), file.Close()); err != nil {
		return nil, nil, err
	}
	census, err := CheckFile(ctx, name)
	faults, err := SplitFaults(err)
	if err != nil {
		err = fmt.Errorf("the copy was not kept: %w", err)
	}
	return census, faults, err
}

// hold locks a file until it is closed. It returns nil if there is none.
func hold(path string) (*os.File, error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	if err := lock(file); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// Restore makes a backup the database of a state directory, which no process may be using. The database
// that was there, whole or damaged, is kept under the name returned. A backup with bad records gives their
// [Faults]; [Salvage] takes it.
func Restore(ctx context.Context, dir, backup string) (census *Census, kept string, err error) {
	path := filepath.Join(dir, FileName)
	source, err := OpenFile(backup, Options{ReadOnly: true})
	if err != nil {
		return nil, "", err
	}
	defer func() { err = errors.Join(err, source.Close()) }()
	if info, err := os.Stat(path); err == nil && source.is(info) {
		return nil, "", invalid("%s is the database itself, not a backup of it", backup)
	}
	kept, err = supplant(path, func(name string) (err error) {
		var faults Faults
		census, faults, err = fillChecked(ctx, name, source.Backup)
		return cmp.Or(err, faults.orNil())
	})
	census, err = result(census, err)
	return census, kept, err
}

// supplant stages a state directory's database, which no process may be using. The one that was there, if any, is
// kept under the name returned.
func supplant(path string, fill func(name string) error) (kept string, err error) {
	old, err := hold(path)
	if err != nil {
		return "", err
	}
	defer old.Close() //nolint:errcheck // it was only locked
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return "", err
	}
	err = stage(path, old != nil, func(name string) (err error) {
		if err = fill(name); err == nil && old != nil {
			kept, err = setAside(path)
		}
		return err
	})
	return kept, err
}

// setAside gives a database that is about to be replaced another name.
func setAside(path string) (kept string, err error) {
	kept = path + ".replaced-" + time.Now().UTC().Format("20060102T150405.000Z")
	// With a link there is no moment without a database.
	if err := os.Link(path, kept); err == nil || errors.Is(err, fs.ErrExist) {
		return kept, err
	}
	return kept, os.Rename(path, kept)
}

// Compact rewrites the database of a state directory without its free pages. No process may be using it.
// It returns the census before and after.
func Compact(ctx context.Context, dir string) (before, after *Census, err error) {
	const transactionBytes = 16 << 20
	s, err := OpenFile(filepath.Join(dir, FileName), Options{})
	if err != nil {
		return nil, nil, err
	}
	defer func() { err = errors.Join(err, s.Close()) }()
	if before, err = despiteFaults(s.Check(ctx)); err != nil {
		return nil, nil, err
	}
	// Through a link, it is the file at the other end that is replaced.
	path, err := filepath.EvalSymlinks(s.path)
	if err != nil {
		return nil, nil, err
	}
	err = stage(path, true, func(name string) (err error) {
		err = build(name, func(db *bolt.DB) error {
			db.AllocSize = growth
			return s.guard(func() error { return bolt.Compact(db, s.db, transactionBytes) })
		})
		if err == nil {
			after, err = despiteFaults(CheckFile(ctx, name))
		}
		return err
	})
	return before, after, err
}
