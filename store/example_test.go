package store_test

import (
	"fmt"
	"log"
	"os"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/store"
)

// A pass of one tile is committed, and its field and the calibration are read back.
func Example() {
	dir, err := os.MkdirTemp("", "state")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()
	s, err := store.Open(dir, store.Options{})
	check(err)
	defer func() { check(s.Close()) }()

	id := store.PassID{Instrument: "omega", Name: "orbit-41"}
	geometry := store.Geometry{Fixed: "swir", FixedSamples: 32, FixedBands: 3, MovingSamples: 32, MovingBands: 2, ScaleX: 1, ScaleY: 1}
	_, err = s.Begin(id, &store.Setup{Geometry: geometry})
	check(err)
	// The result would come from a calib.Tracker. This one has dx = 0.25 and dy = -2 everywhere.
	_, err = s.Commit(id, store.Progress{Lines: 48, Done: true}, flatResult(0, 48, 32, 0.25, -2), make([]int64, 48))
	check(err)

	tile, err := s.Tile(id, 10)
	check(err)
	row := calib.NewRow(32)
	calib.Blend(row, nil, &tile.Field, 10)
	fmt.Printf("line 10, sample 5: dx %.2f, dy %.2f\n", row.DX[5], row.DY[5])

	current, err := s.Calibration("omega", geometry, 0)
	check(err)
	fmt.Println("calibration version", current.Calibration.Version, "from", current.Pass)
	// Output:
	// line 10, sample 5: dx 0.25, dy -2.00
	// calibration version 1 from orbit-41
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
