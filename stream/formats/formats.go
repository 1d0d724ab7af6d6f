// Package formats opens and creates cubes in every file format that hsregd knows.
package formats

import (
	"fmt"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/envi"
	"github.com/hsregd/hsregd/stream/internal/raw"
)

// Open opens a cube, telling its format from its content.
func Open(path string) (cube.Reader, error) {
	start, err := raw.Head(path, 4096)
	if err != nil {
		return nil, err
	}
	if envi.IsHeader(start) || raw.Ext(path) == ".hdr" {
		return envi.Open(path, "")
	}
	if header := envi.FindHeader(path); header != "" {
		return envi.Open(header, path)
	}
	return nil, fmt.Errorf("%s: no ENVI header lies beside it", path)
}

// Create starts a cube.
func Create(path string, info *cube.Info, options cube.Options) (cube.Writer, error) {
	return envi.Create(path, info, options)
}
