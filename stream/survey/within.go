package survey

import (
	"math"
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

// tree says which band each band is measured against. Two bands that look unalike, such as red and near
// infrared over plants, are measured far better in a few steps through bands between them than directly.
type tree struct {
	root     int
	parents  []int // -1 for the root, and for a band that resembles none
	children [][]int
}

// stepCost is what a step costs beyond its variance, so that a way has no more steps than pay.
const stepCost = 0.1

// newTree finds the way of least variance from the root to each band, by Dijkstra's method. The variance
// of a step goes as 1/ρ² - 1, where ρ is the two bands' likeness.
func newTree(likeness [][]float64, root int) *tree {
	bands := len(likeness)
	t := &tree{root: root, parents: slices.Repeat([]int{-1}, bands), children: make([][]int, bands)}
	costs, done := slices.Repeat([]float64{math.Inf(1)}, bands), make([]bool, bands)
	costs[root] = 0
	for next := root; next >= 0; {
		from := next
		if done[from], next = true, -1; from != root {
			t.children[t.parents[from]] = append(t.children[t.parents[from]], from)
		}
		for band, rho := range likeness[from] {
			if done[band] {
				continue
			}
			if cost := costs[from] + 1/(rho*rho) - 1 + stepCost; cost < costs[band] {
				costs[band], t.parents[band] = cost, from
			}
			if t.parents[band] >= 0 && (next < 0 || costs[band] < costs[next]) {
				next = band
			}
		}
	}
	return t
}

// estimate adds up the steps from the root to a band, given each band's tally against its parent.
func (t *tree) estimate(tallies []offset.Tally, band int) *offset.Estimate {
	sum := &offset.Estimate{}
	for ; band != t.root && sum != nil; band = t.parents[band] {
		sum = sum.Plus(1, tallies[band].Estimate())
	}
	return sum
}
