// Package stream takes scan lines in and gives corrected lines out. It holds the line type, the tiler
// and the pipeline; each wire or file format has a sub-package.
package stream

// Detector names one of an instrument's two detectors.
type Detector uint8

// The detectors. SWIR is the fixed image and VNIR the moving one, unless configured otherwise.
const (
	SWIR Detector = iota
	VNIR
)

func (d Detector) String() string {
	if d == SWIR {
		return "swir"
	}
	return "vnir"
}

// Line is one scan line of one detector.
type Line struct {
	Detector Detector
	// Number counts the detector's lines from 0 at the start of the pass. A lost line leaves a gap.
	Number int
	// Time is in nanoseconds since 1970 UTC, or zero when it is not known.
	Time int64
	// Pixels holds the bands one after another (BIL), little-endian, in the detector's own sample type.
	Pixels []byte
}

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
