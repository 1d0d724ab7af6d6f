package daemon

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/alarm"
	"github.com/hsregd/hsregd/stream"
)

func TestTheWatchdogStarvesWhileAPipelineIsStalled(t *testing.T) {
	path := filepath.Join(t.TempDir(), "n")
	socket, err := net.ListenPacket("unixgram", path)
	check(t, err)
	defer func() { _ = socket.Close() }()
	t.Setenv("NOTIFY_SOCKET", path)
	t.Setenv("WATCHDOG_USEC", "20000")
	var heard transcript
	go func() {
		for message := make([]byte, 4096); ; {
			n, _, err := socket.ReadFrom(message)
			if err != nil {
				return
			}
			_, _ = heard.Write(append(message[:n], '\n'))
		}
	}()
	count := func(word string) int { return strings.Count(heard.String(), word) }

	hung := make(chan struct{})
	var hanging atomic.Bool
	r := newRig(t, func(r *rig) { r.harness.stall = 30 * time.Millisecond }, tap(func(step string) error {
		if step == "write" {
			hanging.Store(true)
			<-hung
		}
		return nil
	}))
	ctx, stop := context.WithCancel(t.Context())
	hangups, served := make(chan os.Signal), make(chan error)
	go func() { served <- r.Serve(ctx, hangups, func() (*config.Config, error) { return new(*r.config), nil }) }()
	await(t, "the watchdog of an idle daemon", func() bool { return count("WATCHDOG=1") > 2 })

	// This pass has one tile, so no other stage can finish anything once its write hangs.
	wait := begin(r.sender("lab/p", usual().cut(64)))
	await(t, "the write", hanging.Load)
	await(t, "the alarm", func() bool {
		s := r.session(passID("lab/p"))
		return s != nil && s.alarms.stalled.Cause() != nil && slices.ContainsFunc(r.Status().Alarms, func(a api.Alarm) bool { return time.Since(a.Since) > 300*time.Millisecond })
	})
	r.wantStatus(http.StatusServiceUnavailable, "GET", "/healthz")
	hangups <- syscall.SIGHUP // its messages mark the place
	await(t, "the reload", func() bool { return count("READY=1") == 2 })
	fed := count("WATCHDOG=1")
	if time.Sleep(50 * time.Millisecond); count("WATCHDOG=1") != fed || count("ALARM: stalled") == 0 {
		t.Errorf("during a stall, systemd heard\n%s", &heard)
	}

	close(hung)
	check(t, wait())
	await(t, "the watchdog", func() bool { return count("WATCHDOG=1") > fed })
	stop()
	check(t, <-served)
	await(t, "the last word", func() bool { return count("STOPPING=1") == 1 })
	if !strings.HasPrefix(heard.String(), "READY=1") || count("RELOADING=1\nMONOTONIC_USEC=") != 1 {
		t.Errorf("systemd heard\n%s", &heard)
	}
}

func TestADiskThatHangsBeforeAnyPipelineRunsIsAStallToo(t *testing.T) {
	hung := make(chan struct{})
	r := newRig(t, func(r *rig) { r.harness.stall = 10 * time.Millisecond }, tap(func(string) error {
		<-hung
		return nil
	}))
	wait := begin(r.sender("lab/p", usual()))
	await(t, "the alarm", func() bool { return !r.healthy() })
	close(hung)
	check(t, wait())
	await(t, "its end", r.healthy)
}

func TestABadReloadChangesNothing(t *testing.T) {
	r := newRig(t)
	r.config.MaxMemory, r.config.TokenFile = 77, filepath.Join(t.TempDir(), "missing")
	if r.reconfigure() == nil || !r.alarmed(alarm.Reload) || r.Status().MemoryBudgetBytes != config.Default().MaxMemory<<20 {
		t.Errorf("after a bad reload: %+v", r.Status())
	}
	state := r.config.State
	r.config.TokenFile, r.config.State, r.config.LogLevel = "", t.TempDir(), "debug"
	if r.reconfigure() != nil || r.alarmed(alarm.Reload) || r.Status().MemoryBudgetBytes != 77<<20 {
		t.Errorf("after a good reload: %+v", r.Status())
	}
	r.config.State = state
	check(t, r.send("lab/p", usual()))
	if r.wantUndisturbed(); !strings.Contains(r.logged.String(), "needs a restart") || !strings.Contains(r.logged.String(), "tile committed") {
		t.Error("no word of the state, or no debugging")
	}
}

