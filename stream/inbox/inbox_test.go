package inbox

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

// arrive writes some files into a new folder, and returns them as one arrival.
func arrive(t *testing.T, names ...string) (*Folder, *Arrival) {
	f, err := Open(t.TempDir())
	cubetest.Must(t, err)
	var paths []string
	for _, name := range names {
		paths = append(paths, cubetest.File(t, f.Path, name, "first"))
	}
	return f, f.Look([][]string{paths}, time.Unix(1, 0))[0]
}

func wantFiles(t *testing.T, f *Folder, want string) {
	t.Helper()
	var files []string
	cubetest.Must(t, filepath.WalkDir(f.Path, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files = append(files, path[len(f.Path)+1:])
		}
		return err
	}))
	if got := strings.Join(files, " "); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestWhatChangesIsANewArrivalAndIsNotPutAway(t *testing.T) {
	f, a := arrive(t, "a", "b")
	if again := f.Look([][]string{a.Paths}, time.Unix(2, 0))[0]; again != a {
		t.Error("an arrival that has not changed is new")
	}
	cubetest.File(t, f.Path, "b", "second")
	cubetest.Must(t, f.PutAway(Move{a, "done/p", true}))
	wantFiles(t, f, "a b")
	changed := f.Look([][]string{a.Paths}, time.Unix(3, 0))[0]
	cubetest.Must(t, f.PutAway(Move{changed, "done/p", true}))
	wantFiles(t, f, "done/p/a done/p/b")
}

func TestMovesThatACrashCutShortAreFinished(t *testing.T) {
	names := []string{"a", "b", "c\xff"}
	for moved := range len(names) + 1 {
		f, a := arrive(t, append(names, "replaced")...)
		var renames []rename
		for _, path := range a.Paths {
			renames = append(renames, rename{[]byte(filepath.Base(path)), []byte("done/" + filepath.Base(path)), StateOf(path).String()})
		}
		cubetest.Must(t, f.withRoot(func(root *os.Root) error {
			err := f.finish(root, renames[:moved])
			f.writeJournal(root, renames)
			return err
		}))
		cubetest.File(t, f.Path, "replaced", "second")
		f, err := Open(f.Path)
		cubetest.Must(t, err)
		wantFiles(t, f, "done/a done/b done/c\xff replaced")
	}
}

func TestAKillDuringAMoveLeavesNoHalf(t *testing.T) {
	const key = "INBOX_TEST_FOLDER"
	if path := os.Getenv(key); path != "" {
		runtime.LockOSThread() // strace counts each thread's calls
		f := &Folder{Path: path}
		a := f.Look([][]string{{path + "/a", path + "/b", path + "/c"}}, time.Now())[0]
		cubetest.Must(t, f.PutAway(Move{a, "done/p", true}))
		return
	}
	if err := exec.Command("strace", "true").Run(); err != nil {
		t.Skipf("strace is missing, or may not trace here: %v", err)
	}
	f, _ := arrive(t, "a", "b", "c")
	killed := exec.Command("strace", "-f", "-e", "trace=/^rename", "-e", "inject=/^rename:signal=KILL:when=2", os.Args[0], "-test.run=^"+t.Name()+"$")
	killed.Env = append(os.Environ(), key+"="+f.Path)
	_ = killed.Run() // the files show how far it came
	wantFiles(t, f, journalName+" b c done/p/a")
	f, err := Open(f.Path)
	cubetest.Must(t, err)
	wantFiles(t, f, "done/p/a done/p/b done/p/c")
}

func TestNothingIsMovedOutOfTheFolder(t *testing.T) {
	f, a := arrive(t, "a")
	cubetest.Must(t, os.Symlink(t.TempDir(), filepath.Join(f.Path, Done)))
	if f.PutAway(Move{Arrival: a, To: "done/a"}) == nil {
		t.Error("there is no error")
	}
	wantFiles(t, f, "a done")
}

func FuzzJournal(f *testing.F) {
	f.Add(`[{"From": "YQ==", "To": "Li4vYQ==", "State": ""}]`)
	f.Fuzz(func(t *testing.T, journal string) {
		folder, _ := arrive(t, "a")
		cubetest.File(t, folder.Path, journalName, journal)
		folder.resumeMoves()
		wantFiles(t, folder, "a")
	})
}
