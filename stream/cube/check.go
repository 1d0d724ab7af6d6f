package cube

import (
	"fmt"

	"github.com/hsregd/hsregd/stream"
)

// The largest cube that is read or written.
const (
	MaxSamples   = 1 << 20
	MaxLines     = 1 << 30
	MaxBands     = 1<<16 - 1
	MaxLineBytes = 256 << 20
)

// SetShape sets the size that a file claims, or refuses it. Readers call it before they allocate.
func (c *Info) SetShape(samples, lines, bands int64, t stream.SampleType) error {
	for _, axis := range [...]struct {
		name     string
		n, limit int64
	}{{"samples", samples, MaxSamples}, {"lines", lines, MaxLines}, {"bands", bands, MaxBands}} {
		if axis.n < 1 || axis.n > axis.limit {
			return fmt.Errorf("%d %s: a cube has 1 to %d", axis.n, axis.name, axis.limit)
		}
	}
	if t.Size() == 0 {
		return fmt.Errorf("invalid sample type %d", t)
	}
	if size := samples * bands * int64(t.Size()); size > MaxLineBytes {
		return fmt.Errorf("a line of %d samples and %d bands takes %d bytes; the limit is %d", samples, bands, size, MaxLineBytes)
	}
	c.Samples, c.Lines, c.Bands, c.Type = int(samples), int(lines), int(bands), t
	return nil
}

// Check reports whether the cube is within the limits, and each of its lists has an entry for each band.
func (c *Info) Check() error {
	if err := new(Info).SetShape(int64(c.Samples), int64(c.Lines), int64(c.Bands), c.Type); err != nil {
		return err
	}
	for _, n := range [...]int{
		len(c.Wavelengths), len(c.FWHM), len(c.BandNames), len(c.Bad), len(c.Gains), len(c.Offsets), len(c.Detectors),
	} {
		if n != 0 && n != c.Bands {
			return fmt.Errorf("a list has %d entries for %d bands", n, c.Bands)
		}
	}
	return nil
}

// CheckRead reports whether ReadLine's arguments fit the cube.
func (c *Info) CheckRead(dst []byte, line int) error {
	if line < 0 || line >= c.Lines {
		return fmt.Errorf("no line %d in a cube of %d lines", line, c.Lines)
	}
	if len(dst) != c.LineBytes() {
		return fmt.Errorf("a buffer of %d bytes for a line of %d", len(dst), c.LineBytes())
	}
	return nil
}

// Bytes returns the size of all the cube's pixels.
func (c *Info) Bytes() int64 { return int64(c.Lines) * int64(c.LineBytes()) }

// Warnf adds a warning.
func (c *Info) Warnf(format string, args ...any) {
	c.Warnings = append(c.Warnings, fmt.Sprintf(format, args...))
}

// SetTag adds an entry to Tags.
func (c *Info) SetTag(key, value string) {
	if c.Tags == nil {
		c.Tags = map[string]string{}
	}
	c.Tags[key] = value
}
