package formats_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func Example() {
	folder, err := os.MkdirTemp("", "example")
	check(err)
	defer func() { check(os.RemoveAll(folder)) }()
	path := filepath.Join(folder, "both.hdr")
	format := stream.Format{Samples: 2, Bands: 3, Type: stream.Uint8, Wavelengths: []float64{460, 1600, 2200}}
	w, err := formats.Create(path, &cube.Info{Format: format, Lines: 1}, cube.Options{})
	check(err)
	check(w.WriteLines([]byte{1, 2, 10, 20, 100, 200}))
	check(w.Commit())

	r, err := formats.Open(path + "#nm=1000-")
	check(err)
	pixels := make([]byte, r.Info().LineBytes())
	check(r.ReadLine(pixels, 0))
	fmt.Printf("%v %d %v\n", r.Info().Wavelengths, pixels, r.Close())
	// Output: [1600 2200] [10 20 100 200] <nil>
}
