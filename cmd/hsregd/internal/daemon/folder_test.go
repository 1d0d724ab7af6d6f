package daemon

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/alarm"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/results"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/envi"
	"github.com/hsregd/hsregd/stream/wire"
)

func watching(r *rig) {
	r.config.Watch = []config.Watch{{Instrument: "lab", Folder: r.t.TempDir(), Settle: config.Duration{Duration: 30 * time.Millisecond}}}
}

func (r *rig) inbox(path string) string { return filepath.Join(r.config.Watch[0].Folder, path) }

// deliver writes the first lines of a detector into the watched folder, under a header that counts them all.
func (r *rig) deliver(prefix string, t take, d stream.Detector, lines int) {
	stem := r.inbox(prefix + d.String())
	check(r.t, os.MkdirAll(filepath.Dir(stem), 0o777))
	check(r.t, envi.WriteHeader(stem+".hdr", &t[d].info))
	check(r.t, os.WriteFile(stem+".img", bytes.Join(t[d].lines[:lines], nil), 0o666))
}

func (r *rig) deliverWhole(prefix string, t take) {
	r.deliver(prefix, t, stream.SWIR, testLines)
	r.deliver(prefix, t, stream.VNIR, testLines)
}

func (r *rig) awaitFile(path string) {
	r.t.Helper()
	await(r.t, path, func() bool {
		_, err := os.Stat(r.inbox(path))
		return err == nil
	})
}

func (r *rig) awaitDetail(words string) {
	r.t.Helper()
	await(r.t, words, func() bool {
		return slices.ContainsFunc(r.Status().Links, func(l api.Link) bool { return strings.Contains(l.Detail, words) })
	})
}

func (r *rig) image(name string) []byte {
	pixels, err := os.ReadFile(r.path(name, results.ImageName))
	check(r.t, err)
	return pixels
}

func TestAFolderWaitsUntilAPassIsWhole(t *testing.T) {
	t.Parallel()
	r := newRig(t, watching)
	r.deliver("p/", usual(), stream.SWIR, testLines)
	r.awaitDetail("not the other detector's cube")
	r.deliver("p/", usual(), stream.VNIR, testLines-1)
	r.awaitDetail("vnir.")
	check(t, os.WriteFile(r.inbox("p/notes.part"), nil, 0o666))
	r.deliver("p/", usual(), stream.VNIR, testLines)
	r.awaitDetail("is still being copied")
	if r.durable("lab/p") > 0 || len(r.Status().Alarms) > 0 {
		t.Fatal("it did not simply wait")
	}
	check(t, os.Remove(r.inbox("p/notes.part")))
	r.awaitFile("done/p/swir.img")

	sent := newRig(t)
	check(t, sent.send("lab/p", usual()))
	if !bytes.Equal(r.image("lab/p"), sent.image("lab/p")) {
		t.Error("the cube is not that of a sender on a socket")
	}

	r.deliverWhole("p_", other())
	r.awaitFile("failed/p/p_vnir.img")
	r.deliverWhole("p_", usual())
	r.awaitFile("done/p/p_vnir.img")
	r.awaitEvents("calibration:pass pass:p alarm:folder")
	check(t, os.RemoveAll(r.inbox("failed/p")))
	r.awaitEvents("alarm:folder cleared:folder")
}

func TestAFolderGivesUpWhatStaysBroken(t *testing.T) {
	t.Parallel()
	r := newRig(t, watching, func(r *rig) { r.config.Watch[0].GiveUp.Duration = 100 * time.Millisecond })
	check(t, os.WriteFile(r.inbox("broken.zip"), []byte("PK\x03\x04 and no more"), 0o666))
	r.awaitFile("failed/broken/broken.zip")
	r.awaitEvents("alarm:folder")
	if r.metric(`alarms{alarm="folder"}`) != 1 {
		t.Error("the metric lacks the alarm")
	}
	r.restart()
	await(t, "the alarm after a restart", func() bool { return r.alarmed(alarm.Folder) })
}

// pausing is a sink that waits before each commit but the first.
type pausing struct {
	*output
	wait func()
}

func (p pausing) Commit(c *stream.Checkpoint) error {
	if c.First > 0 {
		p.wait()
	}
	return p.output.Commit(c)
}

func TestADeliveryIsResumedAfterARestart(t *testing.T) {
	t.Parallel()
	r := planRig(t, watching)
	r.deliverWhole("p/", usual())
	stopped := make(chan struct{})
	r.harness.sink = func(s *output) stream.Sink { return pausing{s, func() { <-stopped }} }
	r.restart()
	await(t, "a first tile", func() bool { return r.durable("lab/p") > 0 })
	go func(d *Daemon) {
		<-d.ctx.Done()
		close(stopped)
	}(r.Daemon)
	check(t, r.Close())
	_, err := os.Stat(r.inbox("done"))
	if !errors.Is(err, os.ErrNotExist) {
		t.Fatal("an unfinished delivery was put away")
	}
	r.restart()
	r.awaitFile("done/p")
	r.awaitEvents("calibration:pass pass:p")
	check(t, r.Close())
}

