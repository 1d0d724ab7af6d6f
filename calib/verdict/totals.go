package verdict

import "github.com/hsregd/hsregd/calib"

// Totals sums up a pass's tiles. Its figures and its verdict follow from it, however the pass came.
type Totals struct {
	// Lines counts the lines of each [calib.Verdict].
	Lines [3]int
	// DX, DY and Sigma are each tile's mean, times its lines, summed over the tiles that are not unknown.
	DX, DY, Sigma float64
	// Residual is summed in the same way, over the measured tiles.
	Residual float64
	Checks   Checks
}

// Means are those of a pass's field and of its standard error, in pixels, over the lines that have a field.
type Means struct {
	MeanDX float64 `json:"mean_dx"`
	MeanDY float64 `json:"mean_dy"`
	Sigma  float64 `json:"sigma"`
}

// Add counts the pass's next tile, which gives it that many lines.
func (t *Totals) Add(q *calib.Quality, lines int) {
	t.Checks.Add(q, t.lines(), lines)
	t.Lines[q.Verdict] += lines
	n := float64(lines)
	if q.Verdict != calib.Unknown {
		t.DX += n * float64(q.MeanDX)
		t.DY += n * float64(q.MeanDY)
		t.Sigma += n * float64(q.Sigma)
	}
	if q.Verdict == calib.Measured {
		t.Residual += n * float64(q.Residual)
	}
}

func (t *Totals) lines() int {
	return t.Lines[calib.Unknown] + t.Lines[calib.Calibrated] + t.Lines[calib.Measured]
}

// Means returns zeros if no line has a field.
func (t *Totals) Means() Means {
	known := float64(max(t.lines()-t.Lines[calib.Unknown], 1))
	return Means{t.DX / known, t.DY / known, t.Sigma / known}
}

// Judge returns the verdict on the pass. Its arguments are as in [Pass].
func (t *Totals) Judge(losses [2]Loss, streamed bool) Summary {
	p := Pass{Checks: t.Checks, Unverified: t.lines() - t.Checks.Lines, Losses: losses, Streamed: streamed}
	if t.Checks.Lines == 0 {
		p.Unknown = t.Lines[calib.Unknown]
	}
	return p.Judge()
}
