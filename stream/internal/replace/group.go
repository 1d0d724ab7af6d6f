// Package replace gives new files the names of old ones, all together or not at all.
//
// One file takes one rename. No system renames several at once, so those follow a plan that is saved beside the first:
// every old file steps aside before any new one comes, and a reader never meets a mixture. If the process dies in that
// instant, the next one that writes the first file finds the plan, and completes the change or takes it back.
package replace

import (
	"cmp"
	"encoding/gob"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream"
)

// rename and remove are the steps of a change. Tests look at what each leaves, as a reader would after a kill.
var rename, remove = os.Rename, os.Remove

// Group is files that get their names together. The zero value is an empty group.
type Group struct {
	files    []*File
	obsolete []string
	checks   []func() error
}

// Join hands whole files to a group. They get their names in the order of their creation. The obsolete
// paths are removed with the old files, and check may refuse the change at the last moment.
func Join(g *Group, files []*File, obsolete []string, check func() error) {
	g.files = append(g.files, files...)
	g.obsolete = append(g.obsolete, obsolete...)
	g.checks = append(g.checks, check)
}

// Commit makes the files durable and gives them their names. If it cannot, the old files stay.
func (g *Group) Commit() (err error) {
	defer func() { err = errors.Join(err, g.Close()) }()
	// So a repeated command meets the plan before it touches any other of the files.
	slices.SortFunc(g.files, func(a, b *File) int { return cmp.Compare(a.serial, b.serial) })
	p := plan{Obsolete: g.obsolete}
	for _, file := range g.files {
		err = file.finish()
		if err != nil {
			return err
		}
		p.New = append(p.New, file.path)
	}
	for _, check := range g.checks {
		err = check()
		if err != nil {
			return err
		}
	}
	switch {
	case len(p.New) == 0:
		return nil
	case len(p.paths()) == 1:
		return errors.Join(rename(newName(p.New[0]), p.New[0]), p.syncFolders())
	}
	saved, err := p.save()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, saved.Close()) }()
	return errors.Join(p.carryOut(), p.settle())
}

// Close discards the files, unless they have been committed.
func (g *Group) Close() (err error) {
	for _, file := range g.files {
		err = errors.Join(err, file.Close())
	}
	*g = Group{}
	return err
}

// plan is a change of several files. It counts as made from the moment that the first new file has its name.
type plan struct{ New, Obsolete []string }

// planPath is the path whose newName holds the plan of a change that begins with first. No file ever gets the path itself.
func planPath(first string) string { return first + ".plan" }

func (p *plan) paths() []string { return slices.Concat(p.Obsolete, p.New) }

// save makes the plan durable, until the file is closed.
func (p *plan) save() (*File, error) {
	file, err := Create(planPath(p.New[0]))
	if err != nil {
		return nil, err
	}
	// The next process may have another working folder.
	here, err := os.Getwd()
	saved := plan{slices.Clone(p.New), slices.Clone(p.Obsolete)}
	for _, paths := range [][]string{saved.New, saved.Obsolete} {
		for i, path := range paths {
			if !filepath.IsAbs(path) {
				paths[i] = here + string(filepath.Separator) + path
			}
		}
	}
	err = errors.Join(err, gob.NewEncoder(file).Encode(saved), file.finish(), p.syncFolders())
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// carryOut moves the old files aside, headers first, and the new ones in. If one cannot come in, the others go out again.
func (p *plan) carryOut() error {
	for _, path := range slices.Backward(p.paths()) {
		err := rename(path, oldName(path))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	for i, path := range p.New {
		err := rename(newName(path), path)
		if err != nil {
			for _, done := range slices.Backward(p.New[:i]) {
				err = errors.Join(err, rename(done, newName(done)))
			}
			return err
		}
	}
	return nil
}

// settle ends a change, wherever it has stopped: with the new files if it counts as made, and otherwise with the old.
// It only fills names that are free, so it never replaces what the user has put there since.
func (p *plan) settle() error {
	wanted := newName
	if exists(newName(p.New[0])) {
		wanted = oldName
	}
	for _, path := range p.paths() {
		if exists(wanted(path)) && !exists(path) {
			err := rename(wanted(path), path)
			if err != nil {
				return err
			}
		}
	}
	err := p.syncFolders()
	// The first new file goes last, since it tells which way to settle.
	for _, path := range slices.Backward(p.paths()) {
		_, _ = remove(oldName(path)), remove(newName(path)) // at most one is there
	}
	return err
}

func (p *plan) syncFolders() error {
	folders := slices.Sorted(slices.Values(lists.Map(p.New, folderOf)))
	return errors.Join(lists.Map(slices.Compact(folders), stream.SyncFolder)...)
}

// Recover settles the change that a dead process has left half made, if it began with this path.
func Recover(path string) error {
	return reclaim(newName(planPath(path)), func(file *os.File) {
		var p plan
		// Nothing was renamed before the plan was whole.
		if gob.NewDecoder(file).Decode(&p) == nil && len(p.New) > 0 {
			_ = p.settle() // its folders may be gone, which must not bar the path for ever
		}
	})
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
