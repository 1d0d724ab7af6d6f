package main

import (
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
)

// extras are the tables and plots that a command writes beside its printed result.
type extras[T any] struct {
	force bool
	files []*extra[T]
}

type extra[T any] struct {
	flag, extension, path string
	content               func(result T) string
	file                  *formats.File
}

// add gives a command a flag that names a file.
func (e *extras[T]) add(cmd *cobra.Command, flag, extension, what string, content func(result T) string) {
	x := &extra[T]{flag: flag, extension: extension, content: content}
	cmd.Flags().StringVar(&x.path, flag, "", "write "+what+" to `FILE"+extension+"`")
	e.files = append(e.files, x)
}

// forceFlag goes after the last file's flag.
func (e *extras[T]) forceFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&e.force, "force", false, "replace outputs that exist")
}

// around starts the files, so that a name that cannot be used fails at once, then does the work, and then
// writes them. Inputs may be nil.
func (e *extras[T]) around(work func() (T, error), inputs ...cube.Reader) (result T, err error) {
	options := cube.Options{Force: e.force}
	for _, r := range inputs {
		if r != nil {
			options.Inputs = append(options.Inputs, r.Info().Files...)
		}
	}
	for _, x := range e.files {
		if x.path == "" {
			continue
		}
		if !strings.EqualFold(filepath.Ext(x.path), x.extension) {
			return result, usagef("--%s takes a file name that ends in %s, not %q", x.flag, x.extension, x.path)
		}
		if x.file, err = formats.CreateFile(x.path, options); err != nil {
			return result, err
		}
		closeAtEnd(x.file)
	}
	result, err = work()
	for _, x := range e.files {
		if err == nil && x.file != nil {
			if _, err = io.WriteString(x.file, x.content(result)); err == nil {
				err = x.file.Commit()
			}
		}
	}
	return result, err
}
