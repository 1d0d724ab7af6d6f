package warp

import "math"

// fill lists, for each of some source lines, the samples that hold an undeclared fill value.
type fill struct {
	samples []int32
	// ends has, for each line, the length of samples once that line was in.
	ends []int
}

func (f *fill) reset() { f.samples, f.ends = f.samples[:0], append(f.ends[:0], 0) }

// findFill adds a line, which is nil for a gap.
func (w *Warper) findFill(pixels []byte) {
	if pixels != nil {
		w.fill.samples = w.In.AppendFill(w.fill.samples, pixels, w.sourceRow)
	}
	w.fill.ends = append(w.fill.ends, len(w.fill.samples))
}

// maskFill makes the fill of line i missing in one of its rows.
func maskFill[T float32 | float64](row []T, f *fill, i int) {
	for _, x := range f.samples[f.ends[i]:f.ends[i+1]] {
		row[x] = T(math.NaN())
	}
}
