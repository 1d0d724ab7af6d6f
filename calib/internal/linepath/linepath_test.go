package linepath

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hsregd/hsregd/internal/heaptest"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/raster"
)

// strip returns a finder whose moving image is white noise. Each fixed line is a copy of it at a shift, with noise that
// leaves the given correlation.
func strip(seed uint64, w, lines int, correlation float64, shift func(y int) (dx, dy int)) *Finder {
	const channels = 2
	random, f := rand.New(rand.NewPCG(seed, 1)), New(lines, kernel.NewTeam(1))
	f.Borrow(new(raster.Arena), w, lines, channels)
	for i := range f.Moving.Pix {
		f.Moving.Pix[i] = float32(random.NormFloat64())
	}
	for y := range lines {
		dx, dy := shift(y)
		for c := range channels {
			for x := range w {
				shared := correlation * float64(f.Moving.Plane(c).At(x+Reach+dx, y+Reach+dy))
				f.Fixed.Plane(c).Set(x, y, float32(shared+math.Sqrt(1-correlation*correlation)*random.NormFloat64()))
			}
		}
	}
	return f
}

func find(f *Finder, usual float32) (shifts [2][]float32, span float32) {
	shifts = [2][]float32{make([]float32, f.Fixed.H), make([]float32, f.Fixed.H)}
	return shifts, f.Find(shifts, usual, true)
}

// logLikelihoods returns that of each state on line y, by direct sums.
func logLikelihoods(f *Finder, y int, chance float64) []float64 {
	dot := func(a, b []float32) (sum float64) {
		for i, v := range a {
			sum += float64(v) * float64(b[i])
		}
		return sum
	}
	meanSquare := func(s *kernel.Stack, y int) (mean float64) {
		for c := range s.N {
			mean += dot(s.Plane(c).Row(y), s.Plane(c).Row(y)) / float64(s.W*s.N)
		}
		return mean
	}
	pixels, values := float64(f.Fixed.W*f.Fixed.N), make([]float64, states)
	for j := range Side {
		norm := pixels * math.Sqrt(meanSquare(&f.Fixed, y)*meanSquare(&f.Moving, y+j))
		for i := range Side {
			var r float64
			for c := range f.Fixed.N {
				r += dot(f.Fixed.Plane(c).Row(y), f.Moving.Plane(c).Row(y + j)[i:]) / norm
			}
			r = min(max(r, chance), 1)
			values[j*Side+i] = pixels / dependence * (r*r - chance*chance) / 2
		}
	}
	return values
}

func changeCost(from, to int) float64 {
	across, down := to%Side-from%Side, to/Side-from/Side
	switch max(across, -across, down, -down) {
	case 0:
		return 0
	case 1:
		return stepCost / nat
	}
	return jumpCost / nat
}

// bestScore returns the greatest of any path. It prunes no state: each is reached by a jump from the best, or from
// any state that could be a neighbour.
func bestScore(observed [][]float64) float64 {
	scores := observed[0]
	for _, line := range observed[1:] {
		next, byJump := make([]float64, states), slices.Max(scores)-jumpCost/nat
		for to := range next {
			best := byJump
			for from := max(to-Side-1, 0); from < min(to+Side+2, states); from++ {
				best = max(best, scores[from]-changeCost(from, to))
			}
			next[to] = best + line[to]
		}
		scores = next
	}
	return slices.Max(scores)
}

// The match is faint, so that the best path is neither the true one nor each line's best.
func TestPathIsTheMostLikelyOfAll(t *testing.T) {
	const lines, usual = 14, 0.4
	for seed := range uint64(6) {
		correlation := 0.4 + 0.05*float64(seed)
		f := strip(seed, 64, lines, correlation, func(y int) (dx, dy int) { return Reach - y/2, y/3 - 12*(y/7) })
		find(f, usual)
		observed := make([][]float64, lines)
		var score float64
		for y := range observed {
			observed[y] = logLikelihoods(f, y, chanceShare*usual)
			score += observed[y][f.path[y]] - changeCost(f.path[max(y-1, 0)], f.path[y])
		}
		if want := bestScore(observed); math.Abs(score-want) > 2.0/nat { // it counts in whole parts of a nat
			t.Errorf("seed %d: the path scores %g, and the best %g", seed, score, want)
		}
	}
}

func TestJumpStaysSharp(t *testing.T) {
	for _, size := range []int{2, 9, -25} {
		truth := func(y int) (dx, dy int) { return 3, -4 + size*(y/30) }
		shifts, span := find(strip(1, 96, 60, 0.8, truth), 0.8)
		for y := range shifts[0] {
			if dx, dy := truth(y); shifts[0][y] != float32(dx) || shifts[1][y] != float32(dy) {
				t.Fatalf("a jump of %d: line %d has (%g, %g), want (%d, %d)", size, y, shifts[0][y], shifts[1][y], dx, dy)
			}
		}
		if span != float32(max(size, -size)) {
			t.Errorf("a jump of %d has the span %g", size, span)
		}
	}
}

func TestRollIsFollowedBetweenWholePixels(t *testing.T) {
	const lines, amplitude = 200, 8
	roll := func(y int) float64 { return amplitude * math.Sin(2*math.Pi*float64(y)/lines) }
	shifts, span := find(strip(2, 96, lines, 0.8, func(y int) (dx, dy int) { return int(math.Round(roll(y))), 0 }), 0.8)
	var squares float64
	for y, dx := range shifts[0] {
		squares += math.Pow(float64(dx)-roll(y), 2) + math.Pow(float64(shifts[1][y]), 2)
	}
	// Rounding alone would leave 1/√12, or 0.29 px.
	if rms := math.Sqrt(squares / lines); rms > 0.15 || math.Abs(float64(span)-2*amplitude) > 0.5 {
		t.Errorf("the error is %.2f px, and the span %.2f", rms, span)
	}
}

func TestLinesThatTellNothingKeepTheShift(t *testing.T) {
	still := func(int) (dx, dy int) { return 5, -2 }
	f := strip(3, 96, 40, 0.8, still)
	for y := 15; y < 25; y++ {
		clear(f.Fixed.Row(y))
	}
	if shifts, span := find(f, 0.8); span != 0 || shifts[0][20] != 5 || shifts[1][20] != -2 {
		t.Errorf("across missing lines the shifts are %v", shifts)
	}
	if shifts, span := find(strip(4, 96, 40, 0, still), 0.8); span != 0 || shifts[0][0] != 0 || shifts[1][0] != 0 {
		t.Errorf("unrelated images have the shifts %v", shifts)
	}
}

func TestFindAllocatesNothing(t *testing.T) {
	f := strip(5, 32, 8, 0.8, func(int) (dx, dy int) { return 0, 0 })
	shifts, _ := find(f, 0.8)
	if n := heaptest.Least(func() { f.Find(shifts, 0.8, true) }).Objects; n != 0 {
		t.Errorf("%d allocations", n)
	}
}
