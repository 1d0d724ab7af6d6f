package batch

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/delivery"
	"github.com/hsregd/hsregd/stream"
)

func write(t *testing.T, path, content string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o777))
	must(t, os.WriteFile(path, []byte(content), 0o666))
}

func TestAKeyFollowsAllThatTheResultDependsOn(t *testing.T) {
	input := filepath.Join(t.TempDir(), "a.img")
	j := &job{Phase: writing, Out: folder(t.TempDir()), Instrument: "i", Pass: delivery.Delivery{Name: "a", Paths: []string{input}}}
	write(t, j.Out.settings(), "")
	write(t, j.Out.calibration("i"), "")
	seen := map[string]bool{}
	for name, change := range map[string]func(){
		"input":       func() { write(t, input, "other") },
		"settings":    func() { write(t, j.Out.settings(), "other") },
		"calibration": func() { write(t, j.Out.calibration("i"), "other") },
		"scale":       func() { j.Scale[1] = 2 },
		"taught":      func() { j.Taught = true },
		"contested":   func() { j.Contested = true },
	} {
		before, err := j.key()
		must(t, err)
		seen[before] = true
		change()
		after, err := j.key()
		if err != nil || seen[after] {
			t.Errorf("the key ignores the %s (%v)", name, err)
		}
	}
}

func TestALessonIsOfTheLastAttemptAlone(t *testing.T) {
	var l lesson
	for _, tile := range []struct{ first, attempt int }{{0, 1}, {100, 1}, {0, 2}, {100, 2}} {
		result := &calib.Result{Evidence: calib.Evidence{Valid: true, Pass: uint32(tile.attempt)}}
		must(t, l.add(&stream.Checkpoint{First: tile.first, Result: result}))
	}
	if len(l.Tiles) != 2 || l.Tiles[0].Pass != 2 {
		t.Errorf("the lesson has %d tiles, the first of attempt %d", len(l.Tiles), l.Tiles[0].Pass)
	}
}

func TestAResultThatWasMovedAsideReturnsUnlessItHasASuccessor(t *testing.T) {
	out := folder(t.TempDir())
	write(t, filepath.Join(out.replaced(), "orphan.v2.0f", "cube.img"), "old")
	write(t, filepath.Join(out.replaced(), "done.0f", "cube.img"), "old")
	write(t, out.path("done", "cube.img"), "new")
	out.emptyReplaced()
	for pass, want := range map[string]string{"orphan.v2": "old", "done": "new"} {
		if got, err := os.ReadFile(out.path(pass, "cube.img")); string(got) != want {
			t.Errorf("%s has %q (%v)", pass, got, err)
		}
	}
	if left, err := os.ReadDir(out.replaced()); err != nil || len(left) > 0 {
		t.Errorf("%v is left (%v)", left, err)
	}
}
