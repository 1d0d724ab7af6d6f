package lddmm

import (
	"slices"
	"testing"
)

// The target jumps by a whole number of lines, which no flow could follow. Given the jump, the flow finds the rest.
func TestOffsetLinesAreAddedToTheFlow(t *testing.T) {
	offsets := make([]float32, testGrid.Lines)
	for y := 30; y < len(offsets); y++ {
		offsets[y] = -9
	}
	given := slices.Clone(offsets)
	s := begin(Operator{0.1, 24})
	s.OffsetLines([2][]float32{nil, offsets})
	near(t, "dy at the start", s.Field().at(40, 30)[1], -9, 1e-6)

	term := springs{20, func(_, y float64) (dx, dy float64) { return 1, 0.5 + float64(given[min(int(y), len(given)-1)]) }}
	if stop := s.Descend(term, &Stage{Iterations: 10, Tolerance: 0.001}); stop != Converged {
		t.Errorf("stopped with %q", stop)
	}
	for y, offset := range given {
		d := s.Field().at(40, y)
		near(t, "dx", d[0], 1, 0.01)
		near(t, "dy less the offset", d[1]-float64(offset), 0.5, 0.01)
	}
	near(t, "the least Jacobian", float64(s.MinJacobian()), 1, 0.01)
	if !slices.Equal(offsets, given) {
		t.Error("the caller's offsets were changed")
	}

	s.Begin(testGrid.Lines, &Prior{Relief: Operator{0.1, 24}, Jitter: Operator{0.01, 5}, Noise: 1})
	if d := s.Field().at(40, 50); d != [2]float64{} {
		t.Errorf("the next tile begins at %v", d)
	}
}
