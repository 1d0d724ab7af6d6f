package delivery

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// State tells whether a delivery is still changing. Two are equal if no file's name, size or time differs.
type State struct {
	sum [sha256.Size]byte
	// Copying names a file that is still being copied, by its extension .part or .tmp, if there is one.
	Copying string
}

// String returns a digest, which is the same for equal states.
func (s State) String() string { return fmt.Sprintf("%x", s.sum) }

// State looks at all of a delivery's files, hidden ones included. What cannot be read is left for Open to report.
func (d *Delivery) State() (state State) {
	hash := sha256.New()
	add := func(path string) {
		info, err := os.Stat(path)
		if err == nil {
			fmt.Fprintf(hash, "%q %d %d %s\n", path, info.Size(), info.ModTime().UnixNano(), info.Mode())
		}
		if strings.HasSuffix(path, ".part") || strings.HasSuffix(path, ".tmp") {
			state.Copying = path
		}
	}
	for _, path := range d.Paths {
		if !d.Folder {
			add(path)
			continue
		}
		_ = fs.WalkDir(os.DirFS(path), ".", func(name string, _ fs.DirEntry, _ error) error {
			add(filepath.Join(path, name))
			return nil
		})
	}
	hash.Sum(state.sum[:0])
	return state
}
