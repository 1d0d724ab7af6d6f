package envi_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/hsregd/hsregd/stream/envi"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func ExampleOpen() {
	folder, err := os.MkdirTemp("", "example")
	check(err)
	defer func() { check(os.RemoveAll(folder)) }()
	header := filepath.Join(folder, "scene.hdr")
	check(os.WriteFile(header, []byte(`ENVI
samples = 2
lines = 1
bands = 2
data type = 1
interleave = bip
wavelength = {0.46, 2.2}`), 0o666))
	check(os.WriteFile(filepath.Join(folder, "scene.dat"), []byte{1, 10, 2, 20}, 0o666))

	r, err := envi.Open(header, "")
	check(err)
	pixels := make([]byte, r.Info().LineBytes())
	check(r.ReadLine(pixels, 0))
	fmt.Printf("%v %d %v\n", r.Info().Wavelengths, pixels, r.Close())
	// Output: [460 2200] [1 2 10 20] <nil>
}
