package daemon

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/wire"
)

// A disk must take a file of probeBytes again before feeds are taken.
const probeName, probeBytes = ".probe", 8 << 20

// storageError is a failure to write, sync or commit.
type storageError struct{ error }

func (e storageError) Unwrap() error { return e.error }

func ofStorage(err error) error {
	if err == nil {
		return nil
	}
	return storageError{err}
}

// storageState keeps a disk that has room for the probe alone from filling the log. It says what has been logged since
// a tile was last committed. The failure itself is an alarm, which lasts until a probe succeeds.
type storageState struct{ logged, recovered bool }

// refusal turns any error of a pass into what its sender is told, and notes a failure of the disk.
func (d *Daemon) refusal(err error) *wire.Refusal {
	var refusal *wire.Refusal
	var errno syscall.Errno
	faults, _ := store.SplitFaults(err)
	switch {
	case errors.As(err, &refusal):
		return refusal
	case errors.Is(err, stream.ErrUnits):
		return wire.Refusef(wire.Invalid, "%v", err)
	case faults != nil:
		return d.stuck(fmt.Errorf("%w: %s; until then, use another name", store.ErrDamaged, api.Mend(faults[0])))
	case errors.Is(err, api.ErrCube):
		return d.stuck(fmt.Errorf("%w: send the whole pass again under another name", err))
	case errors.As(err, &errno) && errno == syscall.ENOMEM:
		return wire.Refusef(wire.Busy, "%v", err)
	case errors.Is(err, store.ErrInvalid) || errno == 0 && !errors.As(err, new(storageError)) && !errors.Is(err, store.ErrDamaged):
		return d.stuck(err)
	}
	d.mu.Lock()
	first := !d.storage.logged
	if d.storage.logged = true; d.alarms.storage.SetQuietly(err) {
		d.counts.storageFailures++
	}
	d.mu.Unlock()
	if first {
		d.log.Error().Err(err).Msg("the disk is full or failing: no line is acknowledged until it can be written again")
	}
	signal(d.sweep)
	return cannotWrite(err)
}

// stuck refuses a pass for a cause that will last, and that concerns no other.
func (d *Daemon) stuck(cause error) *wire.Refusal {
	d.log.Error().Err(cause).Msg("a pass cannot go on")
	return &wire.Refusal{Code: wire.Storage, Reason: cause.Error()}
}

func cannotWrite(cause error) *wire.Refusal {
	refusal := wire.Refusef(wire.Storage, "the daemon cannot write: %v", cause)
	refusal.Retry = !errors.Is(cause, store.ErrDamaged)
	return refusal
}

// storageRefusal returns the reason for which no pass can be opened now, if there is one.
func (d *Daemon) storageRefusal() error {
	if err := d.alarms.storage.Cause(); err != nil {
		return cannotWrite(err)
	}
	return nil
}

// probeStorage ends a failure once the disk takes data and the database is synced.
func (d *Daemon) probeStorage() {
	if d.storageRefusal() == nil {
		return
	}
	state := d.settings.Load().State
	if d.store.Sync() != nil || d.harness.probe(state) != nil {
		return
	}
	if err := d.harness.probe(filepath.Join(state, "passes")); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return
	}
	d.mu.Lock()
	first := !d.storage.recovered
	d.alarms.storage.SetQuietly(nil)
	d.storage.recovered = true
	d.mu.Unlock()
	if first {
		d.log.Info().Msg("the disk can be written again, and feeds are taken")
	}
}

// storageWorks notes that a tile has been committed.
func (d *Daemon) storageWorks() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.alarms.storage.Cause() == nil {
		d.storage = storageState{}
	}
}

// probe writes, syncs and removes a file.
func probe(dir string) error {
	path := filepath.Join(dir, probeName)
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	block := make([]byte, 64<<10)
	for size := 0; size < probeBytes && err == nil; size += len(block) {
		_, err = file.Write(block)
	}
	return errors.Join(err, file.Sync(), file.Close(), os.Remove(path))
}

// removeLitter removes the hidden files that a killed daemon was writing: the headers and references of passes, the
// probes of the disk and a field that was being downloaded. It runs before anything else writes to the state.
func removeLitter(state string) {
	for _, pattern := range []string{"passes/*/*/.*.partial", "passes/*/*/.*.old", probeName, "passes/" + probeName, api.DownloadFolder} {
		names, _ := fs.Glob(os.DirFS(state), pattern) // the patterns are valid
		for _, name := range names {
			_ = os.RemoveAll(filepath.Join(state, name)) // litter does no harm, and the next start tries again
		}
	}
}
