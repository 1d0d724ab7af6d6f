package tiff_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/tiff"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func ExampleCreate() {
	folder, err := os.MkdirTemp("", "example")
	check(err)
	defer func() { check(os.RemoveAll(folder)) }()
	path := filepath.Join(folder, "scene.tif")
	w, err := tiff.Create(path, &cube.Info{
		Format: stream.Format{Samples: 2, Bands: 2, Type: stream.Uint8, Wavelengths: []float64{460, 2200}}, Lines: 1,
		Map: &cube.Map{Transform: [6]float64{600000, 30, 0, 4700000, 0, -30}, System: cube.System{EPSG: 32630}},
	}, cube.Options{})
	check(err)
	check(w.WriteLines([]byte{1, 2, 10, 20}))
	check(w.Commit())

	r, err := tiff.Open(path)
	check(err)
	fmt.Println(r.Info().Wavelengths, &r.Info().Map.System, r.Close())
	// Output: [460 2200] EPSG:32630 <nil>
}
