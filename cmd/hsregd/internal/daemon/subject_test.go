package daemon

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
)

// This file runs the daemon of TestRandomSequences in a process of its own, so that it can really be killed.

// subjectHome, in the environment, makes the test that daemon. It names the folder of its state and its deliveries.
const subjectHome = "HSREGD_TEST_SUBJECT_HOME"

// beSubject runs a daemon, prints its addresses, and obeys the lines of its standard input:
//
//	retain BYTES 0     sweeps once, with that limit
//	die STEPS MICROS   has it killed so long after so many more writes, syncs, commits and lines of its log
func beSubject(t *testing.T, home string) {
	var steps, delay atomic.Int64
	step := func(string) error {
		if steps.Add(-1) == 0 {
			self, _ := os.FindProcess(os.Getpid())
			if delay.Load() == 0 {
				_ = self.Kill()
			}
			time.AfterFunc(time.Duration(delay.Load())*time.Microsecond, func() { _ = self.Kill() })
		}
		return nil
	}
	r := planRig(t, tap(step))
	c := r.config
	c.State, c.TileLines, c.MaxLag, c.Skew, c.Workers = filepath.Join(home, "state"), 64, 2, 8, 1
	c.Watch = []config.Watch{{Instrument: "lab", Folder: filepath.Join(home, "in"), Settle: config.Duration{Duration: time.Millisecond}}}
	d, err := start(c, zerolog.New(os.Stderr).Hook(zerolog.HookFunc(func(*zerolog.Event, zerolog.Level, string) { _ = step("log") })), r.harness)
	check(t, err)
	fmt.Println(d.FeedAddress(), d.HTTPAddress())
	for orders := bufio.NewReader(os.Stdin); ; fmt.Println("ok") {
		var order string
		var a, b int64
		if _, err := fmt.Fscanln(orders, &order, &a, &b); err != nil {
			break
		}
		if order == "retain" {
			d.retention.Sweep(d.ctx, 0, float64(a)/(1<<30))
		} else {
			delay.Store(b)
			steps.Store(a)
		}
	}
	check(t, d.Close())
}

// subject is that process, as the test sees it.
type subject struct {
	process    *os.Process
	orders     io.WriteCloser
	answers    *bufio.Reader
	feed, http string
	client     http.Client
	// ended is closed once the process is gone. crashed then says that it failed by itself.
	ended   chan struct{}
	crashed bool
}

func startSubject(t *testing.T, home string, log io.Writer) *subject {
	cmd := exec.Command(os.Args[0], "-test.run=^TestRandomSequences$")
	cmd.Env, cmd.Stderr = append(os.Environ(), subjectHome+"="+home, "TMPDIR="+home, "GORACE=halt_on_error=1 atexit_sleep_ms=0"), log
	orders, err := cmd.StdinPipe()
	check(t, err)
	answers, output, err := os.Pipe()
	check(t, err)
	cmd.Stdout = output
	check(t, cmd.Start())
	check(t, output.Close())
	s := &subject{process: cmd.Process, orders: orders, answers: bufio.NewReader(answers), ended: make(chan struct{})}
	s.client = http.Client{Transport: new(http.Transport), Timeout: time.Minute}
	go func() {
		s.crashed = cmd.Wait() != nil && cmd.ProcessState.Exited()
		close(s.ended)
	}()
	t.Cleanup(func() {
		s.kill()
		if _ = answers.Close(); s.crashed {
			t.Error("the daemon has crashed")
		}
	})
	line, _ := s.answers.ReadString('\n')
	if _, err := fmt.Sscanln(line, &s.feed, &s.http); err != nil {
		rest, _ := io.ReadAll(s.answers)
		t.Fatalf("the daemon does not start: %s%s", line, rest)
	}
	return s
}

func (s *subject) order(order string, a, b int64) error {
	fmt.Fprintln(s.orders, order, a, b)
	_, err := s.answers.ReadString('\n')
	return err
}

func (s *subject) kill() {
	_ = s.process.Kill()
	<-s.ended
}

// stop has the daemon close in good order.
func (s *subject) stop() {
	_ = s.orders.Close()
	<-s.ended
}

// call makes a call of the API. An error says that there was no answer.
func (s *subject) call(method, path string) (status int, body []byte, err error) {
	request, err := http.NewRequest(method, "http://"+s.http+api.Prefix+path, nil)
	if err != nil {
		return 0, nil, err
	}
	response, err := s.client.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer func() { _ = response.Body.Close() }()
	body, err = io.ReadAll(response.Body)
	return response.StatusCode, body, err
}

// ask decodes the answer to a call that must succeed.
func ask[T any](s *subject, path string) (answer T, err error) {
	status, body, err := s.call(http.MethodGet, path)
	if err == nil && status != http.StatusOK {
		err = fmt.Errorf("%s: status %d: %s", path, status, body)
	}
	if err == nil {
		err = json.Unmarshal(body, &answer)
	}
	return answer, err
}
