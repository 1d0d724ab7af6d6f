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
