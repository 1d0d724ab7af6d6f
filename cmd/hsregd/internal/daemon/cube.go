package daemon

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/results"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
)

// tripwire notices that something else has touched a cube while its pass is open. That spares reading the
// whole cube again before the pass is called done, unless there is a doubt.
type tripwire struct {
	path string
	// last is the file as it was after the daemon's latest write.
	last  fs.FileInfo
	doubt bool
}

// note takes the file as it is, provided that it is the same one and no shorter.
func (w *tripwire) note() error {
	now, err := os.Stat(w.path)
	switch {
	case errors.Is(err, fs.ErrNotExist) || err == nil && w.last != nil && !os.SameFile(now, w.last):
		return fmt.Errorf("%w: %s was removed or replaced while it was written", api.ErrCube, w.path)
	case err != nil:
		return err
	case w.last != nil && now.Size() < w.last.Size():
		return fmt.Errorf("%w: %s was cut from %d to %d bytes while it was written", api.ErrCube, w.path, w.last.Size(), now.Size())
	}
	w.last = now
	return nil
}

// around looks at the file before and after a write of the daemon's own.
func (w *tripwire) around(write func() error) error {
	before := w.last
	if err := w.note(); err != nil {
		return err
	}
	w.doubt = w.doubt || !w.last.ModTime().Equal(before.ModTime()) || w.last.Size() != before.Size()
	if err := write(); err != nil {
		return err
	}
	return w.note()
}

// suspect reports whether the cube must be read. One that was cut just before a write has a hole.
func (w *tripwire) suspect() bool { return w.doubt || sparse(w.last) }

// verifyCube reads the session's cube, and compares it with a record of its progress.
func (s *session) verifyCube(p *store.Progress) error {
	return api.VerifyCube(filepath.Join(s.dir, results.ImageName), s.lineBytes, p, func(read func() error) error {
		s.verifying.Add(1)
		if s.from.Done && s.d.ctx.Err() != nil {
			return errStopping
		}
		return read()
	})
}

// review prepares to compare a finished pass with what is sent again. Its folder may have been taken away.
func (s *session) review() error {
	if !s.config.NoCube {
		_, noHeader := os.Stat(filepath.Join(s.dir, results.HeaderName))
		err := api.CheckCubeSize(filepath.Join(s.dir, results.ImageName), s.lineBytes, &s.from)
		if errors.Is(err, api.ErrCube) {
			return err
		} else if err != nil || noHeader != nil {
			s.warning = "this pass was finished earlier, and its cube has since been moved or deleted; to make it again, use another name"
		}
	}
	for d := range s.sums {
		s.sums[d].review(results.SumsPath(s.dir, stream.Detector(d)), s.from.Detectors[d].Next)
	}
	return nil
}
