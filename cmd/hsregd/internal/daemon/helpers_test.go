package daemon

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/wire"
)

// testLines makes six of the tests' tiles, and is more than their rings hold.
const testLines = 400

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// skipIfShort leaves out a test that sends many passes.
func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("it sends many passes")
	}
}

// await waits for something that is bound to happen.
func await(t testing.TB, what string, happened func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !happened(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("never happened: %s", what)
		}
	}
}

// transcript is a log that can be read while it is written.
type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (l *transcript) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *transcript) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// rig is a daemon under test, which can be restarted on the same state.
type rig struct {
	*Daemon
	t       testing.TB
	config  *config.Config
	harness harness
	logged  transcript
}

// planRig returns a rig whose daemon is still to be started.
func planRig(t testing.TB, changes ...func(*rig)) *rig {
	r := &rig{t: t, config: config.Default(), harness: newHarness()}
	c := r.config
	c.State, c.Feed, c.HTTP = t.TempDir(), []string{"127.0.0.1:0"}, "127.0.0.1:0"
	c.TileLines, c.MaxLag, c.Skew, c.SilenceTimeout.Duration = 96, 12, 24, time.Hour
	r.harness.tick, r.harness.chores, r.harness.store.NoSync = 2*time.Millisecond, 5*time.Millisecond, true
	for _, change := range changes {
		change(r)
	}
	return r
}

// newRig starts a daemon, after changes to its settings.
func newRig(t testing.TB, changes ...func(*rig)) *rig {
	r := planRig(t, changes...)
	r.restart()
	t.Cleanup(func() {
		if check(t, r.Close()); r.budget.inUse() != 0 {
			t.Errorf("%d bytes of the budget were never given back", r.budget.inUse())
		}
		if t.Failed() {
			t.Log(r.logged.String())
		}
	})
	return r
}

func (r *rig) restart() {
	if r.Daemon != nil {
		check(r.t, r.Close())
	}
	d, err := start(new(*r.config), zerolog.New(&r.logged), r.harness)
	check(r.t, err)
	r.Daemon = d
}

func (r *rig) reconfigure() error {
	return r.Reload(func() (*config.Config, error) { return new(*r.config), nil })
}

func passID(name string) store.PassID {
	instrument, pass, _ := strings.Cut(name, "/")
	return store.PassID{Instrument: instrument, Name: pass}
}

// sender returns one that gives up at the first failure. name is INSTRUMENT/PASS.
func (r *rig) sender(name string, t take) *wire.Sender {
	d, err := wire.Describe(&t[0].info, &t[1].info, false)
	check(r.t, err)
	id := passID(name)
	return &wire.Sender{
		Address: r.FeedAddress(), Cubes: [2]cube.Reader{&t[0], &t[1]},
		Hello: wire.Hello{Instrument: id.Instrument, Pass: id.Name, Description: d},
	}
}

func (r *rig) send(name string, t take) error { return send(r.sender(name, t)) }

func send(s *wire.Sender) error {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	defer cancel()
	_, err := s.Send(ctx)
	return err
}

// begin sends in the background, and returns a function that waits for the result.
func begin(s *wire.Sender) func() error {
	result := make(chan error, 1)
	go func() { result <- send(s) }()
	return sync.OnceValue(func() error { return <-result })
}

// hold begins a pass, and returns when some of it is durable. The rest is sent by the function returned.
func (r *rig) hold(name string, t take) (finish func() error) {
	held := make(chan struct{})
	release := sync.OnceFunc(func() { close(held) })
	r.t.Cleanup(release)
	t[stream.SWIR].before = func(line int) error {
		if line == testLines/2 {
			<-held
		}
		return nil
	}
	wait := begin(r.sender(name, t))
	await(r.t, "a first tile", func() bool { return r.durable(name) > 0 })
	return func() error {
		release()
		return wait()
	}
}

// interrupt leaves a pass half sent and suspended.
func (r *rig) interrupt(name string, t take) {
	if err := r.send(name, t.cutAt(testLines*3/4, func() bool { return r.durable(name) > 0 })); !errors.Is(err, errCut) {
		r.t.Fatalf("the sender should have died, not: %v", err)
	}
	await(r.t, "the pass's suspension", func() bool { return len(r.Status().Open) == 0 })
}

