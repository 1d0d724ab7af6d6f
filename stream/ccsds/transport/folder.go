package transport

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/hsregd/hsregd/stream/ccsds"
)

const (
	// A folder is listed every lookEvery. Its files are read once two listings agree, so that those which
	// belong together are read together; after patience listings that differ, once they themselves do.
	lookEvery = 500 * time.Millisecond
	patience  = 120
	// retryAfter is the wait before files are read again whose pass could not be stored.
	retryAfter = 2 * time.Second
)

// version tells whether a file has changed.
type version struct{ size, modified int64 }

// folder reads packet files. They stay where they are until their passes are durable, and so are read
// again after a crash. Then they move to the subfolder done, or to failed.
type folder struct {
	path string
	merge
	// waiting is the latest listing, less the files taken. Of those, the true ones have yet to be moved.
	waiting  map[string]version
	taken    map[string]bool
	looks    int
	nextLook time.Time
	// failed is what went wrong with the passes of the files taken.
	failed error
	// broken says that a file could not be read to its end.
	broken bool
}

func openFolder(path string, layout ccsds.Layout) (*folder, error) {
	return &folder{path: path, merge: merge{layout: &layout}, taken: map[string]bool{}}, os.MkdirAll(path, 0o777)
}

func (f *folder) next(ctx context.Context) ([]byte, error) {
	if len(f.files) > 0 {
		packet, err := f.merge.next()
		if err != nil {
			f.failed, f.broken = err, true
		}
		return packet, err
	}
	if time.Now().Before(f.nextLook) {
		pause(ctx, tick)
		return nil, nil
	}
	f.nextLook = time.Now().Add(lookEvery)
	return nil, f.look(ctx)
}

// busy reports whether more packets are in sight, so that the open pass must wait for them.
func (f *folder) busy() bool { return len(f.files) > 0 || len(f.waiting) > 0 }

// single reports whether each file is a pass of its own, as it is when no time code can join or divide them.
func (f *folder) single() bool { return f.layout.Time.Coarse == 0 }

// spent reports whether the open pass is over before any silence.
func (f *folder) spent() bool { return f.interrupted() || f.single() && len(f.files) == 0 }

// interrupted reports whether there is no use in reading on.
func (f *folder) interrupted() bool {
	return f.broken || f.failed != nil && errors.Is(f.failed, ErrAgain)
}

func (f *folder) fail(err error) {
	if f.failed == nil || errors.Is(err, ErrAgain) {
		f.failed = err
	}
}

// look takes the files that are ready.
func (f *folder) look(ctx context.Context) (err error) {
	before := f.waiting
	if f.waiting, err = f.list(); err != nil {
		return err
	}
	if f.looks++; !maps.Equal(before, f.waiting) && f.looks < patience {
		return nil
	}
	f.looks = 0
	for _, name := range slices.Sorted(maps.Keys(f.waiting)) {
		if before[name] != f.waiting[name] || f.single() && len(f.files) > 0 {
			continue
		}
		delete(f.waiting, name)
		file, damage := inspect(ctx, filepath.Join(f.path, name), f.layout)
		if ctx.Err() != nil {
			break
		}
		if f.taken[name] = true; damage != nil {
			err = errors.Join(err, damage, f.move(name, "failed"))
		} else {
			f.add(file)
		}
	}
	return err
}

func (f *folder) list() (map[string]version, error) {
	entries, err := os.ReadDir(f.path)
	listing := map[string]version{}
	for _, entry := range entries {
		name := entry.Name()
		if _, taken := f.taken[name]; taken || name[0] == '.' || strings.HasSuffix(name, ".part") || strings.HasSuffix(name, ".tmp") {
			continue
		}
		if info, err := os.Stat(filepath.Join(f.path, name)); err == nil && info.Mode().IsRegular() {
			listing[name] = version{info.Size(), info.ModTime().UnixNano()}
		}
	}
	return listing, err
}

// settle puts away the files taken, once no pass is open.
func (f *folder) settle(gaveLines bool) (err error) {
	for name, due := range f.taken {
		switch {
		case !due:
		case errors.Is(f.failed, ErrAgain):
			delete(f.taken, name)
			f.nextLook = time.Now().Add(retryAfter)
		case f.failed != nil:
			err = errors.Join(err, f.move(name, "failed"))
		case !gaveLines:
			empty := fmt.Errorf("%s holds no whole line: check the APIDs and the layout", filepath.Join(f.path, name))
			err = errors.Join(err, empty, f.move(name, "failed"))
		default:
			err = errors.Join(err, f.move(name, "done"))
		}
	}
	f.merge.close()
	f.failed, f.broken = nil, false
	return err
}

// move puts a file in a subfolder, under a name that no other has. One that cannot be moved stays taken,
// and is not tried again.
func (f *folder) move(name, subfolder string) error {
	f.taken[name] = false
	to := filepath.Join(f.path, subfolder, name)
	if err := os.MkdirAll(filepath.Dir(to), 0o777); err != nil {
		return err
	}
	for n := 2; ; n++ {
		if _, err := os.Lstat(to); err != nil {
			break
		}
		to = filepath.Join(f.path, subfolder, fmt.Sprintf("%s.%d", name, n))
	}
	if err := os.Rename(filepath.Join(f.path, name), to); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	delete(f.taken, name)
	return nil
}

func (f *folder) describe(s *Status) {
	if s.Address, s.Peer = f.path, ""; len(f.files) > 0 {
		s.Peer = f.files[0].path
	}
}

func (f *folder) close() error {
	f.merge.close()
	return nil
}
