package store

import (
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
)

// Add counts the lines of a pass's next tile.
func (t *Totals) Add(q *calib.Quality, lines int) { (*verdict.Totals)(t).Add(q, lines) }

// Lost counts the lines of SWIR (0) or VNIR (1) that never came, or came blank.
func (p *Progress) Lost(detector int) int { return p.Detectors[detector].Gaps + p.Blank[detector] }

// Verdict judges the pass as far as it has come.
func (p *Pass) Verdict() verdict.Summary {
	var losses [2]verdict.Loss
	for d, name := range [2]string{"swir", "vnir"} {
		losses[d] = verdict.Loss{Detector: name, Missing: p.Progress.Lost(d), Lines: p.Progress.Detectors[d].Next}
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
			sofar := span.Progress.Lost(0) + span.Progress.Lost(1)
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
