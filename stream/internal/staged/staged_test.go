package staged

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

func TestFilesGetTheirNamesOnlyAtCommit(t *testing.T) {
	folder, content := t.TempDir(), bytes.Repeat([]byte("line"), 400_000)
	paths := []string{filepath.Join(folder, "x.img"), filepath.Join(folder, "x.hdr")}
	s, err := Create(cube.Options{}, paths...)
	cubetest.Must(t, err)
	for _, file := range s.Files {
		_, err = file.Write(content)
		cubetest.Must(t, err)
	}
	entries, err := os.ReadDir(folder)
	cubetest.Must(t, err)
	for _, entry := range entries {
		if entry.Name()[0] != '.' {
			t.Errorf("%s can be seen before the commit", entry.Name())
		}
	}
	_, err = Create(cube.Options{}, paths[0])
	cubetest.Refused(t, err, "two outputs")
	cubetest.Must(t, s.Commit())
	for _, path := range paths {
		if got, err := os.ReadFile(path); err != nil || !bytes.Equal(got, content) {
			t.Errorf("%s has %d bytes (%v)", path, len(got), err)
		}
	}
}