func TestStatusShowsLinks(t *testing.T) {
	r := newRig(t)
	finish := r.hold("lab/p", usual())
	await(t, "all that was sent", func() bool { return r.Status().Links[0].Lines == testLines+1 })
	s := r.Status()
	if l := s.Links[0]; l.Kind != "msgp" || l.Pass != "p" || l.LastLine.IsZero() || s.Open[0].Lines+s.Open[0].Backlog != testLines/2 {
		t.Errorf("%+v", s)
	}
	check(t, finish())
	for range 3 {
		_ = r.send("lab/no good", usual())
	}
	await(t, "the links' ends", func() bool { return r.connections.Load() == 0 })
	if s = r.Status(); len(s.Links) != 2 || s.Links[0].State == s.Links[1].State || strings.Count(r.logged.String(), "link ended") != 1 {
		t.Errorf("one closed link and one failed, logged once, are wanted: %+v", s.Links)
	}
}

func TestRatesAreThoseOfTheLastPeriod(t *testing.T) {
	var m meter
	for i, count := range []int64{100, 1100, 1560} {
		m.read(count, time.Unix(int64(2*i), 0))
	}
	if m.perSecond != 230 {
		t.Errorf("%g lines a second", m.perSecond)
	}
}

func TestASenderThatCannotWaitRaisesAnAlarm(t *testing.T) {
	var slow atomic.Bool
	slow.Store(true)
	r := newRig(t, tap(func(step string) error {
		for step == "write" && slow.Load() {
			time.Sleep(time.Millisecond)
		}
		return nil
	}))
	defer slow.Store(false)
	f := r.feed("lab/p", stream.Lossy)
	defer f.Close()
	for i := range 2 * 2000 {
		check(t, f.Push(stream.Line{Detector: stream.Detector(i % 2), Number: i / 2, Pixels: usual()[i%2].lines[i/2%testLines]}))
	}
	await(t, "the alarm", func() bool { return r.alarmed("dropping") })
	if taken, dropped := r.metric("lines_total"), r.metric("dropped_lines_total"); dropped == 0 || taken+dropped != 2000 {
		t.Errorf("%g lines taken and %g dropped", taken, dropped)
	}
}

// python returns a command of Debian's Python, or skips the test if that lacks a module.
func python(t *testing.T, module string, args ...string) *exec.Cmd {
	const program = "/usr/bin/python3"
	if err := exec.Command(program, "-c", "import "+module).Run(); err != nil && os.Getenv("HSREGD_INTEROP") != "1" {
		t.Skipf("Python's %s is missing", module)
	}
	return exec.CommandContext(t.Context(), program, append([]string{"-B"}, args...)...)
}

func TestMetrics(t *testing.T) {
	r := newRig(t)
	check(t, r.send("lab/p", usual()))
	finish := r.hold("lab/q", other())
	if r.metric("open_passes") != 1 || r.metric("queue_depth_lines") == 0 || r.metric("memory_reserved_bytes") == 0 {
		t.Error("the open pass does not show")
	}
	check(t, errors.Join(finish(), r.send("lab/p", usual())))
	for series, want := range map[string]float64{
		`lines_total{detector="vnir",instrument="lab"}`: 800, "durable_lines_total": 800, "gaps_total": 0, "queue_depth_lines": 0,
		`passes_total{instrument="lab",result="complete"}`: 2, "tile_latency_seconds_count": 12, "calibration_version": 1,
		`tile_latency_seconds_bucket{instrument="lab",le="+Inf"}`: 12,
	} {
		if got := r.metric(series); got != want {
			t.Errorf("%s is %g, want %g", series, got, want)
		}
	}
	if residual, age := r.metric("residual_pixels"), r.metric("calibration_age_seconds"); residual <= 0 || residual > 1 || age <= 0 || age > 3600 {
		t.Errorf("a residual of %g px, and a calibration %g s old", residual, age)
	}

	_, page := r.call("GET", "/metrics")
	manual, err := os.ReadFile("../../../../docs/reference/operations.md")
	check(t, err)
	families := strings.Split(page, "# TYPE hsregd_")[1:]
	for _, family := range families {
		if name := strings.Fields(family)[0]; !strings.Contains(string(manual), "`"+name+"`") {
			t.Errorf("the operations page lacks %s", name)
		}
	}
	parser := python(t, "prometheus_client", "-c", `import sys, prometheus_client.parser as p
for family in p.text_string_to_metric_families(sys.stdin.read()): print(family.type)`)
	parser.Stdin = strings.NewReader(page)
	types, err := parser.CombinedOutput()
	if err != nil || len(strings.Fields(string(types))) != len(families) || strings.Count(string(types), "histogram") != 1 {
		t.Errorf("Prometheus's parser: %v: %s", err, types)
	}
}

