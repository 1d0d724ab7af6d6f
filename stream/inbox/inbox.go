// Package inbox watches a folder into which other programs put files: it tells how long each arrival has lain unchanged,
// and puts it away whole once it has been dealt with. Until then it stays where it is, and so is found again after a crash.
//
// It is a building block: the daemon's folders of packets and of cubes are both watched with it.
package inbox

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// The subfolders to which arrivals are moved.
const (
	Done    = "done"
	Partial = "partial"
	Failed  = "failed"
)

// Folder is a watched folder. It serves one goroutine, but several may watch the same path for different files.
type Folder struct {
	Path string
	// arrivals has those of the last look, by their first paths.
	arrivals map[string]*Arrival
}

// Arrival is some files that belong together, in one state. When they change, they are a new arrival.
type Arrival struct {
	// Paths are files or folders, which lie directly in the watched one.
	Paths []string
	State State
	// Since is the time of the first look that found this state.
	Since time.Time
	// The rest is the caller's to set. Taken says that the arrival is in hand or dealt with. Trouble is why it could not
	// be used when it was last Tried.
	Taken   bool
	Trouble error
	Tried   time.Time
}

// Unchanged reports whether the files are still as they were found.
func (a *Arrival) Unchanged() bool { return StateOf(a.Paths...) == a.State }

// Open makes a folder if need be, and finishes any moves that a crash has cut short.
func Open(path string) (*Folder, error) {
	f := &Folder{Path: path}
	err := os.MkdirAll(path, 0o777)
	if err == nil {
		f.resumeMoves()
	}
	return f, err
}

// Look returns the arrival of each group of paths that the caller has found in the folder now, and forgets all others.
func (f *Folder) Look(groups [][]string, now time.Time) (found []*Arrival) {
	before := f.arrivals
	f.arrivals = map[string]*Arrival{}
	for _, paths := range groups {
		a, state := before[paths[0]], StateOf(paths...)
		if a == nil || a.State != state {
			a = &Arrival{Paths: paths, State: state, Since: now}
		}
		f.arrivals[paths[0]] = a
		found = append(found, a)
	}
	return found
}

// State tells whether some files are still changing. Two are equal if no file's name, size or time differs.
type State struct {
	sum [sha256.Size]byte
	// Copying names a file that is still being copied, by its extension .part or .tmp, if there is one.
	Copying string
}

// String returns a digest, which is the same for equal states.
func (s State) String() string { return fmt.Sprintf("%x", s.sum) }

// StateOf looks at some files, and at all that is in those which are folders, hidden files included. What cannot be read is
// left for its reader to report.
func StateOf(paths ...string) (state State) {
	hash := sha256.New()
	add := func(path string) {
		info, err := os.Stat(path)
		if err == nil {
			fmt.Fprintf(hash, "%q %d %d %s\n", path, info.Size(), info.ModTime().UnixNano(), info.Mode())
		}
		if BeingCopied(path) {
			state.Copying = path
		}
	}
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil || !info.IsDir() {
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

// BeingCopied reports whether a file's name says that it is not whole yet.
func BeingCopied(name string) bool {
	return strings.HasSuffix(name, ".part") || strings.HasSuffix(name, ".tmp")
}
