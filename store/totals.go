package store

import (
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
)

// Add counts the lines of a pass's next tile.
func (t *Totals) Add(q *calib.Quality, lines int) { (*verdict.Totals)(t).Add(q, lines) }

// Verdict judges the pass as far as it has come.
func (p *Pass) Verdict() verdict.Summary {
	var losses [2]verdict.Loss
	for d, name := range [2]string{"swir", "vnir"} {
		tally := p.Progress.Detectors[d]
		losses[d] = verdict.Loss{Detector: name, Missing: tally.Gaps + tally.Blank, Lines: tally.Next}
		if tallied := p.Progress.Detectors != [2]Tally{}; p.Progress.Done && tallied && name != p.Geometry.Fixed {
			losses[d].Expected = float64(p.Progress.Lines) * p.Geometry.ScaleY
		}
	}
	return (*verdict.Totals)(&p.Totals).Judge(losses, true)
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
			swir, vnir := span.Progress.Detectors[0], span.Progress.Detectors[1]
			sofar := swir.Gaps + swir.Blank + vnir.Gaps + vnir.Blank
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
