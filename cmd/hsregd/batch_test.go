//go:build linux

package main

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sys/unix"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/batch"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/broker/brokertest"
	"github.com/hsregd/hsregd/stream/field"
)

var (
	passCount = flag.Int("passes", 7, "how many passes TestWorkersWriteWhatOneMachineDoes has")
	jobCount  = flag.Int("tiny-jobs", 60, "how many jobs TestManyTinyJobs has")
)

// simulateInto writes a small pass with a steady instrument. The flags are further ones of simulate.
func simulateInto(t testing.TB, folder string, seed int, flags ...string) {
	t.Helper()
	args := strings.Fields("simulate enmap --swir-samples 96 --vnir-samples 96 --swir-bands 6 --vnir-bands 5 --lines 160 --lag 3.4 --jitter 0 --relief 0")
	mustRun(t, append(append(args, "--seed", fmt.Sprint(seed), "--out", folder), flags...)...)
}

// sumsOf returns a digest of each file under a folder, hidden ones included.
func sumsOf(t *testing.T, folder string) map[string]string {
	sums := map[string]string{}
	noError(t, fs.WalkDir(os.DirFS(folder), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var content []byte
			content, err = os.ReadFile(filepath.Join(folder, path))
			sums[path] = fmt.Sprintf("%x", sha256.Sum256(content))
		}
		return err
	}))
	return sums
}

// fieldError returns the RMS distance between two fields, in pixels.
func fieldError(t *testing.T, paths ...string) float64 {
	var readers [2]*field.Reader
	for i, path := range paths {
		r, err := field.Open(path)
		noError(t, err)
		defer closeInput(r)
		readers[i] = r
	}
	info := readers[0].Info()
	a, b := calib.NewRow(info.Samples), calib.NewRow(info.Samples)
	var sum float64
	for line := range info.Lines {
		noError(t, errors.Join(readers[0].ReadRow(a, line), readers[1].ReadRow(b, line)))
		for x := range a.DX {
			distance := math.Hypot(float64(a.DX[x]-b.DX[x]), float64(a.DY[x]-b.DY[x]))
			sum += distance * distance
		}
	}
	return math.Sqrt(sum / float64(info.Samples*info.Lines))
}

// batchRun is a batch that has been started.
type batchRun struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
}

func startBatch(t *testing.T, in, out string, flags ...string) *batchRun {
	r := &batchRun{Cmd: exec.CommandContext(t.Context(), "hsregd", append([]string{"batch", in, "--out", out, "--json"}, flags...)...)}
	r.Stdout, r.Stderr = &r.stdout, &r.stderr
	noError(t, r.Start())
	return r
}

// table waits for the batch, and checks its exit status.
func (r *batchRun) table(t *testing.T, status int) (table batch.Table) {
	t.Helper()
	timeout := time.AfterFunc(5*time.Minute+time.Duration(*passCount+*jobCount)*time.Second, func() { _ = r.Process.Kill() })
	defer timeout.Stop()
	_ = r.Wait() // the status tells
	if r.ProcessState.ExitCode() != status || json.Unmarshal(r.stdout.Bytes(), &table) != nil {
		t.Fatalf("the batch ended with %v, want status %d and a table:\n%s", r.ProcessState, status, &r.stderr)
	}
	return table
}

// logEntry is a line of a worker's log.
type logEntry struct {
	Message, Pass, Phase string
	Delivery             int
	Landlock             bool
	worker               *os.Process
}

