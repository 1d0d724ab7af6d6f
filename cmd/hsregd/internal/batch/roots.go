package batch

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/hsregd/hsregd/stream/cube"
)

// Roots are the folders that a worker may read and write in. They are absolute, and hold no links. Nil allows everything.
type Roots []string

// NewRoots returns the roots of some folders, which must exist.
func NewRoots(folders []string) (Roots, error) {
	roots := Roots{}
	for _, name := range folders {
		path, err := resolve(name)
		if err != nil {
			return nil, err
		}
		info, err := os.Stat(path)
		if err != nil || !info.IsDir() || name == "" {
			return nil, fmt.Errorf("the root %q is not a folder", name)
		}
		roots = append(roots, path)
	}
	return roots, nil
}

// resolve returns an absolute path with its links followed. Its end need not exist, but a link must lead somewhere.
func resolve(path string) (string, error) {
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
	parent, err := resolve(filepath.Dir(filepath.Clean(path)))
	return filepath.Join(parent, filepath.Base(path)), err
}

// within reports whether a resolved path is a folder or lies in it.
func within(folder, path string) bool {
	relative, err := filepath.Rel(folder, path)
	return err == nil && filepath.IsLocal(relative)
}

// check fails if any of the paths leads outside the roots.
func (r Roots) check(paths ...string) error {
	for _, path := range paths {
		resolved, err := resolve(path)
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(r, func(root string) bool { return within(root, resolved) }) {
			return fmt.Errorf("%s leads outside the worker's roots (see --root)", path)
		}
	}
	return nil
}

// admit checks where a job writes, and each link among its inputs, before any is opened.
func (r Roots) admit(j *job) error {
	if r == nil {
		return nil
	}
	out := j.Out
	err := r.check(string(out), out.settings(), out.calibration(j.Instrument), j.lessonPath(), out.staging(), out.replaced(),
		out.path(j.Pass.Name, receiptName))
	if err != nil {
		return err
	}
	seen := map[string]bool{}
	for _, path := range j.Pass.Paths {
		err = r.checkTree(path, seen)
		if err != nil {
			return err
		}
	}
	return nil
}

// checkTree checks a path, and every link that can be reached from it. seen has the places that have been walked.
func (r Roots) checkTree(path string, seen map[string]bool) error {
	err := r.check(path)
	if err != nil {
		return err
	}
	resolved, err := resolve(path)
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

// admitCube checks the files that a header, a label or a product has named.
func (r Roots) admitCube(info *cube.Info) error {
	if r == nil {
		return nil
	}
	return r.check(info.Files...)
}
