package detail

import (
	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/rows"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

// A raised thing that lies a pixel or more off the field is an outlier to a gradient, so it is found by block
// matching: each node tries every shift nearby, on the pixels around it.
const (
	// stepReach is the largest shift each way, in pixels. It is at most a stack's margin.
	stepReach = 3
	// Height shows mostly along track, so shifts within a sample of that direction are tried as far as tallReach.
	tallReach = 8
	// A node takes a shift that leaves under stepRatio of what is unexplained without it, and correlates by
	// stepCorrelation.
	stepRatio, stepCorrelation = 0.45, 0.6
)

// blockTaps weigh the nodes' cells around a node.
var blockTaps = []float32{0.125, 0.25, 0.25, 0.25, 0.125}

// partRows is the rows of nodes in each part of the work. Its images stay in the cache while all shifts are tried.
const partRows = 12

// reachRows is the rows of nodes that a shift reaches each way.
const reachRows = tallReach / Spacing

// Steps finds raised things.
type Steps struct {
	// fixed and moving are the aligned images, squashed.
	fixed, moving kernel.Stack
	// w and h count the nodes, and shift has each one's best.
	w, h  int
	shift [][2]int8

	images compare.Aligned
	team   *kernel.Team
	loader *rows.Runner[*Steps]
	blocks []blocks // for each worker
}

// blocks holds the sums around each node of one part.
type blocks struct {
	// cells has the sum of each node's own pixels, for the part and for the rows that blockTaps reach.
	cells kernel.Stack
	// fixedEnergy is that image's power, unshifted and best are the products with no shift and with the best so far.
	fixedEnergy, unshifted, best, product kernel.Stack
	// movingEnergy also has the rows that a shift reaches, of which so many lie above the part.
	movingEnergy kernel.Stack
	above        int
	scratch      []float32
}

func (b *blocks) stacks() [4]*kernel.Stack {
	return [...]*kernel.Stack{&b.fixedEnergy, &b.unshifted, &b.best, &b.product}
}

// NewSteps prepares for tiles of up to w by h pixels.
func NewSteps(w, h int, team *kernel.Team) *Steps {
	s := &Steps{
		shift: make([][2]int8, kernel.Half(w)*kernel.Half(h)),
		team:  team, loader: rows.NewRunner[*Steps](lddmm.MaxChannels*kernel.Pitch(w), team), blocks: make([]blocks, team.Workers()),
	}
	for i := range s.blocks {
		b := &s.blocks[i]
		b.cells, b.scratch = kernel.NewStack(kernel.Half(w), partRows+2*reachRows+len(blockTaps), 1), make([]float32, 2*kernel.Pitch(w))
		b.movingEnergy = kernel.NewStack(kernel.Half(w), partRows+2*reachRows, 1)
		for _, stack := range b.stacks() {
			*stack = kernel.NewStack(kernel.Half(w), partRows, 1)
		}
	}
	return s
}

// StepsValues returns about how many float32 values NewSteps takes, and at most how many Find borrows.
func StepsValues(w, h, workers int) (own, borrowed int64) {
	pitch := int64(kernel.Pitch(w))
	return pitch * int64(h/8+workers*6*partRows), pitch * int64(2*lddmm.MaxChannels*h)
}

// Find matches the blocks of two aligned images, and returns the share of them that take a shift.
func (s *Steps) Find(images compare.Aligned, arena *raster.Arena) (share float32) {
	defer arena.Release(arena.Mark())
	f := images.Fixed
	s.images = images
	s.w, s.h = kernel.Half(f.W), kernel.Half(f.H)
	s.fixed, s.moving = arena.Stack(f.W, f.H, f.N), arena.Stack(f.W, f.H, f.N)
	s.loader.Run(f.H, s, (*Steps).loadRow)
	s.team.Run((*matching)(s), (s.h+partRows-1)/partRows)
	return float32(s.countSupported()) / float32(s.w*s.h)
}

// loadRow takes the aligned images, where both have a pixel. Squashing them keeps one strong edge from deciding a block.
func (s *Steps) loadRow(y int, scratch []float32) {
	pair, fixed, moving := s.images.Pair(), s.fixed.Row(y), s.moving.Row(y)
	pair.Align(fixed, moving, y, scratch)
	vec.Mask(fixed, moving)
	vec.Mask(moving, fixed)
	s.images.Squash(&s.fixed, y, scratch)
	s.images.Squash(&s.moving, y, scratch)
}

// matching is the job of trying every shift.
type matching Steps

// Do matches one part.
func (s *matching) Do(worker, part int) {
	b, first := &s.blocks[worker], part*partRows
	end := min(first+partRows, s.h)
	from, to := max(first-reachRows, 0), min(end+reachRows, s.h)
	b.above = first - from
	b.movingEnergy.Shape(s.w, to-from, 1)
	b.sum(&b.movingEnergy, from, &s.moving, &s.moving, 0, 0)

	for _, stack := range b.stacks() {
		stack.Shape(s.w, end-first, 1)
	}
	b.sum(&b.fixedEnergy, first, &s.fixed, &s.fixed, 0, 0)
	b.sum(&b.unshifted, first, &s.fixed, &s.moving, 0, 0)
	b.setBar()
	shifts := s.shift[first*s.w : end*s.w]
	clear(shifts)
	for j := -tallReach; j <= tallReach; j++ {
		for i := -stepReach; i <= stepReach; i++ {
			if (i != 0 || j != 0) && (max(j, -j) <= stepReach || max(i, -i) <= 1) {
				b.sum(&b.product, first, &s.fixed, &s.moving, i, j)
				b.keepBetter(shifts, [2]int8{int8(i), int8(j)})
			}
		}
	}
}

// sum sets dst, whose rows of nodes start at first, to each block's product of one image and another at a shift.
func (b *blocks) sum(dst *kernel.Stack, first int, one, other *kernel.Stack, i, j int) {
	top := max(first-len(blockTaps)/2, 0) // the nodes' row that is first in cells
	b.cells.Shape(dst.W, min(first+dst.H+len(blockTaps)/2, kernel.Half(one.H))-top, 1)
	pixels := b.scratch[:vec.Pad(one.W)]
	for row := range b.cells.H {
		from, to := max(Spacing*(top+row), -j), min(Spacing*(top+row+1), one.H, one.H-j)
		cells := b.cells.Row(row)
		if from >= to {
			clear(cells)
			continue
		}
		vec.SumProducts(pixels, one.Pix[from*one.Stride()+kernel.Margin:], other.Pix[(from+j)*one.Stride()+kernel.Margin+i:], one.Pitch, (to-from)*one.N)
		vec.Pairs(b.cells.Channel(cells, 0), pixels)
		b.cells.Extend(cells)
	}
	for row := range dst.H {
		b.cells.Smooth(dst.Row(row), b.scratch, first-top+row, blockTaps)
	}
}

// energy returns the mean power of a node's two blocks, with the moving one that of the node which a shift reaches.
func (b *blocks) energy(col, row int, shift [2]int8) float32 {
	const least = 1e-3
	moving := b.movingEnergy.Plane(0)
	x := min(max(col+inNodes(shift[0]), 0), moving.W-1)
	y := min(max(b.above+row+inNodes(shift[1]), 0), moving.H-1)
	return (b.fixedEnergy.Plane(0).At(col, row)+moving.At(x, y))/2 + least
}

// inNodes converts a shift from pixels, rounding away from zero.
func inNodes(shift int8) int {
	if shift < 0 {
		return -inNodes(-shift)
	}
	return (int(shift) + Spacing - 1) / Spacing
}

// setBar sets best to the product that a shift must exceed. Reversed contrast is a match too, and the best shift beside
// it only half a wavelength, so the product with no shift counts whatever its sign.
func (b *blocks) setBar() {
	for row := range b.best.H {
		best := b.best.Plane(0).Row(row)
		for col, own := range b.unshifted.Plane(0).Row(row) {
			energy := b.energy(col, row, [2]int8{})
			best[col] = max(stepCorrelation*energy, own, energy-stepRatio*(energy-max(own, -own)))
		}
	}
}

// keepBetter gives a shift to the nodes where its product is the best so far. It must correlate at the energy of the
// place that it reaches too: the noise of a lake has large products with the land beside it.
func (b *blocks) keepBetter(shifts [][2]int8, shift [2]int8) {
	for row := range b.best.H {
		products, best := b.product.Plane(0).Row(row), b.best.Plane(0).Row(row)
		for col, product := range products[:len(best)] {
			if product > best[col] && product > stepCorrelation*b.energy(col, row, shift) {
				best[col], shifts[row*len(best)+col] = product, shift
			}
		}
	}
}

// countSupported returns how many nodes have a shift that the eight around them share, to a pixel.
func (s *Steps) countSupported() (count int) {
	w := s.w
	for node := w + 1; node < w*(s.h-1)-1; node++ {
		own := s.shift[node]
		supported := own != [2]int8{}
		for k := 0; k < 9 && supported; k++ {
			other := s.shift[node+(k/3-1)*w+k%3-1]
			supported = other != [2]int8{} && max(other[0]-own[0], own[0]-other[0], other[1]-own[1], own[1]-other[1]) <= 1
		}
		if supported {
			count++
		}
	}
	return count
}

// Apply adds the shifts that Find chose to a field's nodes.
func (s *Steps) Apply(nodes [2]kernel.Plane) {
	for row := range s.h {
		for col := range s.w {
			for axis, shift := range s.shift[row*s.w+col] {
				nodes[axis].Row(row + 1)[col+1] += float32(shift)
			}
		}
	}
}

// Unfold smooths a field wherever its map would fold, as it does behind a tall step. It returns the least Jacobian
// that is left between the nodes.
func Unfold(nodes [2]kernel.Plane) (least float32) {
	const leastJacobian, sweeps = 0.15, 50
	dx, dy, w := nodes[0].Pix, nodes[1].Pix, nodes[0].W
	for range sweeps {
		least = 1
		for cell := range len(dx) - w - 1 {
			for corner := 0; corner < 4 && cell%w < w-1; corner++ {
				across, down := cell+corner/2*w, cell+corner%2
				jacobian := ((Spacing+dx[across+1]-dx[across])*(Spacing+dy[down+w]-dy[down]) -
					(dx[down+w]-dx[down])*(dy[across+1]-dy[across])) / (Spacing * Spacing)
				least = min(least, jacobian)
				if jacobian < leastJacobian {
					relax(dx[cell:], w)
					relax(dy[cell:], w)
				}
			}
		}
		if least >= leastJacobian {
			break
		}
	}
	return least
}

// relax draws the four nodes of a cell towards their mean.
func relax(u []float32, w int) {
	mean := (u[0] + u[1] + u[w] + u[w+1]) / 4
	for _, i := range [...]int{0, 1, w, w + 1} {
		u[i] += (mean - u[i]) / 3
	}
}
