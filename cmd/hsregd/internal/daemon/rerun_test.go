package daemon

import (
	"bytes"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/wire"
)

var nearest = map[string]string{"resampling": "nearest"}

func (r *rig) rerun(name string, settings map[string]string) *api.Rerun {
	accepted, err := control{r.Daemon}.Rerun(passID(name), settings)
	check(r.t, err)
	return accepted
}

func (r *rig) calibrations() []store.Revision {
	all, err := r.store.Calibrations("")
	check(r.t, err)
	return all
}

// wantOnly checks that the instrument lab has one pass, in the records and on the disk, and no rerun.
func (r *rig) wantOnly(name string) {
	r.t.Helper()
	census, err := r.store.Check(r.t.Context())
	check(r.t, err)
	files, err := filepath.Glob(r.path("lab/*", ""))
	check(r.t, err)
	if census.Passes != 1 || !slices.Equal(files, []string{r.path(name, "")}) || len(r.Status().Reruns) > 0 {
		r.t.Errorf("there are %d passes, the files %q and the reruns %v", census.Passes, files, r.Status().Reruns)
	}
}

// secondTime returns the cube of the usual take, resampled by nearest, after that take has taught the calibration.
func secondTime(t *testing.T) []byte {
	r := newRig(t)
	check(t, r.send("lab/p", usual()))
	r.wantStatus(200, http.MethodDelete, api.Prefix+"/passes/lab/p")
	r.config.Resampling = resample.Nearest
	check(t, r.reconfigure())
	check(t, r.send("lab/p", usual()))
	return r.image("lab/p")
}

func TestARerunFromAFolderTeachesNothing(t *testing.T) {
	t.Parallel()
	r := newRig(t, watching)
	r.deliverWhole("p/", usual())
	r.awaitFile("done/p")
	check(t, os.WriteFile(r.path("lab/p", "notes"), nil, 0o666))
	taught := r.calibrations()
	r.rerun("lab/p", nearest)
	await(t, "the rerun", func() bool { return len(r.Status().Reruns) == 0 })
	if !bytes.Equal(r.image("lab/p"), secondTime(t)) || !cmp.Equal(taught, r.calibrations()) {
		t.Error("the cube is not that of the new settings and calibration, or the calibration has changed")
	}
	r.awaitEvents("calibration:pass pass:p pass:p")
	r.wantOnly("lab/p")
	check(t, os.Remove(r.path("lab/p", "notes")))

	old := r.outcome("lab/p")
	check(t, os.Truncate(r.inbox("done/p/vnir.img"), 100))
	r.rerun("lab/p", nil)
	r.awaitEvents("alarm:rerun")
	if r.outcome("lab/p") != old || r.Status().Reruns[0].State != api.RerunFailed {
		t.Errorf("a broken source gave %+v", r.Status().Reruns)
	}
	r.wantStatus(200, http.MethodDelete, api.Prefix+"/passes/lab/p/rerun")
	r.wantOnly("lab/p")
}

func TestTheOldResultStaysUntilTheNewIsWhole(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	check(t, r.send("lab/p", usual()))
	if state := r.rerun("lab/p", nearest).State; state != api.RerunWaiting {
		t.Errorf("it is %s", state)
	}
	wantRefusal(t, r.send("lab/p", other()), wire.Conflict, "not the data from which")
	r.wantUndisturbed()

	cut := usual().cutAt(testLines*3/4, func() bool { return r.durable("lab/p~rerun") > 0 })
	if err := r.send("lab/p", cut); !errors.Is(err, errCut) {
		t.Fatal(err)
	}
	r.restart()
	r.wantUndisturbed()

	check(t, r.send("lab/p", usual()))
	if !bytes.Equal(r.image("lab/p"), secondTime(t)) {
		t.Error("the resumed rerun has another cube")
	}
	r.wantOnly("lab/p")
	check(t, r.send("lab/p", usual())) // is only compared now
}

func TestARerunMayFillGaps(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	without := func(lost int) take {
		t := usual()
		t[stream.SWIR].before = func(line int) error {
			if line == lost {
				return cube.ErrGap
			}
			return nil
		}
		return t
	}
	check(t, r.send("lab/p", without(50)))
	r.rerun("lab/p", nil)
	wantRefusal(t, r.send("lab/p", without(60)), wire.Conflict, "not the data from which")
	check(t, r.send("lab/p", usual()))
	r.wantOnly("lab/p")
}

