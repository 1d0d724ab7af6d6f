package store_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/store"
)

// Properties are tried on the same cases each time. -rapid.seed=0 tries new ones.
func init() { _ = flag.Set("rapid.seed", "1") }

func TestResumeGivesBackWhatWasCommitted(t *testing.T) {
	dir := t.TempDir()
	s := must(store.Open(dir, store.Options{}))
	addPass(s, "first", 1, 0.5)
	pass := begin(s, "second")
	start := must(s.Resume(pass))
	if start.Tile != nil || start.Carry.Calibration.Tiles != 1 || string(start.Setup.Settings) != "second" {
		t.Errorf("a new pass starts from %+v", start)
	}
	must(commit(s, pass, 0, 0.5, false))
	r := flatResult(step, tileLines, samples, 0.1, 1.0/3)
	r.Tile.Nodes[0][3], r.Tile.Jitter[1][7], r.Carry.Following = math.SmallestNonzeroFloat32, math.Nextafter32(1, 2), true
	progress := store.Progress{Lines: 2 * step, Start: 5, End: 6, Detectors: [2]store.Tally{{1, 2, math.MaxUint64}, {4, 5, 6}}, Blank: [2]int{3, 0}}
	must(s.Commit(pass, progress, r, lineTimes(step, step)))
	check(s.Close())

	s = must(store.Open(dir, store.Options{ReadOnly: true}))
	defer func() { check(s.Close()) }()
	got := must(s.Resume(pass))
	equal(t, got.Pass.Progress, progress)
	equal(t, got.Tile, &r.Tile)
	equal(t, must(got.Carry.MarshalMsg(nil)), must(r.Carry.MarshalMsg(nil)))
	equal(t, got.Pass.Totals.Lines, [3]int{calib.Measured: 2 * step})
	equal(t, got.Pass.Size(), 2*step*100+got.Pass.Bytes)
	if mean := got.Pass.Totals.DX / (2 * step); math.Abs(mean-0.3) > 1e-6 {
		t.Errorf("mean dx is %g, want 0.3", mean)
	}
	if second(commit(s, pass, 2, 0, true)) == nil {
		t.Error("a reader could commit")
	}
}

func TestATileCannotCountTwice(t *testing.T) {
	s := open(t, store.Options{})
	pass := begin(s, "p")
	must(commit(s, pass, 0, 0, false))
	wantError(t, second(commit(s, pass, 0, 0, false)), store.ErrInvalid, "cannot start at line 0")
	wantError(t, second(commit(s, pass, 2, 0, false)), store.ErrInvalid, "cannot start at line 64")
	must(commit(s, pass, 1, 0, true))
	wantError(t, second(commit(s, pass, 2, 0, true)), store.ErrInvalid, "is complete")
	wantError(t, second(s.Begin(pass, &store.Setup{Geometry: geometry})), store.ErrExists, "omega/p")
	equal(t, must(s.Calibration("omega", geometry, 0)).Calibration.Tiles, 2)
}

func TestInconsistentStepsAreRefused(t *testing.T) {
	s := open(t, store.Options{})
	pass := begin(s, "p")
	torn := flatResult(0, tileLines, samples, 0, 0)
	torn.Tile.Sigma = torn.Tile.Sigma[1:]
	for words, err := range map[string]error{
		"with 3 line times": second(s.Commit(pass, store.Progress{Lines: step}, flatResult(0, tileLines, samples, 0, 0), lineTimes(0, 3))),
		"0 lines to 32":     second(s.Commit(pass, store.Progress{Lines: step}, nil, lineTimes(0, step))),
		"its tile has 25":   second(s.Commit(pass, store.Progress{Lines: step}, flatResult(0, tileLines, 25, 0, 0), lineTimes(0, step))),
		"tile of 8 lines":   second(s.Commit(pass, store.Progress{Lines: step}, flatResult(0, 8, samples, 0, 0), lineTimes(0, step))),
		"nodes":             second(s.Commit(pass, store.Progress{Lines: step}, torn, lineTimes(0, step))),
		"impossible scales": second(s.Begin(id("q"), &store.Setup{Geometry: store.Geometry{"swir", 1, 1, 1, 1, 1, math.NaN()}})),
	} {
		wantError(t, err, store.ErrInvalid, words)
	}
	wantError(t, second(commit(s, id("absent"), 0, 0, false)), store.ErrNotFound, "absent")
	must(s.Commit(pass, store.Progress{Done: true}, nil, nil))
	if p := must(s.Resume(pass)); !p.Pass.Progress.Done || p.Tile != nil || len(must(s.Calibrations(""))) != 0 {
		t.Errorf("an empty pass is %+v", p)
	}
}

