package stream

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/hsregd/hsregd/stream/internal/sample"
)

// References turn one detector's raw counts into corrected values, which are float32:
//
//	with Dark alone:  count - dark
//	with White:       (count - dark) / (white - dark), a reflectance
//	with Flat set:    that, times the band's mean of white - dark
//
// Each list is nil, or has an entry for each element of the detector, in the order of a line's pixels.
// Faulty elements and saturated counts become no-data. Package reference makes References from cubes.
type References struct {
	Dark, White []float32
	// Flat takes White as a flat field, which evens out the elements but keeps the counts' level.
	Flat bool
	// Faulty marks the dead and the hot elements.
	Faulty []bool
	// Saturation is the least count that is saturated. Zero means an integer type's maximum.
	Saturation float64
	// FullScale, unless zero, is taken for the converter's greatest count, which is saturated too. It may be
	// a guess, so greater counts are kept.
	FullScale float64
}

func (r *References) check(f *Format) error {
	if r == nil {
		return nil
	}
	for _, n := range [...]int{len(r.Dark), len(r.White), len(r.Faulty)} {
		if n != 0 && n != f.Samples*f.Bands {
			return fmt.Errorf("a reference has %d elements, but the detector has %d samples of %d bands", n, f.Samples, f.Bands)
		}
	}
	if !(r.Saturation >= 0) {
		return fmt.Errorf("the saturation is %g; it must be a positive count", r.Saturation)
	}
	return nil
}

// Corrected returns the format of the values that the references make of a detector's counts.
func (r *References) Corrected(raw Format) Format {
	if r == nil {
		return raw
	}
	f := asFloats(raw)
	if len(r.Dark)+len(r.White) > 0 {
		f.Offsets = nil // the dark level has been taken off
	}
	if len(r.White) > 0 && !r.Flat {
		f.Gains, f.ReflectanceScale = nil, 1
	}
	return f
}

// Decoder is [Format.Decoder] for corrected values.
func (r *References) Decoder(raw *Format) func(dst []float32, pixels []byte, band int) {
	c := r.codec(raw, 1)
	return func(dst []float32, pixels []byte, band int) {
		c.Band(dst[:c.Samples], pixels[band*c.RowBytes:][:c.RowBytes], band, true)
	}
}

func asFloats(f Format) Format {
	f.Type, f.Special = Float32, nil
	f.HasNoData, f.NoData = true, math.NaN()
	return f
}

// codec returns what reads a detector's counts as corrected values, times a level. r may be nil.
func (r *References) codec(raw *Format, level float64) *sample.Codec {
	c := raw.codec()
	if r == nil && level == 1 {
		return c
	}
	elements := raw.Samples * raw.Bands
	k := &sample.Correction{Dark: make([]float32, elements), Gain: slices.Repeat([]float32{float32(level)}, elements)}
	c.Correction = k
	if r == nil {
		return c
	}
	c.Saturate(r.Saturation, r.FullScale)
	copy(k.Dark, r.Dark)
	for i, faulty := range r.Faulty {
		if faulty {
			k.Gain[i] = float32(math.NaN())
		}
	}
	for at := 0; at < len(r.White); at += raw.Samples {
		r.divide(k.Gain[at:][:raw.Samples], r.White[at:], k.Dark[at:])
	}
	return c
}

// divide brings the white reference into one band's gains. An element that saw no light gets NaN.
func (r *References) divide(gains, white, dark []float32) {
	var sum, working float64
	for x := range gains {
		response := white[x] - dark[x]
		if !(response > 0) {
			response = float32(math.NaN())
		}
		gains[x] /= response
		if !math.IsNaN(float64(gains[x])) {
			sum += float64(response)
			working++
		}
	}
	if !r.Flat {
		return
	}
	for x := range gains {
		gains[x] *= float32(sum / working)
	}
}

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
