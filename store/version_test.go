package store_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/store"
)

const version1 = "../testdata/released/version1.db"

// A database that an earlier build wrote still opens whole, and its open pass goes on.
func TestVersion1(t *testing.T) {
	dir := t.TempDir()
	check(os.WriteFile(filepath.Join(dir, store.FileName), must(os.ReadFile(version1)), 0o600))
	s := must(store.Open(dir, store.Options{NoSync: true}))
	defer func() { check(s.Close()) }()
	census := must(s.Check(t.Context()))
	census.Bytes, census.RecordBytes = 0, 0
	equal(t, *census, store.Census{Format: 1, Passes: 2, Tiles: 4, Lines: 3*step + tileLines, Calibrations: 1, Revisions: 2})
	equal(t, must(s.Tile(id("whole"), 70)), &store.Tile{Field: flatResult(2*step, tileLines, samples, 0.5, -2).Tile, Times: lineTimes(2*step, tileLines)})
	equal(t, history(s), []string{"1: v1 pass whole, 3 tiles, pinned false", "2: v2 import , 1 tiles, pinned true"})
	equal(t, must(s.Calibration("omega", geometry, 0)).Calibration.MovingKeystone[1], calib.Keystone{DY: -0.25, Sigma: 0.02})

	c := must(s.Resume(id("open")))
	equal(t, c.Pass.Progress.Detectors[1], store.Tally{Next: 2 * step, Digest: 1 << 63})
	equal(t, c.Setup, store.Setup{Geometry: geometry, Cube: store.Cube{LineBytes: 100}, Settings: []byte("open")})
	equal(t, c.Carry.Calibration.Slit.Terms[0][0] > 1.2 && c.Carry.Calibration.Slit.Covariance[0][0] > 0, true)
	must(commit(s, id("open"), 1, 1.25, true))
}
