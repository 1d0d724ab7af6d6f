package cubeinfo

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/reference"
	"github.com/hsregd/hsregd/stream/wire"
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

// Introduce completes a hello from the two cubes that are to be sent. If correct is set, each cube is first replaced by
// what the references that came with it make of its counts.
func Introduce(h *wire.Hello, cubes *[2]cube.Reader, correct, ignoreMaps bool) (err error) {
	for d, c := range cubes {
		if info := c.Info(); correct && info.Dark+info.White != "" {
			refs, used, err := reference.Files{}.Use(info)
			if err != nil {
				return err
			}
			cubes[d], h.Corrected[d] = Corrected(c, refs), used.String()
			cubes[d].Info().Keys = info.Keys.Corrected()
			cubes[d].Info().Warnings = slices.Concat(info.Warnings, used.Warnings)
		}
		h.Keys[d] = cubes[d].Info().Keys
	}
	h.Description, err = wire.Describe(cubes[stream.SWIR].Info(), cubes[stream.VNIR].Info(), ignoreMaps)
	return err
}

// LineTimes returns the time of each line of a described pass, given that of the first and the SWIR lines in a second.
func LineTimes(h *wire.Hello, start time.Time, rate float64) func(d stream.Detector, number int) int64 {
	c := h.Config(stream.SWIR)
	rates := [2]float64{rate, rate * c.Geometry().ScaleY}
	return func(d stream.Detector, number int) int64 {
		return start.UnixNano() + int64(float64(number)/rates[d]*1e9)
	}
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
