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
	// A step to a neighbouring shift costs stepCost, and a jump to any other jumpCost, in nats.
	stepCost, jumpCost = 4, 14
	// dependence is how many pixels of a line count as one independent pixel.
	dependence = 3
	// A line that has no partner still finds one with chanceShare of the usual correlation.
	chanceShare = 0.45
	// Between jumps the shifts are smoothed so many times by [1 2 1]/4, which undoes their rounding.
	smoothings = 40

	states = Side * Side
	jump   = 9 // the move that is no step: moves 0 to 8 are the steps, and 4 stays
)

// Finder holds the memory of a search.
type Finder struct {
	// Fixed holds a strip of the fixed image. Moving has the moving one as a start aligns it, with Reach more
	// pixels before each axis and Reach+1 after. Missing pixels are zero.
	Fixed, Moving kernel.Stack

	likelihood, next, energy []float32
	moves                    []uint8
	bests, path              []int
}

// Borrow takes the memory for strips of up to w samples, so many lines, and so many channels.
func (f *Finder) Borrow(arena *raster.Arena, w, lines, channels int) {
	w = min(w, MaxWidth)
	f.Fixed, f.Moving = arena.Stack(w, lines, channels), arena.Stack(w+Side, lines+Side, channels)
}

// New prepares for so many lines.
func New(lines int) *Finder {
	floats := func(n int) []float32 { return make([]float32, n) }
	return &Finder{
		likelihood: floats(states), next: floats(states), energy: floats(lines + Side),
		moves: make([]uint8, lines*states), bests: make([]int, lines), path: make([]int, lines),
	}
}

// Values returns about how many float32 values New takes, and at most how many Borrow does.
func Values(w, lines, channels int) (own, borrowed int64) {
	return int64((lines/4 + 3) * states), int64(2 * kernel.Pitch(min(w, MaxWidth)+Side) * (lines + Side) * channels)
}

// Find sets each line's shift, dx in dst[0] and dy in dst[1], and returns the most that they differ from line to
// line over the strip. usual is the correlation that the images have where they match. Unless the shifts may glide,
// only their jumps are kept.
func (f *Finder) Find(dst [2][]float32, usual float32, glide bool) (span float32) {
	lines := f.Fixed.H
	for y := range f.Moving.H {
		f.energy[y] = power(&f.Moving, y)
	}
	clear(f.likelihood)
	for y := range lines {
		f.observe(y, chanceShare*usual)
		f.advance(y)
	}
	state := argmax(f.likelihood)
	for y := lines - 1; y >= 0; y-- {
		f.path[y] = state
		if move := int(f.moves[y*states+state]); move == jump {
			state = f.bests[y]
		} else {
			state += (move/3-1)*Side + move%3 - 1
		}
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

// observe sets next to line y's log-likelihood of each shift: n·r²/2, for n independent pixels with correlation r,
// less that of a correlation that chance can give.
func (f *Finder) observe(y int, chance float32) {
	surface := kernel.Plane{Pix: f.next, W: Side, H: Side, Stride: Side}
	search.Correlate(surface, &f.Fixed, &f.Moving, image.Rect(0, y, f.Fixed.W, y+1))
	own, pixels := power(&f.Fixed, y), float32(f.Fixed.W*f.Fixed.N)
	for j := range Side {
		row := surface.Row(j)
		vec.Affine(row, float32(1/math.Sqrt(float64(own*f.energy[y+j])+1e-20))/pixels, row, 0)
		for i, r := range row {
			r = min(max(r, chance), 1)
			row[i] = (r*r - chance*chance) * pixels / (2 * dependence)
		}
	}
}

// advance adds to each state of line y the best way of reaching it from the line before.
func (f *Finder) advance(y int) {
	f.bests[y] = argmax(f.likelihood)
	top, moves := f.likelihood[f.bests[y]], f.moves[y*states:][:states]
	for state := range moves {
		f.next[state], moves[state] = f.next[state]-jumpCost, jump
	}
	// Few states are within a jump of the best, and only those can do better than it.
	for from, value := range f.likelihood {
		if value <= top-jumpCost {
			continue
		}
		for move := range 9 {
			i, j := from%Side-(move%3-1), from/Side-(move/3-1)
			if min(i, j) < 0 || max(i, j) >= Side {
				continue
			}
			to := j*Side + i
			gain := f.reachedBy(to, move, top) - f.reachedBy(to, int(moves[to]), top)
			if gain > 0 {
				f.next[to], moves[to] = f.next[to]+gain, uint8(move)
			}
		}
	}
	f.likelihood, f.next = f.next, f.likelihood
}

// reachedBy returns the log-likelihood, less top, of arriving at a state by a move.
func (f *Finder) reachedBy(to, move int, top float32) float32 {
	switch move {
	case jump:
		return -jumpCost
	case 4:
		return f.likelihood[to] - top
	}
	return f.likelihood[to+(move/3-1)*Side+move%3-1] - top - stepCost
}

func argmax(values []float32) (best int) {
	// Of equals, as before any line has told anything, the one in the middle: no shift.
	best = Reach*Side + Reach
	for i, v := range values {
		if v > values[best] {
			best = i
		}
	}
	return best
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
