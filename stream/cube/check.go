package cube

import (
	"fmt"
	"math"
	"strconv"
	"strings"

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

// ParseNoData sets the no-data value from a file's text, unless that is empty or says there is none.
func (c *Info) ParseNoData(word string) error {
	switch word = strings.ToLower(strings.TrimSpace(word)); word {
	case "", "none", "-nan":
		return nil
	}
	v, err := strconv.ParseFloat(word, 64)
	if err != nil {
		return fmt.Errorf("the no-data value %.40q is not a number", word)
	}
	c.SetNoData(v)
	return nil
}

// SetNoData sets the no-data value from a header's decimal form of it, so that it equals the stored value.
func (c *Info) SetNoData(v float64) {
	if math.IsNaN(v) {
		return // NaN is always missing
	}
	if c.Type == stream.Float32 {
		// Headers print the largest float32 with as few as six digits.
		if math.Abs(math.Abs(v)/math.MaxFloat32-1) < 2e-6 {
			v = math.Copysign(math.MaxFloat32, v)
		}
		v = float64(float32(v))
	}
	c.NoData, c.HasNoData = v, true
}
