package survey

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel/offset"
)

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
