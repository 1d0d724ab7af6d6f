package stream

import (
	"cmp"
	"slices"

	"github.com/hsregd/hsregd/stream/internal/sample"
)

// level returns the factor by which a detector's values are multiplied.
func (c *Config) level(d Detector) float64 {
	if d == SWIR {
		return 1
	}
	return cmp.Or(c.Product.LevelJoin, 1)
}

// codec returns what reads a detector's lines as the estimator and the cube are to have them.
func (c *Config) codec(d Detector) *sample.Codec {
	return c.References[d].codec(&c.Formats[d], c.level(d))
}

// corrected returns the formats of what the codecs give.
func (c *Config) corrected() *[2]Format {
	var formats [2]Format
	for d := range formats {
		f := c.References[d].Corrected(c.Formats[d])
		if level := c.level(Detector(d)); level != 1 {
			f = asFloats(f)
			f.Offsets = slices.Clone(f.Offsets)
			for band := range f.Offsets {
				f.Offsets[band] *= level
			}
		}
		formats[d] = f
	}
	return &formats
}

// correctionMemory returns the bytes of the references, and of the tables that are made from them.
func (c *Config) correctionMemory() (total int64) {
	const elementBytes = 4 + 4 + 1 + 2*(4+4) // dark, white and faulty; two codecs' dark and gain
	for d, f := range c.Formats {
		if c.References[d] != nil || c.level(Detector(d)) != 1 {
			total += elementBytes * int64(f.Samples) * int64(f.Bands)
		}
	}
	return total
}
