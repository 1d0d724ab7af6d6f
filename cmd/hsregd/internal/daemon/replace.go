package daemon

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/wire"
)

var errOtherSource = wire.Refusef(wire.Conflict, "what was sent is not the data from which the pass was made, so its old result stays")

// route returns the name under which a pass that is sent is stored. The caller holds d.opening.
func (d *Daemon) route(id store.PassID) (store.PassID, error) {
	if d.rerunOf(id) != nil && d.session(id.Rerun()) == nil {
		err := d.completeRerun(id) // a failure of the disk may have left it whole, but not in place
		if err != nil {
			return id, d.refusal(ofStorage(err))
		}
	}
	if d.rerunOf(id) != nil {
		return id.Rerun(), nil
	}
	return id, nil
}

// checkSource refuses to complete a rerun that lacks any line of the old result, or has another in its place.
// It may have lines that were gaps there.
func (s *session) checkSource(next *store.Progress) error {
	id := s.id.Original()
	if id == s.id || !next.Done {
		return nil
	}
	old, err := s.d.store.Pass(id)
	if err != nil {
		return err
	}
	for d, had := range old.Progress.Detectors {
		now := next.Detectors[d]
		if now.Next == had.Next && now.Digest == had.Digest {
			continue
		}
		if had.Gaps == 0 || now.Next < had.Next {
			return errOtherSource
		}
		var earlier sums
		earlier.review(sumsPath(api.PassDir(s.d.settings.Load().State, id), stream.Detector(d)), had.Next)
		covered := earlier.file != nil && s.sums[d].covers(&earlier)
		earlier.close()
		if !covered {
			return errOtherSource
		}
	}
	return nil
}

// covers reports whether every line that an earlier record knows can be read here, and is the same.
func (s *sums) covers(earlier *sums) bool {
	const together = 4096
	for from := 0; from < earlier.reached(); from += together {
		want, wantErr := earlier.read(from, from+together)
		got, gotErr := s.read(from, from+together)
		if wantErr != nil || gotErr != nil {
			return false
		}
		for i, sum := range want {
			if sum != 0 && sum != got[i] {
				return false
			}
		}
	}
	return true
}

// concludeRerun puts a whole rerun in place, and discards one that has proved to be of other data. It returns
// how the session has ended.
func (s *session) concludeRerun(cause error) error {
	d, id := s.d, s.id.Original()
	if id == s.id {
		return cause
	}
	d.opening.Lock()
	defer d.opening.Unlock()
	switch {
	case cause == nil:
		cause = ofStorage(d.completeRerun(id))
	case errors.Is(cause, errOtherSource):
		cause = errors.Join(cause, d.delete(s.id))
	}
	if cause != nil && !errors.Is(cause, errStopping) && !errors.Is(cause, errDeserted) {
		d.failRerun(id, cause)
	}
	return cause
}

// completeRerun gives a pass's name to its rerun, if that is whole: first the folder, and then the records.
// It goes on from wherever an earlier call was cut short. The caller holds d.opening.
func (d *Daemon) completeRerun(id store.PassID) error {
	err := d.store.Sync()
	if err != nil {
		return err
	}
	fresh, err := d.store.Pass(id.Rerun())
	if err != nil || !fresh.Progress.Done {
		return d.completeReplaced(id)
	}
	d.files.Lock()
	err = d.exchangeFolders(id)
	if err == nil {
		err = d.store.Replace(id)
	}
	d.files.Unlock()
	if err != nil {
		return err
	}
	d.log.Info().Str("instrument", id.Instrument).Str("pass", id.Name).Msg("a rerun has replaced the old result")
	d.reviewStore()
	return d.completeReplaced(id)
}

// completeReplaced clears up after a request whose old result the records no longer have.
func (d *Daemon) completeReplaced(id store.PassID) error {
	r := d.rerunOf(id)
	now, unread := d.store.Pass(id)
	if r == nil || unread == nil && now.Serial == r.Replaces || unread != nil && !errors.Is(unread, store.ErrNotFound) {
		return nil
	}
	err := d.removeReplaced(id)
	if err != nil {
		return err
	}
	return d.forgetRerun(id)
}

func (d *Daemon) exchangeFolders(id store.PassID) error {
	state := d.settings.Load().State
	dir, fresh := api.PassDir(state, id), api.PassDir(state, id.Rerun())
	_, err := os.Stat(fresh)
	if err == nil {
		err = os.Rename(dir, api.ReplacedDir(state, id))
		if err == nil || errors.Is(err, fs.ErrNotExist) {
			err = os.Rename(fresh, dir)
		}
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return stream.SyncFolder(filepath.Dir(dir))
}

// removeReplaced deletes the old result's files, and hands on those that someone else had put beside them.
func (d *Daemon) removeReplaced(id store.PassID) error {
	old := api.ReplacedDir(d.settings.Load().State, id)
	err := removeFiles(old)
	if err != nil {
		return err
	}
	others, _ := os.ReadDir(old) // it is gone unless there are any
	for _, entry := range others {
		err = errors.Join(err, os.Rename(filepath.Join(old, entry.Name()), filepath.Join(api.PassDir(d.settings.Load().State, id), entry.Name())))
	}
	_ = os.Remove(old) // likewise
	return err
}

// DeletePass implements [api.Control].
func (d *Daemon) DeletePass(id store.PassID) error {
	d.opening.Lock()
	defer d.opening.Unlock()
	_, err := d.store.Pass(id)
	if errors.Is(err, store.ErrNotFound) {
		return err // files of that name are not the daemon's to delete
	}
	if d.session(id) != nil {
		return conflictf("pass %s is open: wait until it is complete, or stop its sender", id)
	}
	err = d.dropRerun(id)
	if err == nil {
		err = d.delete(id)
	}
	if err == nil {
		d.log.Info().Str("instrument", id.Instrument).Str("pass", id.Name).Msg("deleted a pass by request")
	}
	return err
}
