package main

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/rogpeppe/go-internal/testscript"
)

const samplesFolder = "../../testdata"

func TestReleasedSamplesAreUnchanged(t *testing.T) {
	samples := os.DirFS(filepath.Join(samplesFolder, "released"))
	var got, want []string
	err := fs.WalkDir(samples, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := fs.ReadFile(samples, path)
		if path == "SHA256SUMS" {
			want = slices.Sorted(strings.Lines(string(content)))
		} else {
			got = append(got, fmt.Sprintf("%x  %s\n", sha256.Sum256(content), path))
		}
		return err
	})
	slices.Sort(got)
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("the samples are not those that were released (%v):\n%s", err, diff)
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
