package transport

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	// A folder is listed every lookEvery. Its files are read once two listings agree, so that those which
	// belong together are read together; after patience listings that differ, once they themselves do.
	lookEvery = 500 * time.Millisecond
	patience  = 120
)

// version tells whether a file has changed.
type version struct{ size, modified int64 }

// inbox finds the files that appear in a folder, and puts them away.
type inbox struct {
	path string
	// waiting is the latest listing, less the files taken, which stay so until they are moved or given back.
	waiting map[string]version
	taken   map[string]bool
	looks   int
}

// take returns the names of the files that are ready.
func (f *inbox) take() (names []string, err error) {
	before := f.waiting
	if f.waiting, err = f.list(); err != nil {
		return nil, err
	}
	f.looks++
	if !maps.Equal(before, f.waiting) && f.looks < patience {
		return nil, nil
	}
	f.looks = 0
	for _, name := range slices.Sorted(maps.Keys(f.waiting)) {
		if before[name] == f.waiting[name] {
			delete(f.waiting, name)
			f.taken[name] = true
			names = append(names, name)
		}
	}
	return names, nil
}

func (f *inbox) list() (map[string]version, error) {
	entries, err := os.ReadDir(f.path)
	listing := map[string]version{}
	for _, entry := range entries {
		name := entry.Name()
		if f.taken[name] || name[0] == '.' || strings.HasSuffix(name, ".part") || strings.HasSuffix(name, ".tmp") {
			continue
		}
		if info, err := os.Stat(filepath.Join(f.path, name)); err == nil && info.Mode().IsRegular() {
			listing[name] = version{info.Size(), info.ModTime().UnixNano()}
		}
	}
	return listing, err
}

// move puts a file in a subfolder, under a name that no other has. One that cannot be moved stays taken,
// and is not tried again.
func (f *inbox) move(name, subfolder string) error {
	to := filepath.Join(f.path, subfolder, name)
	if err := os.MkdirAll(filepath.Dir(to), 0o777); err != nil {
		return err
	}
	for n := 2; ; n++ {
		if _, err := os.Lstat(to); err != nil {
			break
		}
		to = filepath.Join(f.path, subfolder, fmt.Sprintf("%s.%d", name, n))
	}
	if err := os.Rename(filepath.Join(f.path, name), to); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	delete(f.taken, name)
	return nil
}
