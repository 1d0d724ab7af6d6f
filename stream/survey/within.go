package survey

import (
	"slices"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/offset"
)

// within measures every usable band of a detector against its parent in the tree, block by block.
func (v *surveyor) within(s *source, reference, probe, group int) Within {
	defer func() { v.pass++ }()
	out := Within{Reference: s.band(reference), Probe: s.band(probe), Groups: groups(s.Info().Lines, group)}
	bands, t := s.detector.Bands, newTree(s.sample.Likeness(), reference)
	totals, guesses := slices.Repeat([]offset.Tally{{To: s.Info().Lines}}, bands), make([]offset.Guess, bands)
	tallies := make([]offset.Tally, bands)
	workers := make([]struct {
		offset.Matcher
		image kernel.Plane
	}, v.team.Workers())
	for i := range out.Groups {
		g := &out.Groups[i]
		for band := range tallies {
			tallies[band] = offset.Tally{From: g.First, To: g.First + g.Lines}
		}
		for b := range v.blocks(s, g) {
			for parent, children := range t.children {
				if len(children) == 0 {
					continue
				}
				v.setReference(b, s, parent)
				v.team.Run(kernel.JobFunc(func(worker, child int) {
					w, band := &workers[worker], children[child]
					b.read(&w.image, s, band)
					if w.Measure(&v.reference, w.image, &guesses[band]) {
						w.AddTo(&totals[band], b.first)
						w.AddTo(&tallies[band], b.first)
					}
				}), len(children))
			}
		}
		g.Offset = t.estimate(tallies, probe).Offset()
	}
	for band := range bands {
		out.estimates = append(out.estimates, t.estimate(totals, band))
		out.Bands = append(out.Bands, BandOffset{Band: s.band(band), State: s.sample.Bands[band].State, Within: out.estimates[band].Offset()})
	}
	return out
}
