package photo_test

import (
	"bytes"
	"fmt"
	"image"
	"image/png"
	"log"
	"os"
	"path/filepath"

	"github.com/hsregd/hsregd/stream/photo"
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
	var content bytes.Buffer
	check(png.Encode(&content, image.NewRGBA(image.Rect(0, 0, 4, 3))))
	path := filepath.Join(folder, "picture.png")
	check(os.WriteFile(path, content.Bytes(), 0o666))

	r, err := photo.Open(path)
	check(err)
	fmt.Println(r.Info().Samples, r.Info().Lines, r.Info().BandNames, r.Close())
	// Output: 4 3 [red green blue] <nil>
}
