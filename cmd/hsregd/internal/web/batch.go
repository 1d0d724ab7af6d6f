package web

import (
	"io"

	"github.com/hsregd/hsregd/calib/verdict"
)

// Batch is the table of a batch's verdicts.
type Batch struct {
	Counts      []BatchCount
	Instruments []BatchInstrument
	Passes      []BatchPass
}

// BatchCount is how many passes have a verdict.
type BatchCount struct {
	Verdict string
	Passes  int
}

// BatchInstrument is one instrument of a batch. Calibration names a file beside the page, or is empty.
type BatchInstrument struct {
	Name             string
	Passes, Teachers int
	Calibration      string
}

// BatchPass is one pass of a batch. If it was written, its folder lies beside the page.
type BatchPass struct {
	Name, Source, Instrument string
	verdict.Summary
	Written  bool
	Lines    int
	Measured float64
	// Means are dx, dy and the standard error.
	Means    [3]string
	Warnings []string
}

// WriteBatch writes the table as one page that stands alone.
func WriteBatch(w io.Writer, b *Batch) error {
	return assets().templates.ExecuteTemplate(w, "batch", page[*Batch]{Title: "Batch", Report: true, View: b})
}
