package store

//go:generate msgp -tests=false -io=false -unexported -file=records.go -o=records_gen.go
//msgp:limit arrays:16777216 maps:64

import (
	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
)

// All times are in nanoseconds since 1970 UTC, and zero where they are not known.

// PassID names a pass.
type PassID struct {
	Instrument string `msg:"instrument"`
	Name       string `msg:"name"`
}

// Geometry is the shape of an instrument's detectors. Each geometry has its own calibration.
type Geometry struct {
	// Fixed names the fixed detector: swir or vnir.
	Fixed         string `json:"fixed" msg:"fixed"`
	FixedSamples  int    `json:"fixed_samples" msg:"fixed_samples"`
	FixedBands    int    `json:"fixed_bands" msg:"fixed_bands"`
	MovingSamples int    `json:"moving_samples" msg:"moving_samples"`
	MovingBands   int    `json:"moving_bands" msg:"moving_bands"`
	// ScaleX and ScaleY are moving pixels for each fixed pixel.
	ScaleX float64 `json:"scale_x" msg:"scale_x"`
	ScaleY float64 `json:"scale_y" msg:"scale_y"`
}

// Band describes one band of a pass's cube.
type Band struct {
	// Detector is vnir, swir or both.
	Detector string `msg:"detector"`
	// Wavelength is in nanometres, or zero.
	Wavelength float64 `msg:"wavelength"`
	// A stored value times Gain, plus Offset, is the physical one.
	Gain   float64 `msg:"gain"`
	Offset float64 `msg:"offset"`
	Bad    bool    `msg:"bad"`
}

// Cube describes the corrected lines that are kept beside the store. It has no bands if none are kept.
type Cube struct {
	// Type names the sample type, and LineBytes is the size of a line.
	Type      string `msg:"type"`
	LineBytes int    `msg:"line_bytes"`
	Bands     []Band `msg:"bands"`
	// Missing lists the stored values that are no measurement.
	Missing []float64 `msg:"missing"`
}

// Setup is what is settled when a pass begins.
type Setup struct {
	Geometry Geometry `msg:"geometry"`
	Cube     Cube     `msg:"cube"`
	// Settings is the caller's own. The store only hands it back.
	Settings []byte `msg:"settings"`
}

// Tally accounts for the lines of one detector.
type Tally struct {
	// Next is the first line that a resumed pass needs, and Gaps counts those before it that never came.
	Next   int    `msg:"next"`
	Gaps   int    `msg:"gaps"`
	Digest uint64 `msg:"digest"`
}

// Progress is how far a pass has come.
type Progress struct {
	// Lines counts the durable lines of the field and of the cube.
	Lines int  `msg:"lines"`
	Done  bool `msg:"done"`
	// Start and End are the earliest and the latest time of those lines.
	Start int64 `msg:"start"`
	End   int64 `msg:"end"`
	// Detectors holds SWIR's tally, then VNIR's.
	Detectors [2]Tally `msg:"detectors"`
	// Blank counts each detector's lines before Next that came with nothing but no-data.
	Blank [2]int `msg:"blank"`
	// Recheck counts each detector's lines before Next that a sender is asked for again, to show that it has
	// the same data. RecheckDigest covers them once the pass is done. Older builds left both zero.
	Recheck       [2]int    `msg:"recheck"`
	RecheckDigest [2]uint64 `msg:"recheck_digest"`
	// CubeSum is the CRC-32 of the last CubeSumLines of the cube's Lines. Those are all of them, unless an
	// older build began the pass.
	CubeSum      uint32 `msg:"cube_sum"`
	CubeSumLines int    `msg:"cube_sum_lines"`
}

// Totals is how a [verdict.Totals] is stored.
type Totals struct {
	// Lines counts the lines of each calib.Verdict.
	Lines [3]int `msg:"lines"`
	// DX, DY and Sigma are each tile's mean, times its lines, summed over the tiles that are not unknown.
	DX    float64 `msg:"dx"`
	DY    float64 `msg:"dy"`
	Sigma float64 `msg:"sigma"`
	// Residual is summed in the same way, over the measured tiles.
	Residual float64        `msg:"residual"`
	Checks   verdict.Checks `msg:"checks"`
}

// Pass is the summary of a pass.
type Pass struct {
	ID PassID `msg:"id"`
	// Serial rises with each pass begun, and is never used again.
	Serial   uint64   `msg:"serial"`
	Geometry Geometry `msg:"geometry"`
	Progress Progress `msg:"progress"`
	// Begun and Updated are the clock's times of Begin and of the latest Commit.
	Begun   int64  `msg:"begun"`
	Updated int64  `msg:"updated"`
	Tiles   int    `msg:"tiles"`
	Totals  Totals `msg:"totals"`
	// Version is that of the calibration with which the latest tile ended.
	Version int `msg:"version"`
	// LineBytes is the size of a line of the cube, and Bytes that of the tiles' records.
	LineBytes int   `msg:"line_bytes"`
	Bytes     int64 `msg:"bytes"`
}

// Span is the summary of a tile. Spans cut a pass into runs of lines that do not overlap.
type Span struct {
	// First is the tile's first line. Lines is the distance to the next tile's, or to the pass's end.
	First int `msg:"first"`
	Lines int `msg:"lines"`
	// Start and End are the earliest and the latest time of those lines.
	Start int64 `msg:"start"`
	End   int64 `msg:"end"`
	// Reach is the latest time of any line so far. Unlike End it never falls, so it can be searched.
	Reach   int64         `msg:"reach"`
	Quality calib.Quality `msg:"quality"`
	// Progress is the pass's after this tile, and CarrySum the checksum of the record of its calib.Carry. By
	// them [Salvage] rebuilds a pass. Both are zero in the records of older builds.
	Progress Progress `msg:"progress"`
	CarrySum uint32   `msg:"carry_sum"`
}

// Tile is a tile's field, with the time of each line of its span.
type Tile struct {
	Field calib.Tile `msg:"field"`
	Times []int64    `msg:"times"`
	// Gaps has those of both detectors that the tile has passed.
	Gaps []verdict.Gap `msg:"gaps,omitempty"`
}

// Revision is the state of a calibration at one moment.
type Revision struct {
	Instrument string   `msg:"instrument"`
	Geometry   Geometry `msg:"geometry"`
	// Number counts the calibration's history from 1. It is zero for a current state not yet in it.
	Number int `msg:"number"`
	// Time is the clock's time of the change, and Measured that of the last tile fused.
	Time     int64 `msg:"time"`
	Measured int64 `msg:"measured"`
	// Cause is one of the Cause constants, and Pass names the pass behind it, if any.
	Cause       string            `msg:"cause"`
	Pass        string            `msg:"pass"`
	Calibration calib.Calibration `msg:"calibration"`
}

// head is the current state of a calibration, and the length of its history.
type head struct {
	Revision  Revision `msg:"revision"`
	Revisions int      `msg:"revisions"`
}

// number is a record of one number: the layout's version, or a pass's serial.
type number uint64
