package pds3_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/hsregd/hsregd/stream/pds3"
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
	label := filepath.Join(folder, "scene.lbl")
	check(os.WriteFile(label, []byte(`PDS_VERSION_ID = PDS3
^IMAGE = "SCENE.IMG"
OBJECT = IMAGE
  LINES = 2
  LINE_SAMPLES = 2
  LINE_PREFIX_BYTES = 1
  SAMPLE_TYPE = UNSIGNED_INTEGER
  SAMPLE_BITS = 8
END_OBJECT
END`), 0o666))
	check(os.WriteFile(filepath.Join(folder, "scene.img"), []byte{0, 1, 2, 0, 3, 4}, 0o666))

	r, err := pds3.Open(label, "")
	check(err)
	pixels := make([]byte, r.Info().LineBytes())
	check(r.ReadLine(pixels, 1))
	fmt.Printf("%d %v\n", pixels, r.Close())
	// Output: [3 4] <nil>
}
