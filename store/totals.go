package store

import "github.com/hsregd/hsregd/calib"

// vagueSigma is the standard error, in pixels, above which a tile counts in [Checks.Vague].
const vagueSigma = 0.5

// Add counts the lines of a pass's next tile.
func (t *Totals) Add(q *calib.Quality, lines int) {
	first := t.Lines[calib.Unknown] + t.Lines[calib.Calibrated] + t.Lines[calib.Measured]
	t.Checks.add(q, first, lines)
	n := float64(lines)
	t.Lines[q.Verdict] += lines
	if q.Verdict != calib.Unknown {
		t.DX, t.DY, t.Sigma = t.DX+n*float64(q.MeanDX), t.DY+n*float64(q.MeanDY), t.Sigma+n*float64(q.Sigma)
	}
	if q.Verdict == calib.Measured {
		t.Residual += n * float64(q.Residual)
	}
}

func (c *Checks) add(q *calib.Quality, first, lines int) {
	if q.Verdict == calib.Measured && q.Agreement == 0 { // an older build's
		return
	}
	c.Lines += lines
	n := float64(lines)
	agreeing := n * float64(q.Agreement)
	c.Agreement += agreeing
	c.Cloud += n * float64(q.Cloud)
	c.Misfit += agreeing * float64(q.Misfit*q.Misfit)
	c.Predicted += agreeing * float64(q.Predicted*q.Predicted)
	if faulty := c.With(q.Fault); faulty != nil {
		faulty.add(first, lines)
		return
	}
	c.Mismatch += n * float64(q.Mismatch)
	if q.Verdict == calib.Unknown {
		c.Blind += lines
	} else if q.Sigma > vagueSigma {
		c.Vague += lines
	}
}

// With returns the tiles that have a fault, or nil for no fault. One that this build does not know is a disagreement.
func (c *Checks) With(fault calib.Fault) *Extent {
	switch fault {
	case "":
		return nil
	case calib.Ambiguity:
		return &c.Ambiguity
	case calib.OutOfReach:
		return &c.OutOfReach
	case calib.Doubled:
		return &c.Doubled
	case calib.Swapped:
		return &c.Swapped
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
