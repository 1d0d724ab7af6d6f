package batch

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/confine"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/delivery"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/offline"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
)

// phase is the kind of a job.
type phase string

const (
	learning phase = "learn"
	writing  phase = "write"
)

// job is one phase of one pass. Its result is a file, and follows from the job's key alone. So a job may run anywhere,
// at any time, and more than once.
type job struct {
	Phase phase
	Pass  delivery.Delivery
	Out   folder
	// Scale, unless zero, takes the place of that in the settings.
	Scale [2]float64
	// Instrument names the calibration that writing starts from, or is empty. Own puts the pass's own in its place.
	Instrument string
	Own        bool
	// Taught says that this pass is among those that the calibration was learned from.
	Taught bool
	// Contested says that other passes of the geometry agree on another calibration.
	Contested bool
	Key       string
}

// check refuses a job that no batch would make, since its names become paths.
func (j *job) check() error {
	unclean := func(path string) bool { return !filepath.IsAbs(path) || filepath.Clean(path) != path }
	switch {
	case j.Phase != learning && j.Phase != writing:
		return fmt.Errorf("there is no job called %.40q", j.Phase)
	case len(j.Pass.Paths) == 0 || slices.ContainsFunc(j.Pass.Paths, unclean) || unclean(string(j.Out)):
		return errors.New("a job's paths must be absolute, and hold no '..'")
	case strings.Trim(j.Key, "0123456789abcdef") != "":
		return errors.New("a job's key must be hexadecimal")
	case j.Instrument != "" && store.CheckName("instrument", j.Instrument) != nil:
		return store.CheckName("instrument", j.Instrument)
	}
	return store.CheckName("pass", j.Pass.Name)
}

func (j *job) calibrationPath() string {
	if j.Own {
		return j.Out.ownCalibration(j.Pass.Name)
	}
	return j.Out.calibration(j.Instrument)
}

// paths returns where the job reads and writes.
func (j *job) paths() []string {
	out := j.Out
	return append([]string{
		string(out), out.settings(), j.calibrationPath(), j.lessonPath(), out.staging(), out.replaced(), out.path(j.Pass.Name, receiptName),
	}, j.Pass.Paths...)
}

// key returns a digest of all that the job's result depends on, as it is now.
func (j *job) key() (string, error) {
	hash := sha256.New()
	fmt.Fprintln(hash, j.Phase, j.Pass.Name, j.Pass.State(), j.Scale, j.Taught, j.Contested)
	files := []string{j.Out.settings()}
	if j.Instrument != "" {
		files = append(files, j.calibrationPath())
	}
	for _, path := range files {
		content, err := os.ReadFile(path)
		if err != nil {
			return "", err
		}
		hash.Write(content)
	}
	return fmt.Sprintf("%x", hash.Sum(nil)[:16]), nil
}

// checkCurrent fails if the job's result would no longer be the one that its key stands for.
func (j *job) checkCurrent() error {
	key, err := j.key()
	if err == nil && key != j.Key {
		return errors.New("its files or the batch's settings changed while the batch ran; run the batch again")
	}
	return err
}

// finished reports whether the job's result is there.
func (j *job) finished() bool {
	if j.Phase == learning {
		_, err := os.Stat(j.lessonPath())
		return err == nil
	}
	_, err := j.receipt()
	return err == nil
}

// Machine does jobs. Nothing in it but the version bears on their results.
type Machine struct {
	Version string
	// Jobs is how many run at once, and Threads and MaxMemory are what each may use.
	Jobs, Threads int
	MaxMemory     int64
	// Roots, unless nil, holds all the files that a job may touch.
	Roots confine.Roots
}

// refusal is an error from before any work on a job. It may be the machine's fault, such as a missing mount.
type refusal struct{ error }

func (r refusal) Unwrap() error { return r.error }

// do does a job, unless its result is there. It is all that a worker does, and all that a batch without workers does.
func (m *Machine) do(ctx context.Context, j *job) error {
	err := j.check()
	if err == nil {
		err = m.Roots.Check(j.paths()...)
	}
	if err != nil {
		return refusal{err}
	}
	if j.finished() {
		return nil
	}
	settings, err := m.settings(j)
	if err != nil {
		return refusal{err}
	}
	cubes, err := j.Pass.Open(ctx, settings.Split, m.Roots)
	if err != nil {
		return refusal{err}
	}
	defer cubes.Close()
	r := m.registration(j, settings, cubes)
	if j.Phase == learning {
		return j.learn(ctx, r)
	}
	return j.write(ctx, r)
}

// settings reads those of a job's batch, if they are the ones that the job was made for.
func (m *Machine) settings(j *job) (*Settings, error) {
	s := new(Settings)
	err := readJSON(j.Out.settings(), s)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%w: a worker must see the batch's folders under the same paths", err)
	case err != nil:
		return nil, err
	case s.Version != m.Version:
		return nil, fmt.Errorf("the batch is of hsregd %s, and the worker of %s", s.Version, m.Version)
	}
	return s, cmp.Or(m.Roots.Check(s.ReferenceFiles...), j.checkCurrent())
}

// registration returns what both phases share.
func (m *Machine) registration(j *job, s *Settings, cubes delivery.Cubes) *offline.Registration {
	s.Scale = cmp.Or(j.Scale, s.Scale)
	pair := s.Pair(cubes[stream.SWIR], cubes[stream.VNIR])
	pair.Pass, pair.MaxMemory, pair.Config.Workers = calib.PassOf(j.Pass.Name), m.MaxMemory, m.Threads
	return &offline.Registration{Pair: pair, Provenance: map[string]string{"version": s.Version, "flags": s.Flags}}
}

func readJSON[T any](path string, value *T) error {
	content, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	err = json.Unmarshal(content, value)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func saveJSON[T any](path string, value T) error {
	content, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	return save(path, append(content, '\n'), nil)
}

// run does the jobs in this process.
func (m *Machine) run(ctx context.Context, jobs []*job, done func(index int, err error)) error {
	var group errgroup.Group
	var reporting sync.Mutex
	group.SetLimit(m.Jobs)
	for index, j := range jobs {
		if ctx.Err() != nil {
			break
		}
		group.Go(func() error {
			err := m.do(ctx, j)
			reporting.Lock()
			defer reporting.Unlock()
			if ctx.Err() == nil {
				done(index, err)
			}
			return nil
		})
	}
	_ = group.Wait() // done has had the errors
	return context.Cause(ctx)
}
