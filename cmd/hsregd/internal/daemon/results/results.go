// Package results keeps the two halves of each pass's result in step: its folder in the state, and its records in the
// store. It deletes and replaces them in an order that a crash at any point leaves sound.
package results

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
)

// The files of a pass.
const (
	HeaderName        = "cube.hdr"
	ImageName         = api.ImageName
	QualityHeaderName = "quality.hdr"
	QualityImageName  = "quality.img"
)

// SumsPath returns the file with the checksums of a detector's lines.
func SumsPath(dir string, d stream.Detector) string { return filepath.Join(dir, d.String()+".crc") }

// ReferencePaths returns the header and the image in which a pass keeps its own copy of a detector's references.
func ReferencePaths(dir string, d stream.Detector) []string {
	stem := filepath.Join(dir, d.String()+"-references")
	return []string{stem + ".hdr", stem + ".img"}
}

// Shelf is the results of one state directory.
type Shelf struct {
	State string
	Store *store.Store
	// Names is held while a pass is opened, deleted or replaced, and while it is decided whether to.
	Names sync.Mutex
	// Files is held for reading by whoever needs a pass's folder and its record to belong together.
	Files sync.RWMutex
}

// Dir returns a pass's folder.
func (s *Shelf) Dir(id store.PassID) string { return api.PassDir(s.State, id) }

// MakeFolder makes a pass's folder, and the two above it, durably.
func MakeFolder(dir string) error {
	err := os.MkdirAll(dir, 0o777)
	for i := 0; i < 3 && err == nil; i++ {
		dir = filepath.Dir(dir)
		err = stream.SyncFolder(dir)
	}
	return err
}

// Resumable returns why an unfinished pass with durable lines cannot go on, if so. An [api.ErrCube] is final.
func (s *Shelf) Resumable(p *store.Pass) error {
	if p.Progress.Lines == 0 || p.LineBytes == 0 {
		return nil
	}
	path := filepath.Join(s.Dir(p.ID), ImageName)
	err := api.CheckCubeSize(path, p.LineBytes, &p.Progress)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w: %s is gone, with its %d durable lines", api.ErrCube, path, p.Progress.Lines)
	}
	return err
}

// Delete removes a pass's own files, which makes room on a full disk, and then its records. The caller holds Names.
func (s *Shelf) Delete(id store.PassID) error {
	s.Files.Lock()
	defer s.Files.Unlock()
	err := removeFiles(s.Dir(id))
	if err != nil {
		return err
	}
	return s.Store.Delete(id)
}

// Replace gives a pass's name to its whole rerun: first the folder, and then the records. It goes on from wherever an
// earlier call was cut short. The caller holds Names.
func (s *Shelf) Replace(id store.PassID) error {
	s.Files.Lock()
	defer s.Files.Unlock()
	dir, fresh := s.Dir(id), s.Dir(id.Rerun())
	_, err := os.Stat(fresh)
	if err == nil {
		err = os.Rename(dir, api.ReplacedDir(s.State, id))
		if err == nil || errors.Is(err, fs.ErrNotExist) {
			err = os.Rename(fresh, dir)
		}
	}
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		err = stream.SyncFolder(filepath.Dir(dir))
	}
	if err != nil {
		return err
	}
	return s.Store.Replace(id)
}

// RemoveReplaced deletes the files of a result that has been replaced, and hands on those that someone else had put beside them.
func (s *Shelf) RemoveReplaced(id store.PassID) error {
	old := api.ReplacedDir(s.State, id)
	err := removeFiles(old)
	if err != nil {
		return err
	}
	others, _ := os.ReadDir(old) // it is gone unless there are any
	for _, entry := range others {
		err = errors.Join(err, os.Rename(filepath.Join(old, entry.Name()), filepath.Join(s.Dir(id), entry.Name())))
	}
	_ = os.Remove(old) // likewise
	return err
}

// removeFiles removes a pass's own files from a folder, and the folder if that leaves it empty.
func removeFiles(dir string) error {
	for _, path := range slices.Concat(ReferencePaths(dir, stream.SWIR), ReferencePaths(dir, stream.VNIR), []string{
		filepath.Join(dir, HeaderName), filepath.Join(dir, ImageName), SumsPath(dir, stream.SWIR), SumsPath(dir, stream.VNIR),
		filepath.Join(dir, QualityHeaderName), filepath.Join(dir, QualityImageName),
	}) {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	// A cube that came back after a power cut, without its records, would block its name and never be deleted.
	if err := stream.SyncFolder(dir); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	_ = os.Remove(dir) // it stays if someone has put files of their own in it
	return nil
}
