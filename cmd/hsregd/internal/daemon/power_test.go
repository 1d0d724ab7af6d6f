package daemon

import (
	"flag"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/rs/zerolog"

	"github.com/hsregd/hsregd/stream/wire"
)

var cutCount = flag.Int("cuts", 40, "how many power cuts TestPowerCutsLoseNoAcknowledgedLine models")

const (
	// cutsPerTrace is how many power cuts are tried on one recording.
	cutsPerTrace = 20
	// tracedState, in the environment, makes the test the daemon that is recorded.
	tracedState = "HSREGD_TEST_TRACED_STATE"
	// cutLines makes three tiles.
	cutLines = 130
)

func smallTiles(state string) func(*rig) {
	return func(r *rig) { r.config.State, r.config.TileLines, r.config.Workers = state, 64, 1 }
}

// sendThroughFailures runs a daemon whose syncs are real and may fail, until it has a whole pass. After some
// failures the daemon recovers by itself, and after others it is started anew.
func sendThroughFailures(t *testing.T, state string) {
	r := planRig(t, smallTiles(state))
	r.harness.store.NoSync = false
	r.harness.probe = func(string) error { return nil }
	for try, restart := 0, true; try < 200; try++ {
		if restart {
			d, err := start(new(*r.config), zerolog.Nop(), r.harness)
			if err != nil {
				continue
			}
			r.Daemon = d
		}
		if r.send("lab/p", usual().cut(cutLines)) == nil {
			check(t, r.Close())
			return
		}
		restart = rand.IntN(2) == 0
		if restart {
			check(t, r.Close())
		}
		time.Sleep(2 * r.harness.chores)
	}
	t.Fatal("the pass never got through")
}

// recordTrace runs that daemon under strace, which fails a thread's syncs at a period that lets a tile through.
func recordTrace(t *testing.T, random *rand.Rand) (root string, calls []systemCall) {
	root, err := filepath.EvalSymlinks(t.TempDir())
	check(t, err)
	trace := filepath.Join(t.TempDir(), "trace")
	failing := func(call string, period int) string {
		return fmt.Sprintf("inject=%s:error=EIO:when=%d+%d", call, 1+random.IntN(period), period)
	}
	cmd := exec.Command("strace", "-f", "--seccomp-bpf", "-y", "-xx", "-s", "16777216", "-o", trace, "-e", "trace="+tracedCalls,
		"-e", failing("fdatasync", 8+random.IntN(6)), "-e", failing("fsync", 30+random.IntN(10)),
		os.Args[0], "-test.run=^TestPowerCuts")
	cmd.Env = append(os.Environ(), tracedState+"="+filepath.Join(root, "state"))
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	text, err := os.ReadFile(trace)
	check(t, err)
	check(t, os.Remove(trace))
	return root, parseTrace(string(text))
}

// files returns the content of every file under a folder.
func files(t *testing.T, root string) map[string][]byte {
	all, folder := map[string][]byte{}, os.DirFS(root)
	check(t, fs.WalkDir(folder, ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			all[path], err = fs.ReadFile(folder, path)
		}
		return err
	}))
	return all
}

// moments returns the calls after which a power cut could make a difference. It also shows that the trace
// is complete: a disk that loses nothing must end up with the real files.
func moments(t *testing.T, root string, calls []systemCall) (after []int) {
	m, all := newMachine(t, root), func() bool { return true }
	for i := range calls {
		if m.follow(&calls[i], all) {
			after = append(after, i)
		}
	}
	modelled := t.TempDir()
	check(t, m.root.rebuild(modelled, func() func() bool { return all }))
	if !m.acknowledged.done || !cmp.Equal(files(t, modelled), files(t, root), cmp.Comparer(slices.Equal[[]byte])) {
		t.Fatalf("the model differs from the real disk, or has missed the last ack: %+v", m.acknowledged)
	}
	return after
}

// resume starts a daemon on what a power cut has left, and has the sender finish.
func resume(t *testing.T, state string, acknowledged reply, want string) {
	r := newRig(t, smallTiles(state))
	_, err := r.store.Check(t.Context())
	check(t, err)
	if p, err := r.store.Pass(passID("lab/p")); r.durable("lab/p") < acknowledged.lines || acknowledged.done && !p.Progress.Done {
		t.Fatalf("%+v was acknowledged, and there is %+v: %v", acknowledged, p, err)
	}
	s := r.sender("lab/p", usual().cut(cutLines))
	s.OnStatus = func(s wire.Status) {
		if s.Detectors[0].Next < acknowledged.next[0] && !acknowledged.done || s.Detectors[1].Next < acknowledged.next[1] && !acknowledged.done {
			t.Errorf("after %+v, the daemon asks for lines that the sender may have discarded: %+v", acknowledged, s)
		}
	}
	check(t, send(s))
	if got := r.outcome("lab/p"); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

// The whole run is: go test ./cmd/hsregd/internal/daemon -run PowerCuts -v -cuts 2000
func TestPowerCutsLoseNoAcknowledgedLine(t *testing.T) {
	if state := os.Getenv(tracedState); state != "" {
		sendThroughFailures(t, state)
		return
	}
	skipIfShort(t)
	if out, err := exec.Command("strace", "true").CombinedOutput(); err != nil && (len(out) > 0 || os.Getenv("HSREGD_INTEROP") != "1") {
		t.Skipf("strace is missing, or may not trace here: %v", err)
	}
	calm := newRig(t, smallTiles(t.TempDir()))
	check(t, calm.send("lab/p", usual().cut(cutLines)))
	want, random := calm.outcome("lab/p"), rand.New(rand.NewPCG(5, 6))
	var cuts, failedSyncs, failedMeta int
	for cuts < *cutCount && !t.Failed() {
		root, calls := recordTrace(t, random)
		after := moments(t, root, calls)
		planned := map[int]int{after[len(after)-1]: 1} // once all is acknowledged, and at random
		for range cutsPerTrace - 1 {
			planned[after[random.IntN(len(after))]]++
		}
		m := newMachine(t, root)
		for i := range calls {
			m.follow(&calls[i], chance(random))
			for range planned[i] {
				cuts++
				t.Run(fmt.Sprint("cut ", cuts, " after ", calls[i].name), func(t *testing.T) {
					left := t.TempDir()
					check(t, m.root.rebuild(left, func() func() bool { return chance(random) }))
					resume(t, filepath.Join(left, "state"), m.acknowledged, want)
				})
			}
		}
		failedSyncs += m.failedSyncs
		failedMeta += m.failedMeta
	}
	t.Logf("%d power cuts, in runs with %d failed syncs, %d of them of the database's meta page", cuts, failedSyncs, failedMeta)
}
