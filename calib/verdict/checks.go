package verdict

//go:generate msgp -tests=false -io=false -file=checks.go -o=checks_gen.go

import (
	"cmp"

	"github.com/hsregd/hsregd/calib"
)

// Checks sums up what verification found in a pass's tiles. Each figure is a tile's, times its lines.
type Checks struct {
	// Lines counts those that were added, and Calibrated those whose field is the calibration's.
	Lines      int `msg:"lines"`
	Calibrated int `msg:"calibrated"`
	// Agreement, Mismatch and Cloud are those of [calib.Quality]. Mismatch leaves out the tiles that have a fault.
	Agreement float64 `msg:"agreement"`
	Mismatch  float64 `msg:"mismatch"`
	Cloud     float64 `msg:"cloud"`
	// Misfit and Predicted are squared, and weighted by Agreement.
	Misfit    float64 `msg:"misfit"`
	Predicted float64 `msg:"predicted"`
	// Blind counts the lines that are unknown without a fault, and Vague the known ones, without a fault, whose
	// standard error is over half a pixel.
	Blind int `msg:"blind"`
	Vague int `msg:"vague"`
	// The tiles with each [calib.Fault].
	Disagreement Extent `msg:"disagreement"`
	Ambiguity    Extent `msg:"ambiguity"`
	OutOfReach   Extent `msg:"out_of_reach"`
	Doubled      Extent `msg:"doubled"`
	Swapped      Extent `msg:"swapped"`
	Staggered    Extent `msg:"staggered"`
}

// Extent is a number of Lines, all of which lie within [From, To).
type Extent struct {
	Lines int `msg:"lines"`
	From  int `msg:"from"`
	To    int `msg:"to"`
}

// Gap is a run of one detector's lines that never came, in that detector's own numbers.
type Gap struct {
	Detector string `json:"detector" msg:"detector"`
	First    int    `json:"first" msg:"first"`
	Lines    int    `json:"lines" msg:"lines"`
}

// Add counts a tile that gives the pass its lines [first, first+lines). It leaves out a measured tile that was
// stored before tiles were verified.
func (c *Checks) Add(q *calib.Quality, first, lines int) {
	if q.Verdict == calib.Measured && q.Agreement == 0 {
		return
	}
	c.Lines += lines
	n := float64(lines)
	agreeing := n * float64(q.Agreement)
	c.Agreement += agreeing
	c.Cloud += n * float64(q.Cloud)
	c.Misfit += agreeing * float64(q.Misfit*q.Misfit)
	c.Predicted += agreeing * float64(q.Predicted*q.Predicted)
	if q.Fault != "" {
		c.with(q.Fault).add(first, lines)
		return
	}
	c.Mismatch += n * float64(q.Mismatch)
	if q.Verdict == calib.Calibrated {
		c.Calibrated += lines
	}
	if q.Verdict == calib.Unknown {
		c.Blind += lines
	} else if cmp.Or(q.TextureSigma, q.Sigma) > vagueSigma {
		c.Vague += lines
	}
}

// with returns the tiles that have a fault.
func (c *Checks) with(fault calib.Fault) *Extent {
	switch fault {
	case calib.Ambiguity:
		return &c.Ambiguity
	case calib.OutOfReach:
		return &c.OutOfReach
	case calib.Doubled:
		return &c.Doubled
	case calib.Swapped:
		return &c.Swapped
	case calib.Staggered:
		return &c.Staggered
	default:
		return &c.Disagreement
	}
}

func (e *Extent) add(first, lines int) {
	if e.Lines == 0 {
		e.From = first
	}
	e.Lines += lines
	e.To = first + lines
}