// The records refuse the exchange, and the folders are then put back to each state that a crash could leave.
func TestAReplacementIsFinishedAfterACrash(t *testing.T) {
	t.Parallel()
	want := secondTime(t)
	for undone := range 3 {
		var failing atomic.Bool
		var dir string
		r := newRig(t, func(r *rig) {
			dir = r.path("lab/p", "")
			r.harness.store.BeforeCommit = func() error {
				_, err := os.Stat(dir + "~replaced")
				if err == nil && failing.Load() {
					return syscall.EIO
				}
				return nil
			}
		})
		check(t, r.send("lab/p", usual()))
		old := r.image("lab/p")
		failing.Store(true)
		r.rerun("lab/p", nearest)
		wantRefusal(t, r.send("lab/p", usual()), wire.Storage, "input/output")
		_, served := r.call(http.MethodGet, api.Prefix+"/passes/lab/p/cube.img")
		_, checked := r.call(http.MethodGet, api.Prefix+"/db/check?cubes=true")
		if served != string(old) || !strings.Contains(checked, `"whole":1,`) {
			t.Errorf("while the records are the old ones, the cube is not: %s", checked)
		}
		check(t, r.Close())
		for _, move := range [][2]string{{dir, dir + "~rerun"}, {dir + "~replaced", dir}}[:undone] {
			check(t, os.Rename(move[0], move[1]))
		}
		failing.Store(false)
		r.restart()
		if !bytes.Equal(r.image("lab/p"), want) {
			t.Errorf("with %d steps undone, the cube is not the new one", undone)
		}
		r.wantOnly("lab/p")
	}
}

func TestDeletingAndCancelling(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	check(t, r.send("lab/p", usual()))
	for _, path := range []string{"DELETE /passes/lab/p", "POST /passes/lab/p/rerun", "DELETE /passes/lab/p/rerun"} {
		method, path, _ := strings.Cut(path, " ")
		r.wantStatus(403, method, api.Prefix+path, "Sec-Fetch-Site", "cross-site")
	}
	for key, value := range map[string]string{"swir_dark": "dark.hdr", "max_lag": "0", "state": "x", "resampling": "best"} {
		_, err := control{r.Daemon}.Rerun(passID("lab/p"), map[string]string{key: value})
		if api.StatusOf(err) != http.StatusBadRequest || !strings.Contains(err.Error(), key) {
			t.Errorf("%s: %v", key, err)
		}
	}

	r.rerun("lab/p", nearest)
	finish := r.hold("lab/p", usual())
	await(t, "a tile of the rerun", func() bool { return r.durable("lab/p~rerun") > 0 })
	r.wantStatus(409, http.MethodDelete, api.Prefix+"/passes/lab/p")
	r.wantStatus(200, http.MethodDelete, api.Prefix+"/passes/lab/p/rerun")
	wantRefusal(t, finish(), wire.Conflict, "cancelled")
	r.wantUndisturbed()
	r.wantOnly("lab/p")

	taught := r.calibrations()
	r.rerun("lab/p", nearest)
	r.wantStatus(200, http.MethodDelete, api.Prefix+"/passes/lab/p")
	r.wantStatus(404, http.MethodDelete, api.Prefix+"/passes/lab/p")
	if !cmp.Equal(taught, r.calibrations()) {
		t.Error("the calibration has changed")
	}
	check(t, r.send("lab/q", other()))
	r.wantOnly("lab/q")
}

func TestARerunChangesNeitherTheCountOfPassesNorTheirOrder(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	check(t, r.send("lab/old", usual()))
	check(t, r.send("lab/new", other()))
	r.config.KeepGiB = 2.1 * r.gibibytes("lab/new")
	check(t, r.reconfigure())
	r.rerun("lab/old", nil)
	finish := r.hold("lab/old", usual())
	await(t, "a tile of the rerun", func() bool { return r.durable("lab/old~rerun") > 0 })
	r.retain()
	for path, want := range map[string]string{"/passes": `"new"`, "/db/check?cubes=true": `"whole":2,`, "/db/check": `"passes":2,`, "/status": `"new"`} {
		if _, body := r.call(http.MethodGet, api.Prefix+path); !strings.Contains(body, want) || path == "/passes" && strings.Contains(body, "~") {
			t.Errorf("during the rerun, %s gives %s", path, body)
		}
	}
	check(t, finish())
	r.config.KeepGiB = 1e-9
	check(t, r.reconfigure())
	r.retain()
	r.wantOnly("lab/new")
}

func TestAReaderGetsOneResultOrNone(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	check(t, r.send("lab/p", usual()))
	old, err := r.api.Detail(passID("lab/p"))
	check(t, err)
	field, row := r.api.Field(&old.Pass), calib.NewRow(old.Geometry.FixedSamples)
	check(t, field.ReadRow(row, 0))
	r.rerun("lab/p", nearest)
	check(t, r.send("lab/p", usual()))
	_, err = r.api.OpenCube(&old.Pass)
	if rest := field.ReadRow(row, testLines-1); api.StatusOf(err) != http.StatusNotFound || api.StatusOf(rest) != http.StatusNotFound {
		t.Errorf("the cube of the old result gives %v, and the rest of its field %v", err, rest)
	}
}
