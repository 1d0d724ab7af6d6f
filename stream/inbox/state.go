package inbox

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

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
