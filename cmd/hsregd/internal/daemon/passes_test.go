package daemon

import (
	"bytes"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/results"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/wire"
)

// cubeOf reads a pass's cube as another program would, and checks that its SWIR bands are the take's.
func (r *rig) cubeOf(name string, sent take) (info *cube.Info, lines [][]byte) {
	r.t.Helper()
	c, err := formats.Open(r.path(name, results.HeaderName))
	check(r.t, err)
	for line := range c.Info().Lines {
		lines = append(lines, make([]byte, c.Info().LineBytes()))
		if check(r.t, c.ReadLine(lines[line], line)); !bytes.HasSuffix(lines[line], sent[stream.SWIR].lines[line]) {
			r.t.Fatalf("SWIR line %d has changed", line)
		}
	}
	check(r.t, c.Close())
	return c.Info(), lines
}

func TestAPassBecomesACube(t *testing.T) {
	r, placed := newRig(t), usual()
	place := &cube.Map{Transform: [6]float64{5e5, 30, 0, 4e6, 0, -30}, System: cube.System{EPSG: 32633}}
	placed[0].info.Map, placed[1].info.Map = place, place
	finish := r.hold("lab/p", placed)
	if info, _ := r.cubeOf("lab/p", placed); info.Lines == 0 || info.Tags["complete"] != "false" {
		t.Errorf("halfway, the header has %d lines and the tags %v", info.Lines, info.Tags)
	}
	check(t, finish())
	info, _ := r.cubeOf("lab/p", placed)
	if info.Lines != testLines || len(info.Wavelengths) != 12 || info.Tags["complete"] != "true" || info.Map.Transform != place.Transform || info.Map.System.EPSG != 32633 {
		t.Errorf("the cube is %+v", info)
	}
	p, err := r.store.Pass(passID("lab/p"))
	if check(t, err); p.Totals.DY/testLines > -3 || p.Totals.DY/testLines < -3.8 {
		t.Errorf("the mean dy is %g, and the lag 3.4", p.Totals.DY/testLines)
	}
}

func TestEveryWayInGivesTheSameBytes(t *testing.T) {
	t.Run("Unix socket", func(t *testing.T) {
		r := newRig(t, func(r *rig) { r.config.Feed = []string{"unix:" + filepath.Join(r.config.State, "s")} })
		check(t, r.send("lab/p", usual()))
		r.wantUndisturbed()
	})
	t.Run("a connection each", func(t *testing.T) {
		r := newRig(t)
		swir, vnir := r.sender("lab/p", usual()), r.sender("lab/p", usual())
		swir.Hello.Only, vnir.Hello.Only = "swir", "vnir"
		wait := begin(swir)
		await(t, "a full ring", func() bool {
			return len(r.Status().Open) > 0 && r.metric("queue_depth_lines") == r.metric("queue_capacity_lines")
		})
		check(t, errors.Join(send(vnir), wait()))
		r.wantUndisturbed()
	})
	t.Run("two senders at once", func(t *testing.T) {
		r := newRig(t)
		finish := r.hold("lab/p", usual())
		check(t, r.send("lab/p", usual()))
		_ = finish() // the pass ended under it
		r.wantUndisturbed()
	})
	t.Run("resumed under other settings", func(t *testing.T) {
		r := newRig(t)
		r.interrupt("lab/p", usual())
		r.config.Resampling, r.config.TileLines, r.config.Workers = resample.Nearest, 128, 3
		r.restart()
		report, err := r.sender("lab/p", usual()).Send(t.Context())
		if check(t, err); report.Sent[stream.SWIR] >= testLines {
			t.Errorf("%d lines were sent again", report.Sent)
		}
		r.wantUndisturbed()
	})
	t.Run("stopped under a sender", func(t *testing.T) {
		r := newRig(t)
		finish := r.hold("lab/p", usual())
		r.restart()
		wantRefusal(t, finish(), wire.Stopping, "can be resumed")
		check(t, r.send("lab/p", usual()))
		r.wantUndisturbed()
	})
}

func TestAFinishedPassCountsOnce(t *testing.T) {
	r := newRig(t)
	for range 3 {
		check(t, r.send("lab/p", usual()))
		r.restart()
	}
	r.wantUndisturbed()
}

func TestAPassWithReferencesCanBeSentAgain(t *testing.T) {
	r := newRig(t, func(r *rig) { r.config.SWIRSaturation = 4000 })
	for range 2 {
		check(t, r.send("lab/p", usual()))
	}
}