func TestNames(t *testing.T) {
	for _, name := range []string{"a", "0", "EnMAP_L0.2026-03-01", strings.Repeat("x", store.MaxName)} {
		if err := store.CheckName("pass", name); err != nil {
			t.Error(err)
		}
	}
	for _, name := range []string{"", ".", "..", ".a", "-a", "a/b", "a b", "a\x00", "é", "<b>", strings.Repeat("x", store.MaxName+1)} {
		wantError(t, id(name).Check(), store.ErrInvalid, "pass name")
	}
	equal(t, geometry.String(), "swir-24x3-48x2-2x2")
}

func TestAFailedCommitIsAllOrNothing(t *testing.T) {
	var before, after error
	s := open(t, store.Options{BeforeCommit: func() error { return before }, AfterCommit: func() error { return after }})
	pass, fault := begin(s, "p"), errors.New("no space left")
	state := func() [3]int {
		return [3]int{must(s.Resume(pass)).Pass.Tiles, len(must(s.Spans(pass, 0, 1000, 0))), must(s.Calibration("omega", geometry, 0)).Calibration.Tiles}
	}
	must(commit(s, pass, 0, 0, false))
	before = fault
	wantError(t, second(commit(s, pass, 1, 0, false)), fault, "")
	equal(t, state(), [3]int{1, 1, 1})
	before, after = nil, fault
	wantError(t, second(commit(s, pass, 1, 0, false)), fault, "")
	equal(t, state(), [3]int{2, 2, 2})
	after = nil
	must(commit(s, pass, 2, 0, true))
	equal(t, state(), [3]int{3, 3, 3})
}

// Queries are compared with a plain search, on passes whose line times have gaps and may step back.
func TestRangesOfLinesAndTime(t *testing.T) {
	s, passes := open(t, store.Options{}), 0
	rapid.Check(t, func(t *rapid.T) {
		passes++
		pass := begin(s, fmt.Sprint(passes))
		var times []int64
		var firsts []int
		for _, lines := range rapid.SliceOfN(rapid.IntRange(1, 6), 0, 8).Draw(t, "tiles") {
			first := len(times)
			for range lines {
				times = append(times, max(int64(2*len(times))+rapid.Int64Range(-9, 3).Draw(t, "lateness"), 0)*rapid.Int64Range(0, 1).Draw(t, "there"))
			}
			firsts = append(firsts, first)
			must(s.Commit(pass, store.Progress{Lines: len(times)}, flatResult(first, lines+2, samples, 0, 0), times[first:]))
		}
		when := rapid.Int64Range(1, 90).Draw(t, "time")
		want := slices.IndexFunc(append(slices.Clone(times), math.MaxInt64), func(time int64) bool { return time >= when })
		if got := must(s.LineAt(pass, when)); got != want {
			t.Fatalf("time %d is at line %d, want %d", when, got, want)
		}

		from, to, limit := rapid.IntRange(-2, 40).Draw(t, "from"), rapid.IntRange(0, 60).Draw(t, "to"), rapid.IntRange(0, 3).Draw(t, "limit")
		var wanted, paged []int
		for line := max(from, 0); line < min(to, len(times)); line++ {
			i, _ := slices.BinarySearch(firsts, line+1)
			if wanted = slices.Compact(append(wanted, firsts[i-1])); must(s.Tile(pass, line)).Field.First != firsts[i-1] {
				t.Fatalf("line %d is in the wrong tile", line)
			}
		}
		for page := must(s.Spans(pass, from, to, limit)); len(page) > 0; page = must(s.Spans(pass, from, to, limit)) {
			if limit > 0 && len(page) > limit {
				t.Fatalf("a page has %d spans", len(page))
			}
			for _, span := range page {
				paged, from = append(paged, span.First), span.First+span.Lines
			}
		}
		if !slices.Equal(paged, wanted) || !errors.Is(second(s.Tile(pass, len(times))), store.ErrNotFound) {
			t.Fatalf("spans start at %v, want %v", paged, wanted)
		}
	})
}

