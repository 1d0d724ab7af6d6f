// Package linepath follows a displacement that changes from line to line by more than a solver can see: a roll, or
// lines that were dropped without a mark.
//
// Each line is correlated with the moving image at every shift nearby. The Viterbi algorithm (Viterbi 1967) then
// finds the run of shifts with the greatest log-likelihood, less a cost for each change.
package linepath

import (
	"image"
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/search"
	"github.com/hsregd/hsregd/kernel/vec"
)

const (
	// Reach is the largest shift each way, in pixels, and Side the number of shifts along an axis: whole vectors.
	Reach = 31
	Side  = 2*Reach + 2
	// MaxWidth is how many samples of a line are compared.
	MaxWidth = 256
	// A step to a neighbouring shift costs stepCost, and a jump to any other jumpCost.
	stepCost, jumpCost = 4 * nat, 14 * nat
	// Log-likelihoods are counted in whole parts of a nat, so that a jump's cost fits a byte.
	nat = 16
	// dependence is how many pixels of a line count as one independent pixel.
	dependence = 3
	// A line that has no partner still finds one with chanceShare of the usual correlation.
	chanceShare = 0.45
	// Between jumps the shifts are smoothed so many times by [1 2 1]/4, which undoes their rounding.
	smoothings = 40

	states = Side * Side
	// batch is how many lines are observed at a time.
	batch = 16
)

// Finder holds the memory of a search.
type Finder struct {
	// Fixed holds a strip of the fixed image. Moving has the moving one as a start aligns it, with Reach more
	// pixels before each axis and Reach+1 after. Missing pixels are zero.
	Fixed, Moving kernel.Stack

	team *kernel.Team
	// observed has the log-likelihood of each shift for a batch of lines from first on, given a correlation of chance.
	observed []float32
	first    int
	chance   float32
	energy   []float32
	// deficits has, for each line and shift, how far the best path to there lies behind the best of all, up to a jump's cost.
	deficits    []uint8
	bests, path []int
}

// Borrow takes the memory for strips of up to w samples, so many lines, and so many channels.
func (f *Finder) Borrow(arena *raster.Arena, w, lines, channels int) {
	w = min(w, MaxWidth)
	f.Fixed, f.Moving = arena.Stack(w, lines, channels), arena.Stack(w+Side, lines+Side, channels)
}

// New prepares for so many lines.
func New(lines int, team *kernel.Team) *Finder {
	return &Finder{
		team: team, observed: make([]float32, batch*states), energy: make([]float32, lines+Side),
		deficits: make([]uint8, (lines+1)*states), bests: make([]int, lines), path: make([]int, lines),
	}
}

// Values returns about how many float32 values New takes, and at most how many Borrow does.
func Values(w, lines, channels int) (own, borrowed int64) {
	return int64((lines/4 + batch + 2) * states), int64(2 * kernel.Pitch(min(w, MaxWidth)+Side) * (lines + Side) * channels)
}

// Find sets each line's shift, dx in dst[0] and dy in dst[1], and returns the most that they differ from line to
// line over the strip. usual is the correlation that the images have where they match. Unless the shifts may glide,
// only their jumps are kept.
func (f *Finder) Find(dst [2][]float32, usual float32, glide bool) (span float32) {
	lines := f.Fixed.H
	for y := range f.Moving.H {
		f.energy[y] = power(&f.Moving, y)
	}
	f.chance = chanceShare * usual
	clear(f.deficitsOf(-1)[:])
	for y := range lines {
		if y%batch == 0 {
			f.first = y
			f.team.Run(f, min(batch, lines-y))
		}
		f.advance(y)
	}
	f.path[lines-1] = f.bests[lines-1]
	for y := lines - 2; y >= 0; y-- {
		f.path[y] = f.before(y, f.path[y+1])
	}
	for axis, shifts := range dst {
		f.separate(shifts[:lines], axis, glide)
		span = max(span, slices.Max(shifts[:lines])-slices.Min(shifts[:lines]))
	}
	return span
}

// power returns the mean square of the pixels of a row that are there.
func power(s *kernel.Stack, y int) float32 {
	var sum, count float32
	for c := range s.N {
		for _, v := range s.Channel(s.Row(y), c) {
			if v != 0 {
				sum += v * v
				count++
			}
		}
	}
	return sum / max(count, 1)
}

