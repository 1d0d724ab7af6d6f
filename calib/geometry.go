// Package calib turns a tile of scan lines into a displacement field with its uncertainty, and many
// fields into an instrument's calibration.
//
// It is for users who hold lines in memory and want the field alone; package stream runs it on feeds.
//
// A field lives on the fixed detector's grid, in fixed pixels, with whole numbers at pixel centres. It
// pulls: fixed pixel (x, y) shows the same ground as the moving position that [Geometry.Position] gives.
package calib

// msgp refuses a folder that also holds an external test package, so it reads a copy without tests.
//go:generate sh -c "mkdir -p .src && cp *.go .src && rm .src/*_test.go && msgp -tests=false -io=false -file=.src -o=calib_gen.go && rm -r .src"
//msgp:ignore Placement Mask Cube Observer Detector Options Ingredients Tiling Row Evidence Outcome Result Tracker Geometry
//msgp:limit arrays:16777216 maps:64

// Detector is the shape of one detector's lines.
type Detector struct {
	Samples, Bands int
	// Bad marks bands that are known to be useless. It may be nil; others are found from the data.
	Bad []bool
	// Wavelengths has each band's centre in nanometres, or is nil. Clouds are found only with a blue band.
	Wavelengths []float64
}

// Geometry relates the two detectors of an instrument.
type Geometry struct {
	Fixed, Moving Detector
	// ScaleX and ScaleY are moving pixels for each fixed pixel, across and along track.
	ScaleX, ScaleY float64
	// OffsetX and OffsetY are the displacement expected, as from map positions. The search centres on it.
	OffsetX, OffsetY float64
}

// Position returns the moving sample and line that show the same ground as fixed pixel (x, y), given
// the field there. The sample counts as the detector delivers it, also when that is mirrored.
func (g *Geometry) Position(x, y, dx, dy float64, mirrored bool) (sample, line float64) {
	sample = (x+dx+0.5)*g.ScaleX - 0.5
	if mirrored {
		sample = float64(g.Moving.Samples-1) - sample
	}
	return sample, (y+dy+0.5)*g.ScaleY - 0.5
}

// Lines gives the estimator one detector's lines. Its methods are called from several goroutines.
type Lines interface {
	// Has reports whether a line is there. Gaps, and lines before or after the pass, are not.
	Has(line int) bool
	// Band fills dst with one band of a line that is there, with NaN for no-data and saturation.
	Band(dst []float32, line, band int)
}

// Mask says which pixels of the fixed detector are not to be matched. Its method is called from several goroutines.
type Mask interface {
	// Exclude sets those of a line's values to NaN.
	Exclude(values []float32, line int)
}