// startWorker starts a worker that lives as long as the test, sends its log to a channel, and returns its first line.
func startWorker(t *testing.T, log chan<- logEntry, flags ...string) logEntry {
	cmd := exec.CommandContext(t.Context(), "hsregd", append([]string{"worker"}, flags...)...)
	cmd.Env = append(os.Environ(), "TMPDIR="+t.TempDir())
	pipe, err := cmd.StderrPipe()
	noError(t, errors.Join(err, cmd.Start()))
	t.Cleanup(func() { _ = cmd.Wait() }) // it has been killed
	lines := bufio.NewScanner(pipe)
	read := func() (entry logEntry, ok bool) {
		ok = lines.Scan() && json.Unmarshal(lines.Bytes(), &entry) == nil
		entry.worker = cmd.Process
		return entry, ok
	}
	for entry, ok := read(); ok; entry, ok = read() {
		if entry.Message == "ready" {
			go func() {
				for entry, ok := read(); ok; entry, ok = read() {
					log <- entry
				}
			}()
			return entry
		}
	}
	t.Fatalf("the worker ended with %s", lines.Text())
	return logEntry{}
}

func awaitEntry(t *testing.T, log <-chan logEntry, what string, wanted func(logEntry) bool) logEntry {
	t.Helper()
	for {
		select {
		case entry := <-log:
			if wanted(entry) {
				return entry
			}
		case <-time.After(5 * time.Minute):
			t.Fatalf("no worker logged %s", what)
		}
	}
}

// watchArrivals makes a folder, and returns a function that counts how often each name has appeared in it.
func watchArrivals(t *testing.T, folder string) func() map[string]int {
	noError(t, os.Mkdir(folder, 0o777))
	watcher, err := unix.InotifyInit1(unix.IN_NONBLOCK | unix.IN_CLOEXEC)
	noError(t, err)
	t.Cleanup(func() { noError(t, unix.Close(watcher)) })
	// The kernel merges equal events that follow each other, so departures are watched too.
	_, err = unix.InotifyAddWatch(watcher, folder, unix.IN_CREATE|unix.IN_MOVE|unix.IN_DELETE)
	noError(t, err)
	return func() map[string]int {
		events := make([]byte, 1<<20)
		n, err := unix.Read(watcher, events)
		noError(t, err)
		counts := map[string]int{}
		for events = events[:n]; len(events) > 0; {
			var event unix.InotifyEvent
			size, err := binary.Decode(events, binary.NativeEndian, &event)
			noError(t, err)
			if event.Mask&(unix.IN_CREATE|unix.IN_MOVED_TO) != 0 {
				counts[strings.TrimRight(string(events[size:][:event.Len]), "\x00")]++
			}
			events = events[size+int(event.Len):]
		}
		return counts
	}
}

// Of the passes, the first and every fifth is at night, the second is from a camera that has been knocked, and the third is cut short.
func TestWorkersWriteWhatOneMachineDoes(t *testing.T) {
	server, root := brokertest.Start(t), t.TempDir()
	in, local, shared := filepath.Join(root, "in"), filepath.Join(root, "local"), filepath.Join(root, "shared")
	const knocked, broken = 1, 2
	for i := range *passCount {
		var flags []string
		if i%5 == 0 {
			flags = []string{"--scene", "night"}
		} else if i == knocked {
			flags = []string{"--shift", "-4"}
		}
		simulateInto(t, filepath.Join(in, fmt.Sprintf("p%03d", i)), i+1, flags...)
	}
	noError(t, os.Truncate(filepath.Join(in, "p002", "vnir.img"), 5000))

	var worst [2]float64
	for i, row := range startBatch(t, in, local).table(t, 1).Passes {
		night := i%5 == 0
		if (row.Verdict == batch.Failed) != (i == broken) || row.Taught != (!night && i != knocked && i != broken) {
			t.Errorf("pass %d: %+v", i, row)
		}
		if i == broken {
			continue
		}
		off := fieldError(t, filepath.Join(local, row.Pass, "field.hdr"), filepath.Join(in, row.Pass, "truth.hdr"))
		if off > 0.15 || row.Verdict != "good" {
			t.Errorf("%s is %s, and %.3f px off: %s", row.Pass, row.Verdict, off, row.Why())
		}
		worst[min(i%5, 1)] = max(worst[min(i%5, 1)], off)
	}
	t.Logf("the worst field is %.3f px off at night, and %.3f px by day", worst[0], worst[1])

	log, arrivals := make(chan logEntry, 100**passCount), watchArrivals(t, shared)
	victim := startWorker(t, log, "--nats", server.URL, "--root", root).worker
	run := startBatch(t, in, shared, "--nats", server.URL, "--ack-wait", "2s")
	// Wherever the kills land, the result must be the same. Mostly they land in this job.
	awaitEntry(t, log, "a job to write", func(e logEntry) bool { return e.Message == "started" && e.Phase == "write" })
	noError(t, victim.Kill())
	server.Restart()
	for range 2 {
		startWorker(t, log, "--nats", server.URL, "--root", root)
	}
	table := run.table(t, 1)

	if diff := cmp.Diff(sumsOf(t, local), sumsOf(t, shared)); diff != "" {
		t.Errorf("the workers' files differ:\n%s", diff)
	}
	counts := arrivals()
	for _, row := range table.Passes {
		if row.Verdict != batch.Failed && counts[row.Pass] != 1 {
			t.Errorf("%s appeared %d times", row.Pass, counts[row.Pass])
		}
	}
}