func TestThePythonSenderStreamsAndResumes(t *testing.T) {
	const token = "0123456789abcdef"
	r, bare := newRig(t, func(r *rig) { r.config.Token = token }), usual()
	args := []string{"../../../../docs/examples/sender.py", r.FeedAddress(), "lab", "p"}
	for d, shape := range []string{"32x7", "32x5"} {
		path, f := filepath.Join(t.TempDir(), "lines"), bare[d].info.Format
		var all []byte
		for _, line := range bare[d].lines {
			all = append(all, line...)
		}
		check(t, os.WriteFile(path, all, 0o666))
		args, bare[d].info.Format = append(args, path, shape), stream.Format{Samples: f.Samples, Bands: f.Bands, Type: f.Type}
	}
	if out, err := python(t, "msgpack", args...).CombinedOutput(); err == nil || !strings.Contains(string(out), "refused: the token") {
		t.Errorf("without a token: %v: %s", err, out)
	}
	t.Setenv("HSREGD_TOKEN", token)
	half := r.sender("lab/p", bare.cutAt(300, func() bool { return r.durable("lab/p") > 0 }))
	half.Hello.Token = token
	if err := send(half); !errors.Is(err, errCut) {
		t.Fatal(err)
	}
	for _, name := range []string{"p", "p", "whole"} {
		args[3] = name
		if out, err := python(t, "msgpack", args...).CombinedOutput(); err != nil || string(out) != "400 lines are durable\n" {
			t.Fatalf("%v: %s", err, out)
		}
		r.cubeOf("lab/"+name, bare)
	}
}

func TestNoNameCanForgeALineOfTheLog(t *testing.T) {
	const name = "x\x1b[2J\u009b\r\nforged"
	for _, format := range []string{"journal", "text"} {
		file, err := os.Create(filepath.Join(t.TempDir(), "log"))
		check(t, err)
		log := NewLog(file, format)
		log.Warn().Str("pass", name).Strs("files", []string{name}).Err(errors.New(name)).Msg(name)
		fmt.Fprintln(FatalLog(file, format), name)
		got, err := os.ReadFile(file.Name())
		check(t, errors.Join(err, file.Close()))
		if strings.ContainsAny(string(got), "\x1b\u009b\r") || regexp.MustCompile(`(?m)^(<\d>)?forged`).Match(got) {
			t.Errorf("%s: %q", format, got)
		}
	}
}

func TestLogsSuitTheirReader(t *testing.T) {
	for format, want := range map[string]string{
		"journal": "<4>link ended peer=\"a\\nb\"\n", "text": " WRN link ended peer=\"a\\nb\"\n", "auto": `{"level":"warn","peer":"a\nb","time":`,
	} {
		file, err := os.Create(filepath.Join(t.TempDir(), "log"))
		check(t, err)
		log := NewLog(file, format)
		log.Warn().Str("peer", "a\nb").Msg("link ended")
		got, err := os.ReadFile(file.Name())
		if check(t, errors.Join(err, file.Close())); !strings.Contains(string(got), want) {
			t.Errorf("%s: %q", format, got)
		}
	}
}
