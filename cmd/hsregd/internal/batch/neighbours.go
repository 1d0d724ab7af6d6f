package batch

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"sync"
)

// mostNeighbours is how many passes teach the calibration of one without texture: enough to show how the lag scatters, and
// few enough to follow a drift.
const mostNeighbours = 6

var digits = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`[0-9]+`) })

// inOrder returns passes in the order of their times, or else of the numbers in their names if those differ in nothing
// else. It returns nil if they have no order.
func inOrder(passes []*pass) []*pass {
	keys, timed, numbered := map[*pass]string{}, true, true
	form := func(p *pass) string { return digits().ReplaceAllString(filepath.Base(p.Paths[0]), "0") }
	for _, p := range passes {
		timed = timed && !p.lesson.Time.IsZero()
		numbered = numbered && form(p) == form(passes[0])
		keys[p] = digits().ReplaceAllStringFunc(filepath.Base(p.Paths[0]), func(n string) string { return fmt.Sprintf("%020s", n) })
	}
	switch {
	case timed:
		return slices.SortedStableFunc(slices.Values(passes), func(a, b *pass) int { return a.lesson.Time.Compare(b.lesson.Time) })
	case numbered:
		return slices.SortedStableFunc(slices.Values(passes), func(a, b *pass) int { return cmp.Compare(keys[a], keys[b]) })
	}
	return nil
}

// findNeighbours gives each pass without texture the passes of its own time to learn from. That needs an order in which
// each cluster is one unbroken era, as when a camera was remounted. Clusters that alternate are two instruments, or show that
// the order is not that of time. A pass between two eras could be of either, and gets no neighbours.
func (in *instrument) findNeighbours(clusters []*cluster, textured int) {
	era := map[*pass]*cluster{}
	for _, c := range clusters {
		for _, p := range c.passes {
			if len(c.passes) >= 2 { // one that stands alone is taken for a bad pass
				era[p] = c
			}
		}
	}
	var teachers []*pass
	place, before, begun := map[*pass]int{}, map[*pass]int{}, map[*cluster]bool{}
	for i, p := range inOrder(in.passes) {
		place[p], before[p] = i, len(teachers)
		if c := era[p]; c != nil {
			if begun[c] && era[teachers[len(teachers)-1]] != c {
				return
			}
			teachers, begun[c] = append(teachers, p), true
		}
	}
	if 2*len(teachers) <= textured {
		return
	}
	for p, n := range before {
		own := era[teachers[max(n-1, 0)]]
		if len(p.lesson.Tiles) > 0 || own != era[teachers[min(n, len(teachers)-1)]] {
			continue
		}
		near := slices.Clone(teachers[max(n-mostNeighbours, 0):min(n+mostNeighbours, len(teachers))])
		near = slices.DeleteFunc(near, func(q *pass) bool { return era[q] != own })
		distance := func(q *pass) int { return max(place[q]-place[p], place[p]-place[q]) }
		slices.SortStableFunc(near, func(a, b *pass) int { return distance(a) - distance(b) })
		p.neighbours = orderByLag(near[:min(len(near), mostNeighbours)])
	}
}