func TestAKilledBatchResumes(t *testing.T) {
	root := t.TempDir()
	in, calm, out := filepath.Join(root, "in"), filepath.Join(root, "calm"), filepath.Join(root, "out")
	for i := range 4 {
		simulateInto(t, filepath.Join(in, fmt.Sprint("p", i)), i+1)
	}
	startBatch(t, in, calm, "--jobs", "3").table(t, 0)

	killed := exec.CommandContext(t.Context(), "hsregd", "batch", in, "--out", out)
	pipe, err := killed.StderrPipe()
	noError(t, errors.Join(err, killed.Start()))
	for lines := bufio.NewScanner(pipe); lines.Scan() && !strings.HasPrefix(lines.Text(), "write 1/"); {
	}
	_ = killed.Process.Kill() // it may have ended
	_ = killed.Wait()
	before, err := os.Stat(filepath.Join(out, "p0", "cube.img"))
	noError(t, err)

	resumed := startBatch(t, in, out)
	resumed.table(t, 0)
	after, err := os.Stat(filepath.Join(out, "p0", "cube.img"))
	if err != nil || !after.ModTime().Equal(before.ModTime()) || !strings.Contains(resumed.stderr.String(), "learn: 4 done before") {
		t.Errorf("finished work was redone (%v):\n%s", err, &resumed.stderr)
	}
	if diff := cmp.Diff(sumsOf(t, calm), sumsOf(t, out)); diff != "" {
		t.Errorf("the files differ from those of an undisturbed batch:\n%s", diff)
	}
}

// usage returns a process's resident memory in MiB, and the processor time that it has had.
func usage(t *testing.T, p *os.Process) (resident float64, used time.Duration) {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.Pid))
	noError(t, err)
	fields := strings.Fields(string(text))
	var user, system, pages int
	_, err = fmt.Sscan(fields[13]+" "+fields[14]+" "+fields[23], &user, &system, &pages)
	noError(t, err)
	return float64(pages*os.Getpagesize()) / (1 << 20), time.Duration(user+system) * 10 * time.Millisecond
}

