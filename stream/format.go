package stream

import (
	"fmt"
	"math"

	"github.com/hsregd/hsregd/stream/internal/sample"
)

// Format describes the lines of a detector or of a cube. Each list has an entry for each band, or is nil.
type Format struct {
	Samples, Bands int
	Type           SampleType
	// Wavelengths and FWHM are in nanometres.
	Wavelengths, FWHM []float64
	BandNames         []string
	Bad               []bool
	// Gains and Offsets turn a stored value into a physical one: value*gain + offset.
	Gains, Offsets []float64
	// ReflectanceScale is the stored value of reflectance 1, or zero.
	ReflectanceScale float64
	// NoData is the stored value of a missing pixel, if HasNoData. NaN is always missing.
	NoData    float64
	HasNoData bool
	// Special lists further stored values that are no measurement, such as PDS3's saturation codes.
	Special []float64
}

// LineBytes returns the size of one line's pixels.
func (f *Format) LineBytes() int { return f.Samples * f.Bands * f.Type.Size() }

// Check reports whether a format is consistent and within the limits.
func (f *Format) Check() error {
	switch {
	case f.Type.Size() == 0:
		return fmt.Errorf("unknown sample type %d", f.Type)
	case f.Samples < 1 || f.Samples > MaxSamples:
		return fmt.Errorf("%d samples in a line; 1 to %d are supported", f.Samples, MaxSamples)
	case f.Bands < 1 || f.Bands > MaxBands:
		return fmt.Errorf("%d bands; 1 to %d are supported", f.Bands, MaxBands)
	case f.LineBytes() > maxLineBytes:
		return fmt.Errorf("a line of %d bytes; at most %d are supported", f.LineBytes(), maxLineBytes)
	}
	for _, list := range []struct {
		name   string
		length int
	}{
		{"wavelengths", len(f.Wavelengths)}, {"fwhm values", len(f.FWHM)}, {"band names", len(f.BandNames)},
		{"bad-band flags", len(f.Bad)}, {"gains", len(f.Gains)}, {"offsets", len(f.Offsets)},
	} {
		if list.length != 0 && list.length != f.Bands {
			return fmt.Errorf("%d %s for %d bands", list.length, list.name, f.Bands)
		}
	}
	return nil
}

func (f *Format) bad(band int) bool { return len(f.Bad) > 0 && f.Bad[band] }

func (f *Format) codec() *sample.Codec {
	noData := math.NaN()
	if f.HasNoData {
		noData = f.NoData
	}
	return sample.NewCodec(sample.Type(f.Type), f.Samples, noData, f.Special)
}

// chooseValues sets a type and a no-data value that serve the values of both sources.
func (f *Format) chooseValues(a, b *Format) {
	t, noData := sample.Common(a.codec(), b.codec())
	f.Type, f.NoData = SampleType(t), noData
	f.HasNoData = true
}

// Decoder returns a function that fills dst with one band of a line's pixels, as the estimator sees them:
// NaN stands for no-data, special values and saturation.
func (f *Format) Decoder() func(dst []float32, pixels []byte, band int) {
	return (*References)(nil).Decoder(f)
}

// SampleType is how one value of one band is stored.
type SampleType uint8

// The sample types.
const (
	Uint8   = SampleType(sample.Uint8)
	Int8    = SampleType(sample.Int8)
	Uint16  = SampleType(sample.Uint16)
	Int16   = SampleType(sample.Int16)
	Uint32  = SampleType(sample.Uint32)
	Int32   = SampleType(sample.Int32)
	Uint64  = SampleType(sample.Uint64)
	Int64   = SampleType(sample.Int64)
	Float32 = SampleType(sample.Float32)
	Float64 = SampleType(sample.Float64)
)

// Size returns the bytes in one value, or zero for an invalid type.
func (t SampleType) Size() int { return sample.Type(t).Size() }

func (t SampleType) String() string { return sample.Type(t).String() }

// Value returns value i of little-endian pixels, as stored. It is the slow, exact way to read a pixel.
func (t SampleType) Value(pixels []byte, i int) float64 { return sample.Type(t).Value(pixels, i) }

// Append appends a number that the type can hold to little-endian pixels. It is the inverse of Value.
func (t SampleType) Append(pixels []byte, v float64) []byte {
	pixels = append(pixels, make([]byte, t.Size())...)
	sample.Type(t).Put(pixels[len(pixels)-t.Size():], 0, v)
	return pixels
}

// ParseSampleType returns the type that String names.
func ParseSampleType(name string) (SampleType, error) {
	for t := Uint8; t <= Float64; t++ {
		if t.String() == name {
			return t, nil
		}
	}
	return 0, fmt.Errorf("unknown sample type %.40q: use uint8, int8, uint16, int16, uint32, int32, uint64, int64, float32 or float64", name)
}
