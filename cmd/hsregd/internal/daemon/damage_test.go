package daemon

import (
	"bytes"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/alarm"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/results"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream/wire"
)

// overwrite changes two bytes of a file.
func overwrite(path string) error {
	time.Sleep(20 * time.Millisecond) // a file's time moves in ticks
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = file.WriteAt([]byte("?!"), 1000)
	return errors.Join(err, file.Close())
}

func TestDoneMeansThatTheCubeIsWhole(t *testing.T) {
	skipIfShort(t)
	r := newRig(t)
	for how, harm := range map[string]func(path string) error{
		"removed":     os.Remove,
		"emptied":     func(path string) error { return os.Truncate(path, 0) },
		"overwritten": overwrite,
		"replaced": func(path string) error {
			return errors.Join(os.Remove(path), os.WriteFile(path, make([]byte, 1<<20), 0o666))
		},
	} {
		open, suspended, finished := how+"/open", how+"/suspended", how+"/finished"
		finish := r.hold(open, usual())
		await(t, "a pause", func() bool {
			r.mu.Lock()
			defer r.mu.Unlock()
			stats := r.sessions[passID(open)].pass.Stats()
			return !stats.Busy && stats.Detectors[0].Lines == testLines/2
		})
		check(t, harm(r.path(open, results.ImageName)))
		wantRefusal(t, finish(), wire.Storage, "the cube is damaged")

		r.interrupt(suspended, usual())
		check(t, harm(r.path(suspended, results.ImageName)))
		wantRefusal(t, r.send(suspended, usual()), wire.Storage, "the cube is damaged")

		if how != "removed" { // which a finished cube may be
			check(t, r.send(finished, usual()))
			check(t, harm(r.path(finished, results.ImageName)))
			wantRefusal(t, r.send(finished, usual()), wire.Storage, "the cube is damaged")
		}
		if _, body := r.call(http.MethodGet, "/api/v1/db/check?cubes=true"); !strings.Contains(body, "pass "+open) || !strings.Contains(body, "pass "+suspended) {
			t.Errorf("the check says %s", body)
		}
	}
	check(t, r.send("lab/p", usual()))
	if _, body := r.call(http.MethodGet, "/api/v1/db/check?cubes=true"); strings.Contains(body, "lab/p") || r.alarmed(alarm.Storage) {
		t.Errorf("other passes are affected: %s", body)
	}
}

// spoil stops the daemon, changes every copy of some bytes in its database, and starts it again.
func (r *rig) spoil(old, spoilt string) {
	check(r.t, r.Close())
	path := filepath.Join(r.config.State, store.FileName)
	file, err := os.ReadFile(path)
	check(r.t, err)
	if !bytes.Contains(file, []byte(old)) {
		r.t.Fatalf("the database has no %q", old)
	}
	check(r.t, os.WriteFile(path, bytes.ReplaceAll(file, []byte(old), []byte(spoilt)), 0o600))
	r.restart()
}

func TestADamagedCalibrationTurnsNobodyAway(t *testing.T) {
	skipIfShort(t)
	r := newRig(t)
	check(t, r.send("bad/p", usual()))
	r.spoil("\xa9revisions", "\xa9revisionz")
	s, warning := r.sender("bad/q", usual()), ""
	s.OnStatus = func(s wire.Status) { warning += s.Warning }
	check(t, errors.Join(send(s), r.send("lab/p", usual())))
	r.wantUndisturbed()
	_, status := r.call(http.MethodGet, "/api/v1/status")
	if !strings.Contains(warning, "calib reset") || !strings.Contains(status, "the calibration of bad") {
		t.Errorf("the sender heard %q, and the status is %s", warning, status)
	}
	r.wantStatus(http.StatusOK, http.MethodGet, "/api/v1/calibrations")
	r.wantStatus(http.StatusOK, http.MethodGet, "/api/v1/calibrations/bad/history")
	r.wantStatus(http.StatusOK, http.MethodPost, "/api/v1/calibrations/bad/reset")
	r.wantStatus(http.StatusOK, http.MethodGet, "/api/v1/db/check")
}

func TestADamagedPassStopsNeitherListsNorRetention(t *testing.T) {
	r, short := newRig(t), usual().cut(64)
	for _, name := range []string{"lab/old", "lab/bad", "lab/new"} {
		check(t, r.send(name, short))
	}
	r.config.KeepGiB = 1e-9
	r.spoil("\xa4name\xa3bad", "\xa4name\xa3bed")
	await(t, "retention", func() bool { return r.durable("lab/old") == 0 })
	wantRefusal(t, r.send("lab/bad", short), wire.Storage, "db salvage")
	if _, list := r.call(http.MethodGet, "/api/v1/passes"); !strings.Contains(list, `"new"`) || !strings.Contains(list, "pass lab/bad: record") {
		t.Errorf("the list is %s", list)
	}
	r.wantStatus(http.StatusOK, http.MethodGet, "/")
	await(t, "the alarm's event", func() bool { return strings.Contains(summarise(r.events()), "alarm:database") })
	if r.metric(`alarms{alarm="database"}`) != 1 {
		t.Error("the metric lacks the alarm")
	}
	check(t, r.send("lab/next", short))
}

func TestRetentionLeavesTheLatestLinesAndWhatCanBeResumed(t *testing.T) {
	skipIfShort(t)
	age := new(clock)
	r := newRig(t, func(r *rig) { r.harness.store.Now = age.now })
	age.days.Store(10)
	r.interrupt("lab/waiting", usual())
	r.interrupt("lab/given-up", usual())
	age.days.Store(0)
	check(t, r.send("lab/latest", usual().cut(64)))
	check(t, r.send("lab/empty", usual().cut(0)))
	r.feed("lab/hello", 0).Close()
	r.awaitRest()
	check(t, os.RemoveAll(r.path("lab/given-up", "")))
	r.config.KeepDays, r.config.KeepGiB = 7, 1e-9
	check(t, r.reconfigure())
	r.retain()
	if r.durable("lab/waiting") == 0 || r.durable("lab/latest") == 0 || r.durable("lab/given-up") != 0 {
		t.Errorf("waiting has %d lines, latest %d and given-up %d", r.durable("lab/waiting"), r.durable("lab/latest"), r.durable("lab/given-up"))
	}
}
