package raw

import (
	"io/fs"
	"os"
	"strings"
	"sync/atomic"
	"time"
)

// listing is the names in a folder, by their lower-case forms.
type listing struct {
	folder fs.FileInfo
	names  map[string][]string
}

// lastLarge is the listing of the latest large folder. Opening a cube looks for files beside it, so without this a flat
// archive would cost the square of its size.
var lastLarge atomic.Pointer[listing]

// listFolded lists a folder, or as much of it as can be listed.
func listFolded(folder string) *listing {
	info, err := os.Stat(folder)
	if l := lastLarge.Load(); err == nil && l != nil && os.SameFile(l.folder, info) && l.folder.ModTime().Equal(info.ModTime()) {
		return l
	}
	// A change in the same tick of the file system's clock as the last one would not show in the folder's time.
	tick := 50 * time.Millisecond
	if err == nil && info.ModTime().Nanosecond() == 0 {
		tick = 2 * time.Second
	}
	settled := err == nil && time.Since(info.ModTime()).Abs() > tick
	l := &listing{folder: info, names: map[string][]string{}}
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		lower := strings.ToLower(entry.Name())
		l.names[lower] = append(l.names[lower], entry.Name())
	}
	const large = 100
	if settled && err == nil && len(entries) > large {
		lastLarge.Store(l)
	}
	return l
}
