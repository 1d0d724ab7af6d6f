package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

// smallPass holds the flags of a simulated pass of a few tiles.
var smallPass = []string{"--instrument", "lab", "--sim", "omega", "--lines", "700", "--swir-bands", "7", "--vnir-bands", "5"}

func noError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func mustRun(t testing.TB, args ...string) string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), "hsregd", args...).CombinedOutput()
	if err != nil {
		t.Fatalf("hsregd %s: %v: %s", args, err, out)
	}
	return string(out)
}

// station is a folder with a daemon's state and its Unix sockets.
type station string

func newStation(t testing.TB) station {
	dir, err := os.MkdirTemp("", "hsregd") // a socket's name must be short
	noError(t, err)
	t.Cleanup(func() { noError(t, os.RemoveAll(dir)) })
	return station(dir)
}

func (s station) path(name ...string) string { return filepath.Join(string(s), filepath.Join(name...)) }

// serve returns the command of a daemon, to be run by another program if one is given.
func (s station) serve(t testing.TB, by ...string) *exec.Cmd {
	args := append(by, "hsregd", "serve", "--state", s.path("state"), "--feed", s.path("feed"), "--http", s.path("http"))
	cmd := exec.CommandContext(t.Context(), args[0], args[1:]...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	return cmd
}

func (s station) replay(pass string, more ...string) []string {
	return append(append([]string{"replay", "--feed", s.path("feed"), "--pass", pass}, smallPass...), more...)
}

// launch starts a daemon, and returns a function that waits for its log to say something.
func launch(t testing.TB, cmd *exec.Cmd) (says func(text string)) {
	pipe, err := cmd.StderrPipe()
	noError(t, errors.Join(err, cmd.Start()))
	log, all := bufio.NewScanner(pipe), ""
	says = func(text string) {
		t.Helper()
		for log.Scan() {
			if all += log.Text() + "\n"; strings.Contains(log.Text(), text) {
				return
			}
		}
		t.Fatalf("the daemon ended without saying %q:\n%s", text, all)
	}
	says("ready")
	return says
}

func terminate(t testing.TB, cmd *exec.Cmd) {
	t.Helper()
	noError(t, errors.Join(syscall.Kill(-cmd.Process.Pid, syscall.SIGTERM), cmd.Wait()))
}

func TestServeAsSystemdRunsIt(t *testing.T) {
	s := newStation(t)
	notices, err := net.ListenPacket("unixgram", s.path("notify"))
	noError(t, errors.Join(err, os.WriteFile(s.path("c.toml"), []byte("max_memory = 100"), 0o666)))
	defer closeInput(notices)
	hears := func(text string) {
		t.Helper()
		noError(t, notices.SetDeadline(time.Now().Add(time.Minute)))
		for message, n := make([]byte, 4096), 0; !bytes.Contains(message[:n], []byte(text)); {
			n, _, err = notices.ReadFrom(message)
			noError(t, err)
		}
	}
	cmd := s.serve(t, "sh", "-c", `LISTEN_PID=$$ exec "$@"`, "sh")
	cmd.Env = append(os.Environ(), "NOTIFY_SOCKET="+s.path("notify"), "WATCHDOG_USEC=400000", "LISTEN_FDS=2", "LISTEN_FDNAMES=http:feed", "HSREGD_CONFIG="+s.path("c.toml"))
	var addresses []string
	for range 2 {
		socket, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IP{127, 0, 0, 1}})
		noError(t, err)
		file, err := socket.File()
		noError(t, errors.Join(err, socket.Close()))
		defer closeInput(file)
		cmd.ExtraFiles, addresses = append(cmd.ExtraFiles, file), append(addresses, socket.Addr().String())
	}
	early := exec.CommandContext(t.Context(), "hsregd", s.replay("p", "--feed", addresses[1])...)
	noError(t, early.Start())
	says := launch(t, cmd)
	hears("READY=1")
	hears("WATCHDOG=1")
	noError(t, early.Wait())
	if out := mustRun(t, "fields", "list", "--http", addresses[0]); !strings.Contains(out, "700") {
		t.Errorf("the API lists %s", out)
	}
	if _, err := os.Stat(s.path("feed")); err == nil {
		t.Error("a socket was opened beside the one that was handed over")
	}

	noError(t, errors.Join(os.WriteFile(s.path("c.toml"), []byte("max_memroy = 200"), 0o666), cmd.Process.Signal(syscall.SIGHUP)))
	hears("100 MiB; ALARM: reload")
	says("did you mean")
	noError(t, errors.Join(os.WriteFile(s.path("c.toml"), []byte("max_memory = 200"), 0o666), cmd.Process.Signal(syscall.SIGHUP)))
	hears("RELOADING=1")
	hears("200 MiB")

	second := s.serve(t)
	if out, _ := second.CombinedOutput(); second.ProcessState.ExitCode() != 1 || !bytes.Contains(out, []byte("another daemon")) {
		t.Errorf("a second daemon: %v: %s", second.ProcessState, out)
	}
	noError(t, cmd.Process.Signal(syscall.SIGTERM))
	hears("STOPPING=1")
	noError(t, cmd.Wait())
}