func TestAStartRemovesWhatAKillLeftHidden(t *testing.T) {
	r := newRig(t)
	litter := []string{"passes/lab/p/.swir-references.img.0f.partial", ".probe", "passes/.probe", ".download/field.img", ".hsregd-staging-1/hsregd.db"}
	for _, name := range append(litter, "passes/lab/p/.notes") {
		path := filepath.Join(r.config.State, name)
		check(t, errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, nil, 0o666)))
	}
	r.restart()
	if left := slices.Sorted(maps.Keys(files(t, r.config.State))); !slices.Equal(left, []string{store.FileName, "passes/lab/p/.notes"}) {
		t.Errorf("%q are left", left)
	}
}

func TestOtherDataIsRefused(t *testing.T) {
	changed := func(d stream.Detector, line int) take {
		t := usual()
		t[d].lines = slices.Clone(t[d].lines)
		t[d].lines[line] = other()[d].lines[line]
		return t
	}
	shorter, longer, renamed := usual(), usual(), usual()
	shorter[stream.VNIR].info.Lines--
	longer[stream.SWIR].info.Lines++
	renamed[stream.VNIR].info.Wavelengths = nil

	r := newRig(t)
	finish := r.hold("lab/p", usual())
	wantRefusal(t, r.send("lab/p", other()), wire.Conflict, "line 0 is a different one")
	wantRefusal(t, r.send("lab/p", renamed), wire.Conflict, "described differently")
	check(t, finish())
	wantRefusal(t, r.send("lab/p", changed(stream.VNIR, 123)), wire.Conflict, "vnir line 123")
	wantRefusal(t, r.send("lab/p", shorter), wire.Conflict, "400 vnir lines, not 399")
	wantRefusal(t, r.send("lab/p", longer), wire.Conflict, "400 swir lines")
	wantRefusal(t, r.send("lab/p", renamed), wire.Conflict, "described differently")
	r.wantUndisturbed()

	check(t, os.RemoveAll(r.path("lab/p", "")))
	wantRefusal(t, r.send("lab/p", changed(stream.SWIR, 7)), wire.Conflict, "swir lines are different")
	again, warning := r.sender("lab/p", usual()), ""
	again.OnStatus = func(s wire.Status) { warning += s.Warning }
	if check(t, send(again)); !strings.Contains(warning, "moved or deleted") {
		t.Errorf("the warning is %q", warning)
	}

	r.interrupt("lab/q", usual())
	wantRefusal(t, r.send("lab/q", changed(stream.SWIR, 3)), wire.Conflict, "swir line 3")
}

func TestAFalseStartLeavesTheNameFree(t *testing.T) {
	r, wrong := newRig(t), usual()
	wrong[stream.VNIR].info.Wavelengths = nil
	if err := r.send("lab/p", wrong.cutAt(10, func() bool { return true })); !errors.Is(err, errCut) {
		t.Fatal(err)
	}
	await(t, "the pass's suspension", func() bool { return len(r.Status().Open) == 0 })
	check(t, r.send("lab/p", usual()))
	r.wantUndisturbed()
}

func TestACubeThatTheDatabaseLacksIsKept(t *testing.T) {
	r := newRig(t)
	check(t, r.send("lab/p", usual()))
	check(t, r.store.Delete(passID("lab/p")))
	wantRefusal(t, r.send("lab/p", other()), wire.Conflict, "move it away")
	r.cubeOf("lab/p", usual())
}

func TestBadHellosHarmNoOtherFeed(t *testing.T) {
	r := newRig(t)
	finish := r.hold("lab/p", usual())
	for _, name := range []string{"../p", "lab/../../x", "lab/", "lab/a b", "<b>/p", "lab/" + strings.Repeat("p", 65)} {
		wantRefusal(t, r.send(name, usual()), wire.Invalid, "A-Z a-z 0-9")
	}
	check(t, finish())
	r.wantUndisturbed()
}

func TestPassesShareOneBudget(t *testing.T) {
	r := newRig(t)
	first := r.hold("lab/p", usual())
	one := r.Status().MemoryBytes
	r.config.MaxMemory = mib(2 * one)
	check(t, r.reconfigure())
	second := r.hold("field/p", other())
	wantRefusal(t, r.send("third/p", usual()), wire.Busy, "other passes hold")

	wide := r.sender("wide/p", usual())
	wide.Hello.Formats[0].Samples, wide.Hello.Formats[1].Samples = 3200, 3200
	wantRefusal(t, send(wide), wire.Invalid, "raise its max_memory")
	if _, err := r.store.Pass(passID("wide/p")); !errors.Is(err, store.ErrNotFound) {
		t.Errorf("a refused pass is in the store: %v", err)
	}

	patient := r.sender("third/p", usual())
	patient.Patience = time.Minute
	third := begin(patient)
	check(t, errors.Join(first(), second(), third()))
	r.wantUndisturbed()
}

