package store_test

import (
	"fmt"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/store"
)

// history describes each revision, the oldest first.
func history(s *store.Store) (all []string) {
	for _, r := range must(s.History("omega", geometry, 0, 100)) {
		c := &r.Calibration
		all = append([]string{fmt.Sprintf("%d: v%d %s %s, %d tiles, pinned %t", r.Number, c.Version, r.Cause, r.Pass, c.Tiles, c.Pinned)}, all...)
	}
	return all
}

func TestTheStoreFusesAsATrackerDoes(t *testing.T) {
	s := open(t, store.Options{})
	pass := begin(s, "p")
	var want calib.Calibration
	for k, dx := range []float32{0.5, 0.52, 9, 0.49, 0.5} {
		equal(t, must(commit(s, pass, k, dx, false)), want.Fuse(&flatResult(0, tileLines, samples, dx, -2).Evidence))
		equal(t, must(must(s.Calibration("omega", geometry, 0)).Calibration.MarshalMsg(nil)), must(want.MarshalMsg(nil)))
	}
}

func TestNoChangeOverwritesAVersion(t *testing.T) {
	s := open(t, store.Options{})
	addPass(s, "a", 2, 0.5)
	addPass(s, "b", 1, 0.5)
	must(commit(s, begin(s, "open"), 0, 0.5, false))
	first := must(s.Calibration("omega", geometry, 0)).Calibration

	must(s.Reset("omega", geometry))
	wantError(t, second(s.Pin("omega", geometry, 0)), store.ErrInvalid, "no measurement")
	if c := must(s.Begin(id("blank"), &store.Setup{Geometry: geometry})).Carry.Calibration; c.Known() {
		t.Errorf("after a reset, a pass starts from %+v", c)
	}
	addPass(s, "c", 1, 7)
	reverted := must(s.Pin("omega", geometry, 1))
	must(s.Pin("omega", geometry, 0))
	equal(t, must(commit(s, begin(s, "ignored"), 0, 0.5, true)), calib.Ignored)
	must(s.Unpin("omega", geometry))
	must(s.Pin("omega", geometry, 0))
	imported := must(s.Import("omega", geometry, &flatResult(0, 8, samples, -3, 0).Carry.Calibration, 42))

	equal(t, history(s), []string{
		"1: v1 pass a, 2 tiles, pinned false", "2: v1 pass b, 3 tiles, pinned false", "3: v1 pass open, 4 tiles, pinned false",
		"4: v2 reset , 0 tiles, pinned false", "5: v2 pass c, 1 tiles, pinned false", "6: v3 revert , 4 tiles, pinned true",
		"7: v3 unpin , 4 tiles, pinned false", "8: v3 pin , 4 tiles, pinned true", "9: v4 import , 1 tiles, pinned false",
	})
	equal(t, must(s.Calibration("omega", geometry, 1)).Calibration.Slit, first.Slit)
	equal(t, reverted.Calibration.Slit, first.Slit)
	equal(t, must(s.Calibration("omega", geometry, 2)).Number, 5)
	equal(t, imported.Measured, 42)
	wantError(t, second(s.Calibration("omega", geometry, 5)), store.ErrNotFound, "the latest is 4")
	page := must(s.History("omega", geometry, 5, 2))
	equal(t, []int{page[0].Number, page[1].Number, len(page)}, []int{4, 3, 2})
}

func TestEachInstrumentAndGeometryHasItsOwn(t *testing.T) {
	s, binned := open(t, store.Options{}), geometry
	binned.MovingBands = 1
	addPass(s, "p", 1, 0.5)
	c := &flatResult(0, 8, samples, -3, 0).Carry.Calibration
	wantError(t, second(s.Reset("omega", binned)), store.ErrNotFound, "swir-24x3-48x1-2x2")
	must(s.Import("omega", binned, c, 0))
	must(s.Import("omega2", geometry, c, 0))
	equal(t, [2]int{len(must(s.Calibrations("omega"))), len(must(s.Calibrations("")))}, [2]int{2, 3})
	equal(t, history(s), []string{"1: v1 pass p, 1 tiles, pinned false"})

	wantError(t, second(s.Import("../x", geometry, c, 0)), store.ErrInvalid, "instrument name")
	wantError(t, second(s.Import("omega", geometry, new(calib.Calibration), 0)), store.ErrInvalid, "no measurement")
	c.MovingKeystone = make([]calib.Keystone, 7)
	wantError(t, second(s.Import("omega", geometry, c, 0)), store.ErrInvalid, "7 moving bands")
}

func TestAStepInMidPassKeepsBothVersions(t *testing.T) {
	s := open(t, store.Options{})
	pass, outcome, k := begin(s, "p"), calib.Ignored, 0
	for ; k < 4; k++ {
		must(commit(s, pass, k, 0.5, false))
	}
	for ; outcome != calib.Stepped && k < 20; k++ {
		outcome = must(commit(s, pass, k, 3, false))
	}
	old, current := must(s.Calibration("omega", geometry, 1)), must(s.Calibration("omega", geometry, 0))
	equal(t, []string{old.Cause, current.Cause}, []string{store.CausePass, store.CauseStep})
	equal(t, []int{old.Number, old.Calibration.Tiles, current.Number, current.Calibration.Version}, []int{1, 4, 2, 2})
	equal(t, fmt.Sprintf("%.2f %.2f", old.Calibration.Slit.Terms[0][0], current.Calibration.Slit.Terms[0][0]), "0.50 3.00")
}