// Each pass is two jobs: one learns from it and one writes it.
func TestManyTinyJobs(t *testing.T) {
	server, root := brokertest.Start(t), t.TempDir()
	model, in := filepath.Join(root, "model"), filepath.Join(root, "in")
	simulateInto(t, model, 1, strings.Fields("--swir-samples 40 --vnir-samples 40 --swir-bands 2 --vnir-bands 2 --lines 48 --lag 1")...)
	noError(t, os.Mkdir(in, 0o777))
	for i := range *jobCount / 2 {
		noError(t, os.Symlink(model, filepath.Join(in, fmt.Sprintf("p%05d", i))))
	}
	log := make(chan logEntry, 4**jobCount)
	worker := startWorker(t, log, "--nats", server.URL, "--root", root).worker
	start := time.Now()
	run := startBatch(t, in, filepath.Join(root, "out"), "--nats", server.URL)
	// The least memory in each tenth of the jobs is what the worker keeps, and the rest is garbage.
	var least [10]float64
	for i := range *jobCount / 2 * 2 {
		awaitEntry(t, log, "a finished job", func(e logEntry) bool { return e.Message == "done" })
		resident, _ := usage(t, worker)
		if tenth := &least[i*10 / *jobCount]; *tenth == 0 || resident < *tenth {
			*tenth = resident
		}
	}
	table := run.table(t, 0)
	if len(table.Passes) != *jobCount/2 {
		t.Errorf("the table has %d passes", len(table.Passes))
	}
	if least[9] > least[2]+32 {
		t.Errorf("the worker's memory grows: %.0f MiB", least)
	}
	_, working := usage(t, worker)
	jobs, state := time.Duration(*jobCount), run.ProcessState
	t.Logf("a job takes %v, and of processor time %v in the worker and %v in the batch", time.Since(start)/jobs, working/jobs, (state.UserTime()+state.SystemTime())/jobs)
	t.Logf("the worker holds %.0f MiB in each tenth of the jobs, and the batch at most %d MiB", least, state.SysUsage().(*syscall.Rusage).Maxrss>>10)
}

func TestWorkerKeepsToItsRoots(t *testing.T) {
	cert, key := brokertest.Certificate(t)
	server := brokertest.Start(t, "--tlsverify", "--tlscert", cert, "--tlskey", key, "--tlscacert", cert, "--user", "lab", "--pass", "sesame")
	login := []string{"--nats", strings.Replace(server.URL, "nats://", "tls://lab:sesame@", 1), "--nats-ca", cert, "--nats-cert", cert, "--nats-key", key}
	root, elsewhere := t.TempDir(), t.TempDir()
	in, out := filepath.Join(root, "in"), filepath.Join(root, "out")
	simulateInto(t, filepath.Join(in, "plain"), 1)
	simulateInto(t, elsewhere, 2)
	noError(t, os.Symlink(elsewhere, filepath.Join(in, "linked")))
	simulateInto(t, filepath.Join(in, "pixels"), 3)
	pixels := filepath.Join(in, "pixels", "vnir.img")
	relative, err := filepath.Rel(filepath.Dir(pixels), filepath.Join(elsewhere, "vnir.img"))
	noError(t, errors.Join(err, os.Remove(pixels), os.Symlink(relative, pixels)))
	if _, err := exec.LookPath("gdal_translate"); err == nil {
		// GDAL goes by the content of a file, and this one only names another.
		virtual := filepath.Join(in, "virtual")
		simulateInto(t, virtual, 4)
		noError(t, errors.Join(os.Remove(filepath.Join(virtual, "vnir.hdr")), os.Remove(filepath.Join(virtual, "vnir.img"))))
		noError(t, exec.Command("gdal_translate", "-of", "VRT", filepath.Join(elsewhere, "vnir.img"), filepath.Join(virtual, "vnir.img")).Run())
		_ = os.Remove(filepath.Join(virtual, "vnir.img.aux.xml")) // there may be none
	}
	startWorker(t, make(chan logEntry, 1000), append(login, "--root", root)...)
	outside := startBatch(t, in, filepath.Join(elsewhere, "out"), login...)

	for _, row := range startBatch(t, in, out, login...).table(t, 1).Passes {
		refused := row.Verdict == batch.Failed && strings.Contains(row.Why(), "leads outside")
		if refused == (row.Pass == "plain") {
			t.Errorf("%s is %s: %s", row.Pass, row.Verdict, row.Why())
		}
	}
	if table := outside.table(t, 1); table.Counts[batch.Failed] != len(table.Passes) {
		t.Errorf("a worker wrote outside its roots: %+v", table)
	}
	for path := range sumsOf(t, out) {
		content, err := os.ReadFile(filepath.Join(out, path))
		if err != nil || bytes.Contains(content, []byte("sesame")) {
			t.Errorf("%s holds the password (%v)", path, err)
		}
	}
}
