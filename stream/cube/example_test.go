package cube_test

import (
	"fmt"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

func ExampleAlign() {
	at := func(east, north, pixel float64) *cube.Info {
		place := &cube.Map{Transform: [6]float64{east, pixel, 0, north, 0, -pixel}, System: cube.System{EPSG: 32630}}
		return &cube.Info{Format: stream.Format{Samples: 400}, Lines: 300, Map: place}
	}
	var g calib.Geometry
	placed, err := cube.Align(&g, at(600000, 4700000, 30), at(600300, 4700060, 15))
	fmt.Println(placed, err, g.ScaleX, g.OffsetX, g.OffsetY)
	// Output: true <nil> 2 -10 2
}
