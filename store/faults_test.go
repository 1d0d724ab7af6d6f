package store_test

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/hsregd/hsregd/store"
)

// Whichever record is bad, the others can be listed, saved and deleted, and a new pass is taken.
func TestABadRecordAffectsOnePassOrCalibration(t *testing.T) {
	file := sample(t)
	tried := map[string]bool{"meta": true}
	for name := range records(t, file) {
		if testing.Short() && tried[name[0]] || name[0] == "meta" || name[0] == "events" {
			continue
		}
		tried[name[0]] = true
		s := openBytes(t, spoil(t, file, name[0], name[1]))
		census, err := s.Check(t.Context())
		faults, err := store.SplitFaults(err)
		if err != nil || len(faults) != 1 || census.Faults != 1 || faults[0].Instrument != "omega" {
			t.Fatalf("%q: the check found %v and %v", name, faults, err)
		}
		passes, err := s.Passes(store.PassQuery{})
		unlisted, err := store.SplitFaults(err)
		if err != nil || len(passes)+len(unlisted) != 2 {
			t.Errorf("%q: %d passes, %v and %v", name, len(passes), unlisted, err)
		}
		if !testing.Short() && name[0] != "tiles" && name[0] != "spans" {
			equal(t, must(store.Save(t.Context(), filepath.Join(t.TempDir(), "backup.db"), false, s.Backup)).Faults, 1)
		}
		check(s.Delete(addPass(s, "new", 2, 0.5)))
		for _, other := range []string{"whole", "open"} {
			if other != faults[0].Pass {
				must(s.Resume(id(other)))
				check(s.Delete(id(other)))
			}
		}
	}
}

func TestADamagedCalibrationIsLeftAloneUntilItIsMended(t *testing.T) {
	file := sample(t)
	good := must(openBytes(t, file).Calibration("omega", geometry, 0))
	for cause, mend := range map[string]func(s *store.Store) (*store.Revision, error){
		store.CauseReset: func(s *store.Store) (*store.Revision, error) { return s.Reset("omega", geometry) },
		store.CauseImport: func(s *store.Store) (*store.Revision, error) {
			return s.Import("omega", geometry, &good.Calibration, 0)
		},
		store.CausePin: func(s *store.Store) (*store.Revision, error) { return s.Pin("omega", geometry, 1) },
	} {
		s := openBytes(t, spoil(t, file, "calibrations", "omega\x00"+geometry.String()+"\x00"))
		equal(t, must(s.Resume(begin(s, "blind"))).Carry.Calibration.Known(), false)
		must(commit(s, id("blind"), 0, 3, true))
		faults, _ := store.SplitFaults(second(s.Calibrations("omega")))
		equal(t, faults[0].Geometry, geometry)
		wantError(t, second(s.Unpin("omega", geometry)), store.ErrDamaged, "checksum")
		r := must(mend(s))
		equal(t, r.Cause, cause)
		equal(t, r.Number, 3)
		must(s.Check(t.Context()))
	}
}

func TestABackupWithABadRecordKeepsTheLastWholeOne(t *testing.T) {
	file, path := sample(t), filepath.Join(t.TempDir(), "backup.db")
	check(os.WriteFile(path, file, 0o600))
	s := openBytes(t, spoil(t, file, "passes", serial(2)))
	for range 2 {
		equal(t, must(store.Save(t.Context(), path, true, s.Backup)).Faults, 1)
		equal(t, must(store.CheckFile(t.Context(), path+store.WholeSuffix)).Passes, 2)
	}
}

// The pages that a failed commit has freed must not be reused under a reader that began before it.
func TestNoWriteFollowsAFailedCommitUntilOlderReadersHaveEnded(t *testing.T) {
	if testing.Short() {
		t.Skip("it waits for a second")
	}
	var failure error
	s := open(t, store.Options{AfterCommit: func() error { return failure }})
	pass := begin(s, "p")
	check(s.Backup(writerFunc(func() {
		if failure == nil {
			failure = syscall.EIO
			wantError(t, second(commit(s, pass, 0, 0.5, false)), syscall.EIO, "")
			wantError(t, second(commit(s, pass, 1, 0.5, false)), syscall.EBUSY, "a commit failed")
		}
	})))
	failure = nil
	check(errors.Join(s.Sync(), second(commit(s, pass, 1, 0.5, true))))
}

// writerFunc is called for each write, and discards the bytes.
type writerFunc func()

func (f writerFunc) Write(part []byte) (int, error) {
	f()
	return len(part), nil
}
