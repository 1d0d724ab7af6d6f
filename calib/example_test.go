package calib_test

import (
	"fmt"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
)

func ExampleTracker() {
	// The moving detector sees the same ground 1.5 samples further along the slit, and 3 lines earlier.
	fixed := formula(waves)
	moving := formula(func(x, y float64, band int) float64 { return waves(x-1.5, y+3, band) })
	detector := calib.Detector{Samples: 96, Bands: 2}

	team := kernel.NewTeam(2)
	defer team.Close()
	tracker := calib.NewTracker(&calib.Geometry{Fixed: detector, Moving: detector, ScaleX: 1, ScaleY: 1}, calib.Options{}, team)
	var result calib.Result
	tracker.Register(&result, fixed.table(96), moving.table(96), 0, 96)

	row := calib.NewRow(96)
	calib.Blend(row, nil, &result.Tile, 40)
	fmt.Printf("%v: dx %.1f, dy %.1f\n", row.Sources[50], row.DX[50], row.DY[50])
	// Output: measured: dx 1.5, dy -3.0
}