// A kill cannot show a missing sync, since the kernel keeps what was written. The system calls can.
func TestTheOrderOfSyncsAsTheKernelSeesIt(t *testing.T) {
	if out, err := exec.Command("strace", "true").CombinedOutput(); err != nil && (len(out) > 0 || os.Getenv("HSREGD_INTEROP") != "1") {
		t.Skipf("strace is missing, or may not trace here: %v", err)
	}
	s := newStation(t)
	cmd := s.serve(t, "strace", "-fy", "-s0", "-o", s.path("trace"), "-e", "trace=write,pwrite64,pwritev,fsync,fdatasync,/^rename")
	launch(t, cmd)
	mustRun(t, s.replay("p")...)
	terminate(t, cmd)
	trace, err := os.ReadFile(s.path("trace"))
	noError(t, err)

	// A small letter is a write, and a capital a sync: of the cube, the quality raster, its header, the cube's header, a header
	// that is not yet whole and so has no name, their folder, each detector's checksums and the database. r and s rename a header.
	letters := map[string]string{
		"cube.img": "c", "quality.img": "q", "quality.hdr": "i", "cube.hdr": "h", ".*.partial": "n", "#*": "n",
		"p": "f", "swir.crc": "x", "vnir.crc": "y", "hsregd.db": "d",
	}
	var steps string
	for _, call := range regexp.MustCompile(`(?m)^\d+ +(\w+)\(\w+<([^>]*)>(.*)`).FindAllStringSubmatch(string(trace), -1) {
		step := ""
		for name, letter := range letters {
			if is, _ := filepath.Match(name, filepath.Base(call[2])); is {
				step = letter
			}
		}
		switch {
		case strings.HasPrefix(call[1], "rename") && strings.Contains(call[3], "/cube.hdr"):
			step = "r"
		case strings.HasPrefix(call[1], "rename"):
			step = "s"
		case strings.HasSuffix(call[1], "sync"):
			step = strings.ToUpper(step)
		}
		steps += step
	}
	// The next tile's lines are written meanwhile, and the files beside the cube are synced at once, so each has its own order.
	for only, order := range map[string]string{
		"cCdD":    `^[dD]*c[^Cd]*C([^C]*C){2}[dD]+$`,
		"CqQdD":   `^[dD]*(Cq+Q[dD]*dD){3}$`,
		"ChHrdD":  `^[dD]*r(C(hH|r)[dD]*dD){3}$`,
		"CXdD":    `^[dD]*(CX[dD]*dD){3}$`,
		"CYdD":    `^[dD]*(CY[dD]*dD){3}$`,
		"Qis":     `^s(Q[is]){3}$`,
		"CrsFdD":  `^[dD]*F*rFFsFF(C(|rsFF|srFF|rFsF|sFrF)[dD]*dD){3}$`,
		"CnNrsdD": `^[dD]*nNrnNs(C(|n[nNrs]{5})[dD]*dD){3}$`,
	} {
		if own := regexp.MustCompile("[^"+only+"]").ReplaceAllString(steps, ""); !regexp.MustCompile(order).MatchString(own) {
			t.Errorf("the steps %s were %s, among %s", only, own, steps)
		}
	}
}

// The kernel itself refuses the write here, by a limit on the size of files.
func TestAWriteThatTheKernelRefuses(t *testing.T) {
	s, calm := newStation(t), newStation(t)
	many := []string{"--swir-bands", "60", "--vnir-bands", "60"}
	cmd := s.serve(t, "sh", "-c", fmt.Sprintf(`ulimit -f %d; exec "$@"`, 3<<20/512), "sh")
	says := launch(t, cmd)
	out, err := exec.Command("hsregd", s.replay("p", append(many, "--retry", "0s")...)...).CombinedOutput()
	if err == nil || !bytes.Contains(out, []byte("file too large")) {
		t.Fatalf("%v: %s", err, out)
	}
	says("disk is full or failing")
	terminate(t, cmd)
	for _, s := range []station{s, calm} {
		cmd := s.serve(t)
		launch(t, cmd)
		mustRun(t, s.replay("p", many...)...)
		terminate(t, cmd)
	}
	s.wantSameAs(t, calm)
}
