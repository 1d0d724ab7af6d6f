package cubeinfo

import (
	"encoding/binary"
	"slices"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/reference"
)

// Corrected returns a reader of the values that references make of a cube's counts. Closing it closes r.
func Corrected(r cube.Reader, refs *stream.References) cube.Reader {
	if refs == nil {
		return r
	}
	raw := r.Info()
	c := &corrected{Reader: r, info: *raw, decode: refs.Decoder(&raw.Format), counts: make([]byte, raw.LineBytes()), row: make([]float32, raw.Samples)}
	c.info.Format = refs.Corrected(raw.Format)
	return c
}

// CorrectCapture applies the references that came with each detector's cube, and names them. A cube that has
// none is returned as it is.
func CorrectCapture(cubes [2]cube.Reader) (_ [2]cube.Reader, applied [2]string, err error) {
	for d, c := range cubes {
		info := c.Info()
		if info.Dark+info.White == "" {
			continue
		}
		refs, used, err := reference.Files{}.Use(info)
		if err != nil {
			return cubes, applied, err
		}
		cubes[d], applied[d] = Corrected(c, refs), used.String()
		cubes[d].Info().Keys = info.Keys.Corrected()
		cubes[d].Info().Warnings = slices.Concat(info.Warnings, used.Warnings)
	}
	return cubes, applied, nil
}

type corrected struct {
	cube.Reader
	info   cube.Info
	decode func(dst []float32, pixels []byte, band int)
	counts []byte
	row    []float32
}

func (c *corrected) Info() *cube.Info { return &c.info }

func (c *corrected) ReadLine(dst []byte, line int) error {
	if err := c.Reader.ReadLine(c.counts, line); err != nil {
		return err
	}
	for band := range c.info.Bands {
		c.decode(c.row, c.counts, band)
		if _, err := binary.Encode(dst[4*band*len(c.row):], binary.LittleEndian, c.row); err != nil {
			return err
		}
	}
	return nil
}