func TestApplyOnlyNeedsACalibrationAndLeavesIt(t *testing.T) {
	r := newRig(t)
	check(t, r.send("lab/p", usual()))
	r.config.ApplyOnly = true
	check(t, r.reconfigure())
	wantRefusal(t, r.send("new/p", usual()), wire.Invalid, "has none for new")
	check(t, r.send("lab/q", other()))
	if applied := r.metric(`tiles_total{instrument="lab",verdict="calibration"}`); applied != 6 {
		t.Errorf("%g tiles took the calibration", applied)
	}
	r.wantUndisturbed()
}

func TestAnInstrumentHasItsOwnProcessing(t *testing.T) {
	r := newRig(t, func(r *rig) {
		swapped, bare := r.config.Processing, r.config.Processing
		swapped.Grid, swapped.Overlap, bare.NoCube = "vnir", stream.KeepSWIR, true
		r.config.Instruments = map[string]config.Processing{"swapped": swapped, "bare": bare}
	})
	for _, name := range []string{"swapped/p", "bare/p", "lab/p"} {
		check(t, r.send(name, usual()))
	}
	r.wantUndisturbed()
	if p, err := r.store.Pass(passID("swapped/p")); err != nil || p.Totals.DY/testLines < 3 || p.LineBytes != 11*32*2 {
		t.Errorf("on VNIR's grid: %+v, %v", p, err)
	}
	if _, err := os.Stat(r.path("bare/p", results.ImageName)); err == nil || r.durable("bare/p") != testLines {
		t.Errorf("without a cube: %d lines, and the cube gives %v", r.durable("bare/p"), err)
	}
}

func TestAStepInTheCalibrationIsLogged(t *testing.T) {
	remounted := smallInstrument(3)
	remounted.Instrument.Lag += 4
	r := newRig(t)
	check(t, r.send("lab/p", usual()))
	check(t, r.send("lab/q", record(remounted)))
	remounted.Seed++
	check(t, r.send("lab/confirming", record(remounted)))
	revisions, err := r.store.Calibrations("lab")
	check(t, err)
	steps := revisions[0].Calibration.Version - 1
	if steps == 0 || strings.Count(r.logged.String(), "alignment has changed") != steps || r.metric("calibration_steps_total") != float64(steps) {
		t.Errorf("of %d steps, each should be reported", steps)
	}
}

// gibibytes measures what a pass takes, in its folder and in the database.
func (r *rig) gibibytes(name string) float64 {
	p, err := r.store.Pass(passID(name))
	check(r.t, err)
	return float64(p.Bytes+int64(len(r.file(name, results.ImageName))+len(r.file(name, results.QualityImageName)))) / (1 << 30)
}

func TestRetention(t *testing.T) {
	age := new(clock)
	r := newRig(t, func(r *rig) { r.harness.store.Now = age.now })
	held := func(want ...string) func() bool {
		return func() bool {
			passes, err := r.store.Passes(store.PassQuery{})
			check(t, err)
			return slices.EqualFunc(passes, want, func(p store.Pass, name string) bool { return p.ID.Name == name })
		}
	}
	age.days.Store(10)
	check(t, r.send("lab/old", usual()))
	finish := r.hold("lab/open", usual())
	age.days.Store(0)
	for _, name := range []string{"lab/a", "lab/b", "lab/c"} {
		check(t, r.send(name, usual()))
	}
	check(t, os.WriteFile(r.path("lab/a", "notes.txt"), nil, 0o666))
	if r.retain(); !held("c", "b", "a", "open", "old")() {
		t.Fatal("retention is on by default")
	}

	r.config.KeepDays = 7
	check(t, r.reconfigure())
	await(t, "deletion by age", held("c", "b", "a", "open"))
	check(t, finish())
	r.awaitRest()
	r.config.KeepGiB = 2.5 * r.gibibytes("lab/c")
	check(t, r.reconfigure())
	await(t, "deletion by size", held("c", "open"))
	if r.retain(); !held("c", "open")() {
		t.Fatal("a pass that fits was deleted")
	}
	r.config.KeepGiB = 1e-9
	check(t, r.reconfigure())
	await(t, "deletion of all but the latest", held("open"))

	left, err := filepath.Glob(r.path("lab/[abco]*", "*.[it]*"))
	if want := []string{r.path("lab/a", "notes.txt"), r.path("lab/open", results.ImageName), r.path("lab/open", results.QualityImageName)}; err != nil || !slices.Equal(left, want) {
		t.Errorf("%v are left", left)
	}
}

func TestASecondDaemonFails(t *testing.T) {
	r := newRig(t)
	if _, err := Start(r.config, zerolog.Nop()); !errors.Is(err, store.ErrLocked) || !strings.Contains(err.Error(), "another daemon") {
		t.Errorf("got %v", err)
	}
	check(t, r.send("lab/p", usual()))
}
