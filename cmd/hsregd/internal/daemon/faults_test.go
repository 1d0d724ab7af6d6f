package daemon

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"os"
	"regexp"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/alarm"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/results"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/wire"
)

// tapped is a sink that asks before each step. When a write is to fail, some rubbish is written first.
type tapped struct {
	*output
	before func(step string) error
}

func (s tapped) WriteLines(first int, pixels []byte) error {
	if err := s.before("write"); err != nil {
		return errors.Join(err, s.output.WriteLines(first, bytes.Repeat([]byte{0xee}, len(pixels))))
	}
	return s.output.WriteLines(first, pixels)
}

func (s tapped) Seal() error { return errors.Join(s.before("seal"), s.output.Seal()) }

func (s tapped) Sync() error {
	if err := s.before("sync"); err != nil {
		return err
	}
	return s.output.Sync()
}

// tap has a function called before each step towards durability, and after the last.
func tap(before func(step string) error) func(*rig) {
	return func(r *rig) {
		r.harness.sink = func(s *output) stream.Sink {
			return tapped{s, func(step string) error { return ofStorage(before(step)) }}
		}
		r.harness.store.BeforeCommit = func() error { return before("commit") }
		r.harness.store.AfterCommit = func() error { return before("committed") }
	}
}

func TestAFailingDiskLosesNothing(t *testing.T) {
	// The first commit begins the pass, and the seventh ends it.
	for step, counts := range map[string][]int32{"write": {1, 3}, "sync": {2, 6}, "commit": {1, 3, 7}, "committed": {1, 3, 7}} {
		for _, count := range counts {
			t.Run(fmt.Sprint(step, count), func(t *testing.T) {
				var calls atomic.Int32
				var full atomic.Bool
				disk := func(string) error {
					if full.Load() {
						return syscall.ENOSPC
					}
					return nil
				}
				r := newRig(t, func(r *rig) { r.harness.probe = disk }, tap(func(now string) error {
					if now == step && calls.Add(1) == count {
						full.Store(true)
					}
					return disk("")
				}))
				s := r.sender("lab/p", usual())
				report, err := s.Send(t.Context())
				wantRefusal(t, err, wire.Storage, "no space left")
				if report.Done || report.Lines > r.durable("lab/p") {
					t.Errorf("%+v was acknowledged, and %d lines are durable", report, r.durable("lab/p"))
				}
				wantRefusal(t, r.send("other/p", usual()), wire.Storage, "no space left")
				r.wantStatus(http.StatusServiceUnavailable, "GET", "/readyz")
				r.wantStatus(http.StatusOK, "GET", "/healthz")
				if !r.alarmed(alarm.Storage) || strings.Count(r.logged.String(), "disk is full") != 1 {
					t.Error("the failure should raise an alarm, and be logged once")
				}

				full.Store(false)
				await(t, "recovery", func() bool { return r.Status().Ready })
				s.Patience = time.Minute
				check(t, send(s))
				r.wantUndisturbed()
			})
		}
	}
}

func TestTheProbeNeedsAFolderThatTakesData(t *testing.T) {
	dir := t.TempDir()
	check(t, probe(dir))
	if left, _ := os.ReadDir(dir); len(left) > 0 || probe(dir+"/missing") == nil {
		t.Errorf("the probe left %v, or succeeds anywhere", left)
	}
}

func TestNothingIsAcknowledgedBeforeItIsSyncedAndCommitted(t *testing.T) {
	var steps transcript
	var r *rig
	var acknowledged, committed atomic.Int64
	r = newRig(t, tap(func(step string) error {
		fmt.Fprint(&steps, step, " ")
		if step != "committed" {
			return nil
		}
		lines := r.durable("lab/p")
		if header, _ := os.ReadFile(r.path("lab/p", results.HeaderName)); lines > 0 && !bytes.Contains(header, fmt.Appendf(nil, "lines = %d\n", lines)) {
			t.Errorf("%d lines were committed before the header had them", lines)
		}
		time.Sleep(5 * time.Millisecond) // lets an early acknowledgement arrive
		committed.Store(int64(lines))
		return nil
	}))
	s := r.sender("lab/p", usual())
	s.OnStatus = func(s wire.Status) {
		if acknowledged.Store(int64(s.Lines)); int64(s.Lines) > committed.Load() {
			t.Errorf("%d lines were acknowledged, and %d committed", s.Lines, committed.Load())
		}
	}
	check(t, send(s))
	// A tile's lines may be written while the tile before is synced and committed.
	const tile = `seal (write )*sync (write )*commit (write )*committed (write )*`
	if !regexp.MustCompile(`^commit committed (write )+(`+tile+`){6}$`).MatchString(steps.String()) || strings.Contains(steps.String(), "seal sync commit committed seal") || acknowledged.Load() != testLines {
		t.Errorf("%d lines after %s", acknowledged.Load(), &steps)
	}
}

func TestACubeThatWasCutShortIsNamed(t *testing.T) {
	r := newRig(t)
	r.interrupt("lab/p", usual())
	check(t, os.Truncate(r.path("lab/p", results.ImageName), 100))
	s := r.sender("lab/p", usual())
	s.Patience = time.Hour
	wantRefusal(t, send(s), wire.Storage, "cube.img has 100 bytes")
	check(t, r.send("lab/q", usual()))
}

