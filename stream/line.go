// Package stream takes scan lines in and gives corrected lines out. It holds the line type, the tiler
// and the pipeline; each wire or file format has a sub-package.
//
// It is for users: a program that embeds hsregd starts at [NewPipeline].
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
