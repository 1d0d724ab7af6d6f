package batch

import (
	"context"
	"path/filepath"
	"slices"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/offline"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/inbox"
)

// Settings are all that bears on a batch's outputs, beside its passes. They are saved, and are part of every job's key.
type Settings struct {
	// Version is that of hsregd. A worker of another refuses the jobs.
	Version string
	// Flags is recorded in the headers.
	Flags string
	offline.Settings
	// ReferenceFiles lists all that the references are read from, and ReferenceState changes with them.
	ReferenceFiles []string
	ReferenceState string
}

// pinReferences gives the references names that hold on any worker, and notes their files.
func (s *Settings) pinReferences(ctx context.Context) (err error) {
	for i := range s.References {
		r := &s.References[i]
		for _, name := range []*string{&r.Dark, &r.White, &r.Flat, &r.Faulty, &r.Panel} {
			if *name == "" {
				continue
			}
			*name, err = filepath.Abs(*name)
			if err != nil {
				return err
			}
			files := []string{*name}
			if name != &r.Panel { // which is a table
				c, err := formats.OpenContext(ctx, *name)
				if err != nil {
					return err
				}
				files, _ = c.Info().Files, c.Close() // it was only read
			}
			s.ReferenceFiles = append(s.ReferenceFiles, files...)
		}
	}
	s.ReferenceState = inbox.StateOf(s.ReferenceFiles...).String()
	return nil
}

// isReference reports whether a path is that of one of the references' files.
func (s *Settings) isReference(path string) bool { return slices.Contains(s.ReferenceFiles, path) }