func TestASilentDetectorsPartnerIsKept(t *testing.T) {
	hasty := func(r *rig) { r.config.SilenceTimeout.Duration = 20 * time.Millisecond }
	for name, lines := range map[string]int{"more than a ring": testLines, "less than a ring": 50} {
		t.Run(name, func(t *testing.T) {
			r, sent := newRig(t, hasty), usual()
			sent[stream.SWIR].info.Lines = lines
			s := r.sender("lab/p", sent)
			s.Hello.Only = "swir"
			check(t, send(s))
			if info, _ := r.cubeOf("lab/p", sent); info.Lines != lines || !strings.Contains(r.logged.String(), "vnir has sent nothing for 20ms") {
				t.Errorf("%d lines, or the silence was not logged", info.Lines)
			}
			s.Hello.Only = "vnir"
			if err := send(s); err == nil {
				t.Error("VNIR's lines are not in the cube, and were acknowledged")
			}
		})
	}
	t.Run("on one connection, and back again", func(t *testing.T) {
		r, sent := newRig(t, hasty), usual()
		f := r.feed("lab/p", stream.Shared)
		for line := range testLines {
			check(t, f.Push(stream.Line{Number: line, Pixels: sent[stream.SWIR].lines[line]}))
			if line == 339 && !r.alarmed("silent") {
				t.Error("no alarm")
			} else if line < 40 || line >= 340 {
				check(t, f.Push(stream.Line{Detector: stream.VNIR, Number: line, Pixels: sent[stream.VNIR].lines[line]}))
			}
		}
		f.Finish()
		f.Close()
		<-f.over
		if info, _ := r.cubeOf("lab/p", sent); info.Lines != testLines || r.metric(`gaps_total{detector="vnir",instrument="lab"}`) != 300 {
			t.Errorf("%d lines, and not 300 gaps", info.Lines)
		}
	})
	t.Run("never", func(t *testing.T) {
		r := newRig(t, func(r *rig) { r.config.SilenceTimeout.Duration = 0 })
		f := r.feed("lab/p", stream.Shared)
		defer f.Close()
		var err error
		for line := 0; line < testLines && err == nil; line++ {
			err = f.Push(stream.Line{Number: line, Pixels: usual()[stream.SWIR].lines[line]})
		}
		wantRefusal(t, err, wire.Invalid, "too far ahead")
	})
}

// feed attaches to a pass of the usual take without a connection.
func (r *rig) feed(name string, mode stream.Mode) *feed {
	f, err := r.attach(r.ctx, r.addLink("test", "here"), &r.sender(name, usual()).Hello, mode)
	check(r.t, err)
	return f
}

func TestSilenceCountsOnlyWhileThePartnerIsThere(t *testing.T) {
	// Each change is made every second. The silence reaches its ten seconds after so many, or never.
	for name, c := range map[string]struct {
		change func(own, partner *stream.DetectorStats, second int, now time.Time)
		after  int
	}{
		"partner sends":  {func(_, p *stream.DetectorStats, _ int, now time.Time) { p.Last = now }, 10},
		"partner full":   {func(_, p *stream.DetectorStats, _ int, _ time.Time) { p.Queued = p.Capacity }, 10},
		"partner ended":  {func(_, p *stream.DetectorStats, _ int, _ time.Time) { p.Ended = true }, 10},
		"both send":      {func(o, p *stream.DetectorStats, _ int, now time.Time) { o.Last, p.Last = now, now }, -1},
		"both pause":     {func(_, _ *stream.DetectorStats, _ int, _ time.Time) {}, -1},
		"held up by us":  {func(o, p *stream.DetectorStats, _ int, now time.Time) { o.Awaited, p.Last = false, now }, -1},
		"link back late": {func(_, p *stream.DetectorStats, second int, _ time.Time) { p.Ended = second > 60 }, 69},
	} {
		var s silence
		start, after := time.Unix(1e9, 0), -1
		own, partner := stream.DetectorStats{Awaited: true, Last: start}, stream.DetectorStats{Capacity: 9, Last: start}
		for second := 0; second < 100 && after < 0; second++ {
			now := start.Add(time.Duration(second) * time.Second)
			if c.change(&own, &partner, second, now); s.lasts(&own, &partner, 10*time.Second, now) {
				after = second
			}
		}
		if after != c.after {
			t.Errorf("%s: silent after %d s, want %d", name, after, c.after)
		}
	}
}

func TestASenderThatResumesWithOtherDataIsFoundAtItsFirstLine(t *testing.T) {
	r := newRig(t)
	r.interrupt("lab/p", usual())
	f := r.feed("lab/p", stream.Shared)
	defer f.Close()
	next := f.status(false).Detectors[stream.SWIR].Next
	wantRefusal(t, f.Push(stream.Line{Number: next, Pixels: other()[stream.SWIR].lines[next]}), wire.Conflict, "different")
}

func TestAnAbandonedPassCanBeFinished(t *testing.T) {
	r := newRig(t, func(r *rig) { r.config.FinishAbandoned, r.config.IdleTimeout.Duration = true, 100*time.Millisecond })
	f := r.feed("lab/p", stream.Shared)
	for i := range 2 * 70 {
		check(t, f.Push(stream.Line{Detector: stream.Detector(i % 2), Number: i / 2, Pixels: usual()[i%2].lines[i/2]}))
	}
	f.Close()
	<-f.over
	if p, err := r.store.Pass(store.PassID{Instrument: "lab", Name: "p"}); err != nil || !p.Progress.Done || p.Progress.Lines != 70 {
		t.Errorf("%+v, %v", p, err)
	}
}

func TestDeadConnectionsMakeWayForNewOnes(t *testing.T) {
	r := newRig(t)
	finish := r.hold("lab/p", usual())
	for range maxFeeds {
		defer r.feed("lab/p", stream.Shared).Close()
	}
	await(t, "the oldest connection's end", func() bool { return r.connections.Load() == 0 })
	wantRefusal(t, finish(), wire.Busy, "newer connections")
	check(t, r.send("lab/p", usual()))
	r.wantUndisturbed()
}
