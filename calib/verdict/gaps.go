package verdict

import (
	"fmt"
	"slices"
	"strings"
)

// MaxGaps is the most gaps that a list holds.
const MaxGaps = 1000

// Gaps lists each detector's gaps in order.
type Gaps []Gap

// Add appends gaps that follow those listed, and joins the runs that touch. It drops those beyond [MaxGaps].
func (g *Gaps) Add(more ...Gap) {
	for _, gap := range more {
		last := g.last(gap.Detector)
		if last != nil && last.First+last.Lines == gap.First {
			last.Lines += gap.Lines
		} else if len(*g) < MaxGaps {
			*g = append(*g, gap)
		}
	}
}

func (g Gaps) last(detector string) *Gap {
	for i, gap := range slices.Backward(g) {
		if gap.Detector == detector {
			return &g[i]
		}
	}
	return nil
}

// String names the first few by their lines.
func (g Gaps) String() string {
	const named = 12
	var runs []string
	for _, gap := range g[:min(len(g), named)] {
		run := fmt.Sprintf("%s %d", gap.Detector, gap.First)
		if gap.Lines > 1 {
			run += fmt.Sprintf(" to %d", gap.First+gap.Lines-1)
		}
		runs = append(runs, run)
	}
	if len(g) > named {
		runs = append(runs, "and more")
	}
	return strings.Join(runs, ", ")
}