// Do observes one line of a batch. The log-likelihood of a shift is n·r²/2, for n independent pixels with correlation r,
// less that of a correlation that chance can give.
func (f *Finder) Do(_, part int) {
	surface, y := kernel.Plane{Pix: f.observed[part*states:][:states], W: Side, H: Side, Stride: Side}, f.first+part
	search.Correlate(surface, &f.Fixed, &f.Moving, image.Rect(0, y, f.Fixed.W, y+1))
	own, pixels := power(&f.Fixed, y), float32(f.Fixed.W*f.Fixed.N)
	for j := range Side {
		row := surface.Row(j)
		vec.Affine(row, float32(1/math.Sqrt(float64(own*f.energy[y+j])+1e-20))/pixels, row, 0)
	}
	for i, r := range surface.Pix {
		surface.Pix[i] = 0
		if r > f.chance {
			surface.Pix[i] = (min(r*r, 1) - f.chance*f.chance) * pixels * nat / (2 * dependence)
		}
	}
}

func (f *Finder) deficitsOf(y int) *[states]uint8 { return (*[states]uint8)(f.deficits[(y+1)*states:]) }

// advance adds to each shift of line y the best way of reaching it from the line before.
func (f *Finder) advance(y int) {
	before, observed := f.deficitsOf(y-1), f.observed[y%batch*states:][:states]
	var scores [states]int32
	var nearest [Side + 2]int32 // the least deficit of three rows, with one more value at each end
	nearest[0], nearest[Side+1] = jumpCost, jumpCost
	for j := range Side {
		above, row, below := before[max(j-1, 0)*Side:][:Side], before[j*Side:][:Side], before[min(j+1, Side-1)*Side:][:Side]
		for i := range Side {
			nearest[i+1] = min(int32(above[i]), int32(row[i]), int32(below[i]))
		}
		for i := range Side {
			scores[j*Side+i] = int32(observed[j*Side+i]) - min(int32(row[i]), min(nearest[i], nearest[i+1], nearest[i+2])+stepCost)
		}
	}
	best := Reach*Side + Reach // of equals, as before any line has told anything, the one in the middle: no shift
	if top := slices.Max(scores[:]); top > scores[best] {
		best = slices.Index(scores[:], top)
	}
	f.bests[y] = best
	for i, deficits := 0, f.deficitsOf(y); i < states; i++ {
		deficits[i] = uint8(min(scores[best]-scores[i], jumpCost))
	}
}

// before returns the shift of line y from which the best path leads to a shift of the next line.
func (f *Finder) before(y, next int) int {
	deficits := f.deficitsOf(y)
	from, least := next, int(deficits[next])
	if least == jumpCost {
		from = f.bests[y]
	}
	for j := max(next/Side-1, 0); j <= min(next/Side+1, Side-1); j++ {
		for i := max(next%Side-1, 0); i <= min(next%Side+1, Side-1); i++ {
			if cost := int(deficits[j*Side+i]) + stepCost; cost < least {
				from, least = j*Side+i, cost
			}
		}
	}
	return from
}

// separate sets dst to the path along an axis: its jumps as they are, plus the rest smoothed. A jump may have been
// taken as steps on successive lines, so it is a change of two or more over two lines, with none on either side.
func (f *Finder) separate(dst []float32, axis int, glide bool) {
	shift := func(y int) int {
		state := f.path[min(max(y, 0), len(dst)-1)]
		return [2]int{state % Side, state / Side}[axis] - Reach
	}
	size := func(from, to int) int { return max(shift(to)-shift(from), shift(from)-shift(to)) }
	jumps, total := f.energy[:len(dst)], 0
	for y := range dst {
		switch steady := size(y-4, y-1) == 0 && size(y+1, y+4) == 0; {
		case size(y-1, y) >= 2:
			total += shift(y) - shift(y-1)
		case steady && size(y-1, y) == 1 && size(y-1, y+1) == 2:
			total += shift(y+1) - shift(y-1)
		}
		jumps[y], dst[y] = float32(total), float32(shift(y)-total)
	}
	if !glide {
		vec.Fill(dst, stat.Mean(dst))
	}
	for range smoothings {
		before := dst[0]
		for y := 1; y < len(dst)-1; y++ {
			before, dst[y] = dst[y], (before+2*dst[y]+dst[y+1])/4
		}
	}
	vec.AddScaled(dst, 1, jumps)
}
