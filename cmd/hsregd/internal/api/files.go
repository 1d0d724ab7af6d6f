package api

import (
	"net/http"
	"os"
	"path/filepath"

	"github.com/hsregd/hsregd/store"
)

// PassDir returns the directory of a pass's cube.hdr and cube.img.
func PassDir(state string, id store.PassID) string {
	return filepath.Join(state, "passes", id.Instrument, id.Name)
}

// ReplacedDir is where a pass's old files lie while a rerun takes their place.
func ReplacedDir(state string, id store.PassID) string { return PassDir(state, id) + "~replaced" }

// holdFiles returns the folder whose files belong to a pass's present record. Neither is replaced or deleted until
// release is called. A rerun takes the folder before the record, and a crash or a full disk may come between the two.
func (s *Server) holdFiles(id store.PassID) (dir string, release func()) {
	s.Files.Lock()
	dir = ReplacedDir(s.State, id)
	_, noFolder := os.Stat(dir)
	_, noRerun := s.Store.Pass(id.Rerun())
	if noFolder != nil || noRerun != nil {
		dir = PassDir(s.State, id)
	}
	return dir, s.Files.Unlock
}

// unchanged fails if a pass's name no longer leads to the result with a serial. The store is read by name, so an
// answer that takes several reads calls this after them, lest it be made of two results.
func (s *Server) unchanged(id store.PassID, serial uint64) error {
	now, err := s.Store.Pass(id)
	if err == nil && now.Serial != serial {
		return replaced(id)
	}
	return err
}

func replaced(id store.PassID) error {
	return Failf(http.StatusNotFound, "pass %s was deleted or run again while it was being read: ask again", id)
}
