package scratch

import (
	"os"
	"testing"
	"time"

	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

func TestOnlyAbandonedFoldersAreRemoved(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	var folders [3]*Folder
	for i := range folders {
		var err error
		folders[i], err = New()
		cubetest.Must(t, err)
	}
	abandoned, used, fresh := folders[0], folders[1], folders[2]
	cubetest.Must(t, abandoned.lock.Close())
	cubetest.Must(t, fresh.lock.Close())
	old := time.Now().Add(-time.Hour)
	cubetest.Must(t, os.Chtimes(abandoned.Path, old, old))
	cubetest.Must(t, os.Chtimes(used.Path, old, old))
	removeAbandoned()
	for _, f := range folders {
		if _, err := os.Stat(f.Path); (err != nil) != (f == abandoned) {
			t.Errorf("%s: %v", f.Path, err)
		}
	}
	cubetest.Must(t, used.Close())
	cubetest.Refused(t, CheckRoom(MaxBytes+1), "the limit is")
}
