package web

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/kernel/vec"
)

// The two bands are chosen from candidates of each detector, on runs of pixels in some lines.
const (
	candidates, runs, runPixels = 14, 20, 48
	// choiceLines is how many lines the runs are spread over.
	choiceLines = 100
	// chance is a correlation that the best of the candidates may reach in mere noise.
	chance = 0.25
)

// bandPair is a band of each detector. A reversed pair is dark in one where it is bright in the other.
type bandPair struct {
	fixed, moving int
	reversed      bool
}

// spread returns some good bands from all over the detector's range, or else the one that is wanted.
func (d *detector) spread(wanted int) []int {
	if slices.Contains(d.own, wanted) {
		return []int{wanted}
	}
	good := slices.DeleteFunc(slices.Clone(d.own), func(band int) bool { return d.bands[band].Bad })
	if len(good) == 0 {
		good = d.own
	}
	n := min(candidates, len(good))
	return lists.Make(n, func(i int) int { return good[api.Spread(i, n, len(good))] })
}

// chooseBands finds the two bands that look most alike, once registered, in the lines from first on.
// A wanted band that is not negative is kept.
func (s *scene) chooseBands(first, wantFixed, wantMoving int) bandPair {
	im, g := s.imagery, s.pass.Geometry.Calib()
	fixedBands, movingBands := im.fixed.spread(wantFixed), im.moving.spread(wantMoving)
	width, lines := min(runPixels, s.field.Samples), min(choiceLines, s.field.Lines-first)
	fixed, moving := make([][]float32, len(fixedBands)), make([][]float32, len(movingBands))
	run, whole := make([]float32, width), make([]float32, im.moving.samples)
	for i := range min(runs, lines) {
		line, start := first+api.Spread(i, min(runs, lines), lines), api.Spread(i*7%runs, runs, s.field.Samples-width+1)
		row := s.row(line)
		// place returns the moving pixel that shows a fixed one.
		place := func(x int) (sample, at int) {
			if !im.recorded {
				return x, line
			}
			u, v := g.Position(float64(x), float64(line), float64(row.DX[x]), float64(row.DY[x]), row.Mirrored)
			return min(max(int(math.Round(u)), 0), im.moving.samples-1), int(math.Round(v))
		}
		_, movingLine := place(start + width/2)
		if movingLine < 0 || movingLine >= im.moving.lines {
			continue
		}
		from, _ := place(start)
		to, _ := place(start + width - 1)
		from, to = min(from, to), max(from, to)
		for k, band := range fixedBands {
			im.fixed.fill(run, line, band, start)
			fixed[k] = append(fixed[k], run...)
		}
		for k, band := range movingBands {
			im.moving.fill(whole[from:to+1], movingLine, band, from)
			for x := range width {
				sample, _ := place(start + x)
				moving[k] = append(moving[k], whole[min(max(sample, from), to)])
			}
		}
	}
	pair, best := bandPair{fixed: fixedBands[len(fixedBands)/2], moving: movingBands[len(movingBands)/2]}, 0.0
	for i := range fixed {
		for j := range moving {
			if r := correlation(fixed[i], moving[j]); math.Abs(r) > best {
				pair, best = bandPair{fixedBands[i], movingBands[j], r < -chance}, math.Abs(r)
			}
		}
	}
	return pair
}

// correlation is Pearson's, over the places where both have a value. It is NaN if too few do.
func correlation(a, b []float32) float64 {
	var n, meanA, meanB, aa, bb, ab float64
	for i := range a {
		if vec.IsNaN(a[i]) || vec.IsNaN(b[i]) {
			continue
		}
		n++
		da, db := float64(a[i])-meanA, float64(b[i])-meanB
		meanA, meanB = meanA+da/n, meanB+db/n
		aa, bb, ab = aa+da*da*(n-1)/n, bb+db*db*(n-1)/n, ab+da*db*(n-1)/n
	}
	if n < float64(len(a))/8 {
		return math.NaN()
	}
	return ab / math.Sqrt(aa*bb)
}
