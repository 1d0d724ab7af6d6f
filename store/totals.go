package store

import (
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
)

// Add counts the lines of a pass's next tile.
func (t *Totals) Add(q *calib.Quality, lines int) {
	t.Checks.Add(q, t.lines(), lines)
	n := float64(lines)
	t.Lines[q.Verdict] += lines
	if q.Verdict != calib.Unknown {
		t.DX, t.DY, t.Sigma = t.DX+n*float64(q.MeanDX), t.DY+n*float64(q.MeanDY), t.Sigma+n*float64(q.Sigma)
	}
	if q.Verdict == calib.Measured {
		t.Residual += n * float64(q.Residual)
	}
}

// Verdict judges the pass as far as it has come.
func (p *Pass) Verdict() verdict.Summary {
	t := &p.Totals
	judged := verdict.Pass{Checks: t.Checks, Unverified: t.lines() - t.Checks.Lines, Streamed: true}
	if t.Checks.Lines == 0 {
		judged.Unknown = t.Lines[calib.Unknown]
	}
	for d, name := range [2]string{"swir", "vnir"} {
		judged.Losses[d] = p.loss(name, p.Progress.Detectors[d])
	}
	return judged.Judge()
}

// loss counts a detector's gaps, and the lines that a moving one lacks if it ended well before the pass did.
func (p *Pass) loss(detector string, tally Tally) verdict.Loss {
	const leastLength = 0.75 // of the pass's; lag and a late start take less
	loss := verdict.Loss{Detector: detector, Missing: tally.Gaps, Lines: tally.Next}
	expected := float64(p.Progress.Lines) * p.Geometry.ScaleY
	tallied := p.Progress.Detectors != [2]Tally{}
	if p.Progress.Done && tallied && detector != p.Geometry.Fixed && float64(tally.Next) < leastLength*expected {
		loss.Lines = int(expected)
		loss.Missing += loss.Lines - tally.Next
	}
	return loss
}

func (t *Totals) lines() int {
	return t.Lines[calib.Unknown] + t.Lines[calib.Calibrated] + t.Lines[calib.Measured]
}

// Gaps lists the lines of a pass that never came, as far as any tile could have used them.
func (s *Store) Gaps(id PassID) (verdict.Gaps, error) {
	var gaps verdict.Gaps
	var counted int
	for line := 0; len(gaps) < verdict.MaxGaps; {
		spans, err := s.Spans(id, line, math.MaxInt32, batch)
		if err != nil || len(spans) == 0 {
			return gaps, err
		}
		for _, span := range spans {
			line = span.First + span.Lines
			sofar := span.Progress.Detectors[0].Gaps + span.Progress.Detectors[1].Gaps
			if sofar == counted {
				continue
			}
			counted = sofar
			tile, err := s.Tile(id, span.First)
			if err != nil {
				return nil, err
			}
			gaps.Add(tile.Gaps...)
		}
	}
	return gaps, nil
}
