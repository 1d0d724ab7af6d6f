package register

import (
	"cmp"
	"encoding/binary"
	"fmt"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
)

// Cube is a cube in memory. It is a [cube.Reader].
type Cube struct {
	// Header needs only Samples, Lines, Bands and Type. Wavelengths help to choose the bands that are compared.
	Header cube.Info
	// Pixels has line after line, each laid out as [stream.Line.Pixels]: band after band, in little-endian order.
	Pixels []byte
}

// NewCube copies values into a cube. That of a line, band and sample is values[(line*bands+band)*samples+sample], and NaN
// is a missing one. If their number is wrong, reading the cube fails.
func NewCube(samples, lines, bands int, values []float32) *Cube {
	pixels, _ := binary.Append(nil, binary.LittleEndian, values) // it fails only for a type of no fixed size
	return &Cube{Header: cube.Info{Format: stream.Format{Samples: samples, Bands: bands, Type: stream.Float32}, Lines: lines}, Pixels: pixels}
}

// Value returns a pixel as it is stored, without its band's gain and offset. It may be the header's no-data value.
func (c *Cube) Value(sample, line, band int) float64 {
	h := &c.Header
	return h.Type.Value(c.Pixels, (line*h.Bands+band)*h.Samples+sample)
}

// Info returns the header.
func (c *Cube) Info() *cube.Info { return &c.Header }

// ReadLine copies a line to dst.
func (c *Cube) ReadLine(dst []byte, line int) error {
	size, lines := c.Header.LineBytes(), c.Header.Lines
	if int64(len(c.Pixels)) != int64(size)*int64(lines) {
		return fmt.Errorf("%s has %d bytes, but its header describes %d lines of %d", name(&c.Header), len(c.Pixels), lines, size)
	}
	if line < 0 || line >= lines {
		return fmt.Errorf("%s has no line %d", name(&c.Header), line)
	}
	copy(dst, c.Pixels[line*size:][:size])
	return nil
}

// Close does nothing.
func (c *Cube) Close() error { return nil }

// Save writes the cube to a new file, as [formats.Create] names them.
func (c *Cube) Save(path string) error {
	w, err := formats.Create(path, &c.Header, cube.Options{})
	if err != nil {
		return err
	}
	// After a failed write, Commit fails too.
	return cmp.Or(w.WriteLines(c.Pixels), w.Commit(), w.Close())
}
