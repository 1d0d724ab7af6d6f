package confine

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
)

// The race detector needs cgo, so a run with it and a run without cgo cover both ways to confine a process.
func TestEveryThreadIsKeptToTheRoots(t *testing.T) {
	const key = "CONFINED_TEST_ROOT"
	root := os.Getenv(key)
	if root == "" {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), key+"="+t.TempDir(), "TMPDIR="+t.TempDir())
		out, err := child.CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		if strings.Contains(string(out), "SKIP") {
			t.Skipf("%s", out)
		}
		return
	}
	err := Roots{root}.Enforce()
	if err != nil && strings.Contains(err.Error(), "no Landlock") {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	var threads sync.WaitGroup
	for range 16 {
		threads.Go(func() {
			runtime.LockOSThread() // so that each goroutine uses up a thread
			if err := os.WriteFile(filepath.Join(root, "inside"), nil, 0o600); err != nil {
				t.Error(err)
			}
			if err := os.WriteFile(filepath.Join(root, "..", "outside"), nil, 0o600); !errors.Is(err, os.ErrPermission) {
				t.Errorf("writing beside the root gave %v", err)
			}
		})
	}
	threads.Wait()
}
