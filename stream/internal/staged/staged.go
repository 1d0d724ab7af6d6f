// Package staged writes files without names, or under hidden ones, and names them only when all are whole.
// Only the store stages its own files: see stage in package store.
package staged

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// claimed holds the absolute names that this process is writing, so that two of a command's outputs
// cannot silently take the same one.
var claimed sync.Map

// Set is the files of one output. The last is the one that makes the output look whole, such as a header.
type Set struct {
	Files  []*File
	paths  []string
	claims []string
	// superseded are removed when the files get their names.
	superseded []string
	options    cube.Options
}

// Create opens a file beside each path, having checked that the path may be written.
func Create(options cube.Options, paths ...string) (*Set, error) {
	s := &Set{paths: paths, options: options}
	if err := s.check(); err != nil {
		return nil, err
	}
	for _, path := range paths {
		if err := s.add(path); err != nil {
			return nil, errors.Join(err, s.Close())
		}
	}
	return s, nil
}

func (s *Set) add(path string) error {
	claim, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	if _, taken := claimed.LoadOrStore(claim, true); taken {
		return fmt.Errorf("%s is named for two outputs", path)
	}
	s.claims = append(s.claims, claim)
	file, err := newFile(path)
	if err != nil {
		return err
	}
	s.Files = append(s.Files, file)
	return nil
}

// check refuses paths that are inputs, or that exist and may not be replaced.
func (s *Set) check() error {
	var exists error
	for _, path := range s.paths {
		old, err := os.Stat(path)
		if err != nil {
			continue // creating the file reports any trouble
		}
		if s.isInput(old) {
			return fmt.Errorf("%s is an input, and is never overwritten: choose another name", path)
		}
		if !old.Mode().IsRegular() {
			return fmt.Errorf("%s exists and is not a plain file: choose another name", path)
		}
		if !s.options.Force {
			exists = fmt.Errorf("%s: %w; use --force to replace it", path, fs.ErrExist)
		}
	}
	return exists
}

// Supersede names files that describe an older output of the same name. If that may be replaced, Commit
// removes them. Otherwise, and for one that is an input, there is a warning.
func (s *Set) Supersede(paths []string) {
	for _, path := range paths {
		old, err := os.Stat(path)
		if err == nil && s.options.Force && !s.isInput(old) {
			s.superseded = append(s.superseded, path)
		} else {
			s.options.Warnf("%s is not from this output, but will be read as part of it: remove it", path)
		}
	}
}

func (s *Set) isInput(file fs.FileInfo) bool {
	return slices.ContainsFunc(s.options.Inputs, func(input string) bool {
		in, err := os.Stat(input)
		return err == nil && os.SameFile(in, file)
	})
}

// Append writes to the end of one of the files.
func (s *Set) Append(file int, content []byte) error {
	if len(s.Files) == 0 {
		return fs.ErrClosed
	}
	_, err := s.Files[file].Write(content)
	return err
}

// Commit syncs the files and renames them.
func (s *Set) Commit() error {
	if len(s.Files) == 0 {
		return fs.ErrClosed
	}
	for _, file := range s.Files {
		if err := file.finish(); err != nil {
			return err
		}
	}
	if err := s.check(); err != nil {
		return err
	}
	last := s.paths[len(s.paths)-1]
	// An old header must never describe new data.
	if len(s.paths) > 1 {
		s.superseded = append(s.superseded, last)
	}
	for _, path := range s.superseded {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	for i, file := range s.Files {
		if err := os.Rename(file.hidden, s.paths[i]); err != nil {
			return err
		}
	}
	s.Files = nil
	return errors.Join(stream.SyncFolder(filepath.Dir(last)), s.Close())
}

// Close removes the files, unless they have been committed.
func (s *Set) Close() error {
	var err error
	for _, file := range s.Files {
		err = errors.Join(err, file.discard())
	}
	for _, claim := range s.claims {
		claimed.Delete(claim)
	}
	s.Files, s.claims = nil, nil
	return err
}