func (r *rig) durable(name string) int {
	if p, err := r.store.Pass(passID(name)); err == nil {
		return p.Progress.Lines
	}
	return 0
}

func (r *rig) path(name, file string) string {
	return filepath.Join(api.PassDir(r.config.State, passID(name)), file)
}

func (r *rig) alarmed(name string) bool {
	return slices.ContainsFunc(r.Status().Alarms, func(a api.Alarm) bool { return a.Name == name })
}

// outcome sums up all that a pass has left: its files, its tiles and its instrument's calibration.
func (r *rig) outcome(name string) string {
	id, summary := passID(name), ""
	add := func(what string, content []byte, err error) {
		check(r.t, err)
		summary += fmt.Sprintf("%s %.4x\n", what, sha256.Sum256(content))
	}
	files, err := os.ReadDir(r.path(name, ""))
	check(r.t, err)
	for _, file := range files {
		content, err := os.ReadFile(r.path(name, file.Name()))
		add(file.Name(), content, err)
	}
	p, err := r.store.Pass(id)
	check(r.t, err)
	spans, err := r.store.Spans(id, 0, p.Progress.Lines, 0)
	check(r.t, err)
	for _, span := range spans {
		tile, err := r.store.Tile(id, span.First)
		check(r.t, err)
		content, err := tile.MarshalMsg(nil)
		add("tile", content, err)
	}
	revision, err := r.store.Calibration(id.Instrument, p.Geometry, 0)
	check(r.t, err)
	content, err := json.Marshal(revision.Calibration)
	add("calibration", content, err)
	return summary + fmt.Sprintf("%+v", p.Progress)
}

var undisturbed struct {
	sync.Mutex
	outcome string
}

// wantUndisturbed checks that lab/p is what the usual take gives when nothing goes wrong.
func (r *rig) wantUndisturbed() {
	r.t.Helper()
	undisturbed.Lock()
	defer undisturbed.Unlock()
	if undisturbed.outcome == "" {
		calm := newRig(r.t)
		check(r.t, calm.send("lab/p", usual()))
		undisturbed.outcome = calm.outcome("lab/p")
	}
	if got := r.outcome("lab/p"); got != undisturbed.outcome {
		r.t.Errorf("got\n%s\nwant\n%s", got, undisturbed.outcome)
	}
}

func wantRefusal(t testing.TB, err error, code wire.Code, says string) {
	t.Helper()
	if r, ok := errors.AsType[*wire.Refusal](err); !ok || r.Code != code || !strings.Contains(r.Reason, says) {
		t.Errorf("got %v, want a refusal as %s with %q", err, code, says)
	}
}

// call makes a request. headers holds names and values in turn.
func (r *rig) call(method, path string, headers ...string) (status int, body string) {
	request, err := http.NewRequest(method, "http://"+r.HTTPAddress()+path, nil)
	check(r.t, err)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	check(r.t, err)
	text, err := io.ReadAll(response.Body)
	check(r.t, errors.Join(err, response.Body.Close()))
	return response.StatusCode, string(text)
}

func (r *rig) wantStatus(want int, method, path string, headers ...string) {
	r.t.Helper()
	if got, body := r.call(method, path, headers...); got != want {
		r.t.Errorf("%s %s %q: status %d, want %d: %.200s", method, path, headers, got, want, body)
	}
}

// metric returns the value of the first series that starts as given.
func (r *rig) metric(series string) float64 {
	r.t.Helper()
	_, page := r.call(http.MethodGet, "/metrics")
	_, rest, _ := strings.Cut(page, "\nhsregd_"+series)
	line, _, _ := strings.Cut(rest, "\n")
	value, err := strconv.ParseFloat(line[strings.LastIndexByte(line, ' ')+1:], 64)
	if err != nil {
		r.t.Fatalf("no %s in\n%s", series, page)
	}
	return value
}

// clock runs some days behind.
type clock struct{ days atomic.Int64 }

func (c *clock) now() time.Time { return time.Now().AddDate(0, 0, -int(c.days.Load())) }
