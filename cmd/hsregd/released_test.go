package main

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

const samplesFolder = "../../testdata"

func TestReleasedSamplesAreUnchanged(t *testing.T) {
	folder := filepath.Join(samplesFolder, "released")
	entries, err := os.ReadDir(folder)
	if err != nil {
		t.Fatal(err)
	}
	var got strings.Builder
	var want string
	for _, entry := range entries {
		content, err := os.ReadFile(filepath.Join(folder, entry.Name()))
		if err != nil {
			t.Fatal(err)
		}
		if entry.Name() == "SHA256SUMS" {
			want = string(content)
		} else {
			fmt.Fprintf(&got, "%x  %s\n", sha256.Sum256(content), entry.Name())
		}
	}
	if got.String() != want {
		t.Errorf("the samples have the sums\n%sbut were released with\n%s", &got, want)
	}
}

// The script works on a copy of the samples.
func TestReleasedSamplesOpen(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Files: []string{"testdata/released.txtar"}, RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error { return os.CopyFS(env.WorkDir, os.DirFS(samplesFolder)) },
		Cmds:  map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "number": number, "await": await},
	})
}
