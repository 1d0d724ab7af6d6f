// Package staged writes the files of an output, decides what they may replace, and names them only when all are whole.
// Only the store stages its own files: see stage in package store.
package staged

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/replace"
)

// Set is the files of one output. The last is the one that makes the output look whole, such as a header.
type Set struct {
	Files []*replace.File
	// over says that the files have been committed or discarded.
	over  bool
	paths []string
	// superseded are removed when the files get their names.
	superseded []string
	options    cube.Options
}

// Create opens a file beside each path, having checked that the path may be written.
func Create(options cube.Options, paths ...string) (*Set, error) {
	s := &Set{paths: paths, options: options}
	if err := replace.Recover(paths[0]); err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", paths[0], err)
	}
	if err := s.check(); err != nil {
		return nil, err
	}
	for _, path := range paths {
		file, err := replace.Create(path)
		if err != nil {
			return nil, errors.Join(err, s.Close())
		}
		s.Files = append(s.Files, file)
	}
	return s, nil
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

// Commit gives the files their names, or leaves that to the group of the options.
func (s *Set) Commit() error {
	if s.over {
		return fs.ErrClosed
	}
	// Without a group of the caller's, the output is one of its own. With one, that stays empty.
	var own replace.Group
	replace.Join(cmp.Or(s.options.Group, &own), s.Files, s.superseded, s.check)
	s.over = true
	return own.Commit()
}

// Close removes the files, unless they have been committed.
func (s *Set) Close() error {
	if s.over {
		return nil
	}
	s.over = true
	return errors.Join(lists.Map(s.Files, (*replace.File).Close)...)
}

// Count keeps a writer to the number of lines that it promised.
type Count struct {
	Path             string
	Lines, LineBytes int
	Done             int
}

// Add counts the lines in a block of the given size.
func (c *Count) Add(bytes int) error {
	if bytes%c.LineBytes != 0 || bytes/c.LineBytes > c.Lines-c.Done {
		return fmt.Errorf("%s: %d bytes do not fit the %d lines of %d bytes that are left", c.Path, bytes, c.Lines-c.Done, c.LineBytes)
	}
	c.Done += bytes / c.LineBytes
	return nil
}

// Whole reports whether every line has been counted.
func (c *Count) Whole() error {
	if c.Done != c.Lines {
		return fmt.Errorf("%s: only %d of %d lines were written", c.Path, c.Done, c.Lines)
	}
	return nil
}
