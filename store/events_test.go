package store_test

import (
	"encoding/binary"
	"io"
	"syscall"
	"testing"

	"github.com/hsregd/hsregd/store"
)

func TestAnEventIsCommittedWithItsChange(t *testing.T) {
	var fault error
	s := open(t, store.Options{BeforeCommit: func() error { return fault }})
	p, news := begin(s, "p"), s.NextEvent()
	fault = syscall.ENOSPC
	wantError(t, second(commit(s, p, 0, 1, true)), fault, "")
	equal(t, len(must(s.Events(0, 9))), 0)
	fault = nil
	must(commit(s, p, 0, 1, true))
	<-news
	events := must(s.Events(0, 9))
	equal(t, len(events), 2)
	equal(t, events[0].Calibration.Calibration.Slit, must(s.Calibration("omega", geometry, 0)).Calibration.Slit)
	equal(t, events[1].Finished, must(s.Pass(p)))
	equal(t, events[1].Previous, events[0].ID)
	equal(t, must(s.Events(events[0].ID, 9)), events[1:])
}

func TestOnlyTheLatestEventsAreKept(t *testing.T) {
	s := open(t, store.Options{})
	check(s.AddAlarms(make([]store.Alarm, 3)))
	oldest := must(s.Events(0, 9))
	check(s.AddAlarms(make([]store.Alarm, 9999)))
	kept := must(s.Events(0, 20000))
	equal(t, len(kept), 10000)
	equal(t, kept[0], oldest[2])
}

func TestADamagedEventLeavesAGapThatShows(t *testing.T) {
	file := sample(t)
	all := must(openBytes(t, file).Events(0, 99))
	s := openBytes(t, spoil(t, file, "events", string(binary.BigEndian.AppendUint64(nil, all[0].ID))))
	equal(t, must(s.Events(0, 99)), all[1:])
	equal(t, all[1].Previous, all[0].ID)
	wantError(t, second(s.Check(t.Context())), store.ErrDamaged, "table events")
}

func TestARerunTeachesNothingAndReplacesOnlyWhenWhole(t *testing.T) {
	s := open(t, store.Options{})
	p := addPass(s, "p", 2, 1)
	old, taught := must(s.Pass(p)), must(s.Calibration("omega", geometry, 0))
	again := begin(s, p.Rerun().Name)
	must(commit(s, again, 0, 1.01, false))
	wantError(t, s.Replace(p), store.ErrInvalid, "not complete")
	must(commit(s, again, 1, 1.01, true))
	equal(t, must(s.Passes(store.PassQuery{})), []store.Pass{*old})
	equal(t, must(s.Check(t.Context())).Passes, 1)
	check(s.Replace(p))
	equal(t, must(s.Pass(p)).Updated, old.Updated)
	equal(t, must(s.Tile(p, 0)).Field.Quality.MeanDX, 1.01)
	equal(t, must(s.Calibration("omega", geometry, 0)), taught)
	equal(t, must(s.Check(t.Context())).Passes, 1)
	equal(t, must(s.LatestEvents(1))[0].Finished, must(s.Pass(p)))
	equal(t, len(must(s.Events(0, 9))), 3)
}

func TestNoEventIsServedUntilItsCommitIsSynced(t *testing.T) {
	var fault error
	s := open(t, store.Options{AfterCommit: func() error { return fault }})
	// A backup in progress keeps the store from recovering from the failed sync.
	reader, writer := io.Pipe()
	go func() { writer.CloseWithError(s.Backup(writer)) }()
	must(reader.Read(make([]byte, 1)))
	fault = syscall.EIO
	wantError(t, s.AddAlarms(make([]store.Alarm, 1)), fault, "")
	fault = nil
	equal(t, len(must(s.LatestEvents(9))), 1) // the commit can be read
	events, err := s.Events(0, 9)
	wantError(t, err, syscall.EBUSY, "a commit failed")
	equal(t, len(events), 0)
	must(io.Copy(io.Discard, reader))
	equal(t, len(must(s.Events(0, 9))), 1)
}
