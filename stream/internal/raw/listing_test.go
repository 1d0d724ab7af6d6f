package raw

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestALargeFolderIsListedOnceUntilItChanges(t *testing.T) {
	dir := t.TempDir()
	create := func(name string) {
		if err := os.WriteFile(filepath.Join(dir, name), nil, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for i := range 200 {
		create(fmt.Sprint(i))
	}
	if err := os.Chtimes(dir, time.Time{}, time.Now().Add(-time.Hour)); err != nil {
		t.Fatal(err)
	}
	if first := listFolded(dir); listFolded(dir) != first {
		t.Error("it was listed again")
	}
	create("Scene.HDR")
	if found := Find(dir, "scene.hdr"); len(found) != 1 {
		t.Errorf("found %q", found)
	}
}
