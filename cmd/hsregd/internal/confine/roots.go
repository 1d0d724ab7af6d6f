// Package confine keeps the reading of other people's files within some folders, wherever a link, a header or a VRT
// leads. Paths are checked first, which gives a clear error. The kernel then holds where a check cannot: for a link
// that is changed after it, and for whatever GDAL opens.
package confine

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/formats"
)

// Roots are the folders that may be used: a worker's, or a watched one. They are absolute, and hold no links. Nil allows everything.
type Roots []string

// NewRoots returns the roots of some folders, which must exist.
func NewRoots(folders []string) (Roots, error) {
	return lists.TryMap(folders, func(name string) (string, error) {
		path, err := Resolve(name)
		if info, absent := os.Stat(path); err == nil && (absent != nil || !info.IsDir() || name == "") {
			err = fmt.Errorf("the root %q is not a folder", name)
		}
		return path, err
	})
}

// Resolve returns an absolute path with its links followed. Its end need not exist, but a link must lead somewhere.
func Resolve(path string) (string, error) {
	if !filepath.IsAbs(path) {
		here, err := os.Getwd()
		if err != nil {
			return "", err
		}
		path = here + string(filepath.Separator) + path // Join would cancel a link against a ".." after it
	}
	resolved, err := filepath.EvalSymlinks(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return resolved, err
	}
	_, err = os.Lstat(path)
	if err == nil {
		return "", fmt.Errorf("%s is a link to nothing", path)
	}
	parent, err := Resolve(filepath.Dir(filepath.Clean(path)))
	return filepath.Join(parent, filepath.Base(path)), err
}

// Within reports whether a resolved path is a folder or lies in it.
func Within(folder, path string) bool {
	relative, err := filepath.Rel(folder, path)
	return err == nil && filepath.IsLocal(relative)
}

// Check fails if any of the paths leads outside the roots.
func (r Roots) Check(paths ...string) error {
	if r == nil {
		return nil
	}
	_, err := lists.TryMap(paths, r.resolve)
	return err
}

// resolve is [Resolve], but fails for a path that leads outside the roots.
func (r Roots) resolve(path string) (string, error) {
	resolved, err := Resolve(path)
	if err == nil && !slices.ContainsFunc(r, func(root string) bool { return Within(root, resolved) }) {
		err = fmt.Errorf("%s leads outside %s, where it has to stay", path, strings.Join(r, " and "))
	}
	return resolved, err
}

// Read checks some files or folders with all the links in them, and then calls read on a thread that the kernel keeps
// to the roots, if it can. The same goes for GDAL's programs, whenever they are run with the context that read gets.
func (r Roots) Read(ctx context.Context, paths []string, read func(context.Context) error) error {
	if r == nil {
		return read(ctx)
	}
	seen := map[string]bool{}
	if err := lists.Each(paths, func(path string) error { return r.checkTree(path, seen) }); err != nil {
		return err
	}
	if Available() != nil {
		return read(ctx)
	}
	return onOwnThread(func() error {
		if err := r.enforceOnThread(); err != nil {
			return err
		}
		return read(formats.WithConfinement(ctx, r.enforceOnThread))
	})
}

// onOwnThread does some work on a thread that runs nothing else, and ends with it.
func onOwnThread(work func() error) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread() // for good
		done <- work()
	}()
	return <-done
}

// checkTree checks a path, and every link that can be reached from it. seen has the places that have been walked.
func (r Roots) checkTree(path string, seen map[string]bool) error {
	resolved, err := r.resolve(path)
	if err != nil || seen[resolved] {
		return err
	}
	seen[resolved] = true
	return filepath.WalkDir(resolved, func(inner string, entry fs.DirEntry, err error) error {
		if err != nil || entry.Type()&fs.ModeSymlink == 0 {
			return err
		}
		return r.checkTree(inner, seen)
	})
}