func TestListingPasses(t *testing.T) {
	s := open(t, store.Options{})
	addPass(s, "short", 1, 0)
	must(s.Begin(store.PassID{Instrument: "omega2", Name: "other"}, &store.Setup{Geometry: geometry}))
	addPass(s, "long", 4, 0)
	begin(s, "untimed")
	names := func(q store.PassQuery) (all []string) {
		for _, p := range must(s.Passes(q)) {
			all = append(all, p.ID.Name)
		}
		return all
	}
	equal(t, names(store.PassQuery{}), []string{"untimed", "long", "other", "short"})
	equal(t, names(store.PassQuery{Instrument: "omega", Limit: 2}), []string{"untimed", "long"})
	equal(t, names(store.PassQuery{Instrument: "omega", Before: 3}), []string{"short"})
	equal(t, names(store.PassQuery{Since: epoch + (tileLines-1)*period, Until: epoch + 1e9}), []string{"long", "short"})
	equal(t, names(store.PassQuery{Since: epoch + tileLines*period, Until: epoch + 1e9}), []string{"long"})
	equal(t, names(store.PassQuery{Until: epoch}), nil)
	equal(t, names(store.PassQuery{Since: epoch + 5e9}), []string{"untimed"})
}

func TestListsRunOverSeveralTransactions(t *testing.T) {
	const many = 1030
	s := open(t, store.Options{})
	equal(t, len(must(s.Spans(addPass(s, "long", many, 0), 0, math.MaxInt, 0))), many)
	for i := range many {
		begin(s, fmt.Sprint(i))
	}
	passes := must(s.Passes(store.PassQuery{}))
	equal(t, [2]uint64{uint64(len(passes)), passes[many].Serial}, [2]uint64{many + 1, 1})
}

func TestDeleteFreesTheSpaceAndKeepsTheCalibration(t *testing.T) {
	commitsLeft := math.MaxInt
	fault := errors.New("killed")
	s := open(t, store.Options{BeforeCommit: func() error {
		if commitsLeft--; commitsLeft < 0 {
			return fault
		}
		return nil
	}})
	old, kept, cut := addPass(s, "old", 150, 0), addPass(s, "kept", 2, 0), addPass(s, "cut", 150, 0)
	full, learned := must(s.Check(t.Context())), must(s.Calibration("omega", geometry, 0))

	commitsLeft = 2
	wantError(t, s.Delete(cut), fault, "")
	commitsLeft = math.MaxInt
	equal(t, must(s.Check(t.Context())).Passes, 2)
	check(s.Delete(old))
	wantError(t, s.Delete(old), store.ErrNotFound, "old")
	if left := must(s.Check(t.Context())); left.Tiles != 2 || left.RecordBytes > full.RecordBytes/20 {
		t.Errorf("of %+v, there is still %+v", full, left)
	}
	equal(t, must(s.Calibration("omega", geometry, 0)), learned)
	equal(t, len(must(s.Spans(kept, 0, 1000, 0))), 2)

	if again := must(s.Pass(addPass(s, "old", 150, 0))); again.Serial != 4 || must(s.Check(t.Context())).Bytes > full.Bytes {
		t.Errorf("pass %d did not go into the free pages of %s", again.Serial, filepath.Base(s.Path()))
	}
}
