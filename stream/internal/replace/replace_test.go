package replace

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var (
	before = map[string]string{"a.img": "old", "a.hdr": "old", "a.sta": "old"}
	after  = map[string]string{"a.img": "new", "a.hdr": "new", "b.csv": "new"}
)

// change returns a folder as it is before, and a group that is to make it as it is after.
func change(t *testing.T) (folder string, g *Group) {
	folder, g = t.TempDir(), new(Group)
	for name, content := range before {
		must(t, os.WriteFile(filepath.Join(folder, name), []byte(content), 0o666))
	}
	for _, name := range []string{"a.img", "a.hdr", "b.csv"} {
		file, err := Create(filepath.Join(folder, name))
		must(t, err)
		_, err = file.Write([]byte("new"))
		must(t, err)
		Join(g, []*File{file}, nil, func() error { return nil })
	}
	g.obsolete = []string{filepath.Join(folder, "a.sta")}
	return folder, g
}

// contents returns all that is in a folder, hidden files included.
func contents(t *testing.T, folder string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(folder)
	must(t, err)
	got := map[string]string{}
	for _, entry := range entries {
		content, err := os.ReadFile(filepath.Join(folder, entry.Name()))
		must(t, err)
		got[entry.Name()] = string(content)
	}
	return got
}

func expect(t *testing.T, folder string, want map[string]string) {
	t.Helper()
	if got := contents(t, folder); !maps.Equal(got, want) {
		t.Errorf("the folder holds %v, want %v", got, want)
	}
}

// die leaves a file as a killed process would.
func die(t *testing.T, f *File) {
	must(t, f.file.Close())
	claimed.Delete(f.claim)
}

func TestAGroupReplacesAllItsFiles(t *testing.T) {
	folder, g := change(t)
	must(t, g.Commit())
	expect(t, folder, after)
}

func TestAFailureReplacesNothing(t *testing.T) {
	for name, spoil := range map[string]func(g *Group) error{
		"sync":  func(g *Group) error { return g.files[2].file.Close() },
		"check": func(g *Group) error { g.checks[2] = func() error { return errors.New("no") }; return nil },
		"rename": func(g *Group) error {
			g.checks[2] = func() error { return os.Remove(newName(g.files[2].path)) }
			return nil
		},
	} {
		folder, g := change(t)
		must(t, spoil(g))
		if g.Commit() == nil {
			t.Errorf("a failed %s was committed", name)
		}
		expect(t, folder, before)
	}
}

func TestAKillAfterAnyRenameIsSettled(t *testing.T) {
	const stepsAside = 4
	for steps := range stepsAside + len(after) + 1 {
		t.Run(fmt.Sprint(steps), func(t *testing.T) {
			folder, g := change(t)
			p := plan{Obsolete: g.obsolete}
			for _, file := range g.files {
				must(t, file.finish())
				die(t, file)
				p.New = append(p.New, file.path)
			}
			saved, err := p.save()
			must(t, err)
			die(t, saved)
			var renames [][2]string
			for _, path := range slices.Backward(p.paths()) {
				renames = append(renames, [2]string{path, oldName(path)})
			}
			for _, path := range p.New {
				renames = append(renames, [2]string{newName(path), path})
			}
			for _, r := range renames[:steps] {
				_ = os.Rename(r[0], r[1]) // b.csv has no old file
			}
			must(t, Recover(p.New[0]))
			if steps > stepsAside {
				expect(t, folder, after)
			} else {
				expect(t, folder, before)
			}
		})
	}
}

// kills returns what a kill before each step of a change would leave in a folder, and after the last.
func kills(t *testing.T, folder string, run func()) (left []map[string]string) {
	look := func() { left = append(left, contents(t, folder)) }
	rename = func(from, to string) error { look(); return os.Rename(from, to) }
	remove = func(path string) error { look(); return os.Remove(path) }
	defer func() { rename, remove = os.Rename, os.Remove }()
	run()
	look()
	return left
}

// checkUnmixed checks what a reader meets: only old files or only new, and a header only with all that it describes.
func checkUnmixed(t *testing.T, left map[string]string) {
	t.Helper()
	ages := map[string]bool{}
	for name, content := range left {
		if name[0] != '.' {
			ages[content] = true
		}
	}
	header := left["a.hdr"]
	if len(ages) > 1 || header != "" && left["a.img"] != header || header == "old" && left["a.sta"] != "old" {
		t.Errorf("a reader could take this for whole: %q", left)
	}
}

// The kill may come in a change, in the taking back of one that fails, or in the recovery from either.
func TestAKillAtAnyStepLeavesNoMixture(t *testing.T) {
	for _, fails := range []bool{false, true} {
		folder, g := change(t)
		if fails {
			g.checks[2] = func() error { return os.Remove(newName(g.files[2].path)) }
		}
		steps := kills(t, folder, func() {
			if err := g.Commit(); (err != nil) != fails {
				t.Fatalf("Commit gave %v", err)
			}
		})
		if len(steps) < len(before)+len(after) {
			t.Fatalf("only %d steps were seen", len(steps))
		}
		for _, left := range steps {
			checkUnmixed(t, left)
			must(t, errors.Join(os.RemoveAll(folder), os.Mkdir(folder, 0o777)))
			for name, content := range left {
				must(t, os.WriteFile(filepath.Join(folder, name), []byte(content), 0o666))
			}
			for _, again := range kills(t, folder, func() { must(t, Recover(filepath.Join(folder, "a.img"))) }) {
				checkUnmixed(t, again)
			}
			if got := contents(t, folder); !fails && !maps.Equal(got, before) && !maps.Equal(got, after) {
				t.Errorf("%q was settled as %q", left, got)
			}
		}
	}
}

func TestALeftoverIsRemovedOnceItsWriterIsDead(t *testing.T) {
	folder := t.TempDir()
	first, err := Create(filepath.Join(folder, "a"))
	must(t, err)
	must(t, first.finish())
	claimed.Delete(first.claim) // as if it were another process's
	if runtime.GOOS == "linux" {
		if _, err = Create(first.path); !errors.Is(err, errBusy) || !exists(newName(first.path)) {
			t.Fatalf("the file of a living writer was taken: %v", err)
		}
	}
	die(t, first)
	second, err := Create(first.path)
	must(t, err)
	must(t, second.Close())
	expect(t, folder, nil)
}

func TestAPathIsTakenAsTheSystemTakesIt(t *testing.T) {
	folder, elsewhere := t.TempDir(), t.TempDir()
	must(t, os.Mkdir(filepath.Join(folder, "inner"), 0o777))
	must(t, os.Symlink(filepath.Join(folder, "inner"), filepath.Join(elsewhere, "link")))
	t.Chdir(filepath.Join(elsewhere, "link"))
	var g Group
	for _, name := range []string{"../a", "../b"} {
		file, err := Create(name)
		must(t, err)
		Join(&g, []*File{file}, nil, func() error { return nil })
	}
	must(t, g.Commit())
	must(t, os.Remove(filepath.Join(folder, "inner")))
	expect(t, folder, map[string]string{"a": "", "b": ""})
}