// halfMake leaves half a pass of a delivery, and takes that away while the daemon is stopped.
func (r *rig) halfMake() {
	long := usual() // far more than a pipeline can hold
	for d := range long {
		long[d].lines, long[d].info.Lines = slices.Repeat(long[d].lines, 10), 10*testLines
		r.deliver("p/", long, stream.Detector(d), 10*testLines)
	}
	calm, stopped := r.harness.sink, make(chan struct{})
	r.harness.sink = func(s *output) stream.Sink { return pausing{s, func() { <-stopped }} }
	r.restart()
	await(r.t, "a first tile", func() bool { return r.durable("lab/p") > 0 })
	context.AfterFunc(r.ctx, func() { close(stopped) })
	check(r.t, errors.Join(r.Close(), os.RemoveAll(r.inbox("p"))))
	r.harness.sink = calm
	r.restart()
}

func TestAWithdrawnDeliveryRaisesAnAlarmUntilItIsReplaced(t *testing.T) {
	t.Parallel()
	r := newRig(t, watching)
	check(t, r.Close())
	r.halfMake()
	await(t, "the alarm", func() bool { return r.alarmed(alarm.Folder) })
	wantRefusal(t, r.send("lab/p", usual()), wire.Conflict, "half made from a delivery")
	r.deliverWhole("p/", other())
	r.awaitFile("done/p")
	if info, _ := r.cubeOf("lab/p", other()); info.Lines != testLines {
		t.Errorf("the pass has %d lines", info.Lines)
	}
	await(t, "the alarm's end", func() bool { return !r.alarmed(alarm.Folder) })
}

func TestADeliveryNeverDisplacesASendersLines(t *testing.T) {
	t.Parallel()
	r := newRig(t, watching)
	r.interrupt("lab/p", usual())
	r.deliverWhole("p/", other())
	r.awaitFile("failed/p")
	r.cubeOf("lab/p", usual())
}

func TestADeliveryIsTriedAgainWhenTheTemporaryFolderIsBack(t *testing.T) {
	r, temporary := newRig(t, watching), filepath.Join(t.TempDir(), "absent", "tmp")
	t.Setenv("TMPDIR", temporary)
	r.deliverWhole(".p/", usual())
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	check(t, errors.Join(archive.AddFS(os.DirFS(r.inbox(".p"))), archive.Close(), os.WriteFile(r.inbox("p.zip"), packed.Bytes(), 0o666)))
	r.awaitDetail("temporary")
	check(t, os.MkdirAll(temporary, 0o777))
	r.awaitFile("done/p/p.zip")
}

func TestADeliveryThatLeadsOutsideItsFolderFails(t *testing.T) {
	t.Parallel()
	r, outside := newRig(t, watching, func(r *rig) { r.config.Watch[0].GiveUp.Duration = 100 * time.Millisecond }), filepath.Join(t.TempDir(), "private")
	r.deliverWhole(".p/", usual())
	check(t, errors.Join(os.Rename(r.inbox(".p/swir.img"), outside), os.Symlink(outside, r.inbox(".p/swir.img")), os.Rename(r.inbox(".p"), r.inbox("p"))))
	r.awaitFile("failed/p")
	await(t, "the reason", func() bool { return strings.Contains(r.logged.String(), "swir.img leads outside") })
	r.wantStatus(http.StatusNotFound, http.MethodGet, api.Prefix+"/passes/lab/p")
}

func TestOneFolderTakesPacketsAndCubes(t *testing.T) {
	t.Parallel()
	r := planRig(t, watching)
	b := &packetBench{T: t}
	var err error
	b.config, err = packetConfig(t, fmt.Sprintf("folder = %q\npass_gap = '100ms'\n", r.inbox("")))
	check(t, err)
	b.config.Watch = r.config.Watch
	b.start(r.harness)
	r.deliverWhole("p/", usual())
	b.send(packetStart, b.cubes(100, 1))
	first := b.finish(packetPass)
	b.finish(passID("lab/p"))

	await(t, "the packets' move", func() bool {
		moved, _ := filepath.Glob(r.inbox("done/" + packetPass.Name + "*"))
		return len(moved) > 0
	})
	_, err = control{b.Daemon}.Rerun(packetPass, nearest)
	check(t, err)
	b.send(packetStart, b.cubes(100, 1))
	await(t, "the rerun of the packets", func() bool { return b.finish(packetPass).Serial > first.Serial })
	if alarms := b.Status().Alarms; len(alarms) > 0 {
		t.Error(alarms)
	}
}
