package detail

import (
	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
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

// Steps finds raised things.
type Steps struct {
	// fixed and moving are the aligned images, squashed, and cells a sum for each node: of a product, and of the two
	// images' squares.
	fixed, moving, cells kernel.Stack
	// unshifted and best are each node's correlation with no shift and with its best, and shift has that.
	unshifted, best []float32
	shift           [][2]int8
	scratch         []float32
}

// NewSteps prepares for tiles of up to w by h pixels.
func NewSteps(w, h int) *Steps {
	cols, rows := kernel.Half(w), kernel.Half(h)
	return &Steps{
		fixed: kernel.NewStack(w, h, lddmm.MaxChannels), moving: kernel.NewStack(w, h, lddmm.MaxChannels),
		cells:     kernel.NewStack(cols, rows, 3),
		unshifted: make([]float32, cols*rows), best: make([]float32, cols*rows), shift: make([][2]int8, cols*rows),
		scratch: make([]float32, 2*lddmm.MaxChannels*kernel.Pitch(w)),
	}
}

// StepsValues returns about how many float32 values NewSteps takes.
func StepsValues(w, h int) int64 {
	return int64(kernel.Pitch(w)) * int64(2*lddmm.MaxChannels*(h+1)+6*kernel.Half(h)/2)
}

// Find matches the blocks of a comparison that has been run, and returns the share of them that take a shift.
func (s *Steps) Find(c *compare.Comparison) (share float32) {
	s.load(c)
	s.sum(1, &s.fixed, &s.fixed, 0, 0)
	s.sum(2, &s.moving, &s.moving, 0, 0)
	nodes := s.cells.W * s.cells.H
	vec.Fill(s.best[:nodes], stepCorrelation)
	clear(s.shift[:nodes])
	s.try(0, 0)
	for j := -tallReach; j <= tallReach; j++ {
		for i := -stepReach; i <= stepReach; i++ {
			if (i != 0 || j != 0) && (max(j, -j) <= stepReach || max(i, -i) <= 1) {
				s.try(i, j)
			}
		}
	}
	for node, best := range s.best[:nodes] {
		// Reversed contrast is a match too, and the best shift beside it only half a wavelength.
		if 1-best > stepRatio*(1-max(s.unshifted[node], -s.unshifted[node])) {
			s.shift[node] = [2]int8{}
		}
	}
	return float32(s.countSupported()) / float32(nodes)
}

// load takes the aligned images. Squashing them keeps one strong edge from deciding a block.
func (s *Steps) load(c *compare.Comparison) {
	f := c.Fixed
	s.fixed.Shape(f.W, f.H, f.N)
	s.moving.Shape(f.W, f.H, f.N)
	s.cells.Shape(kernel.Half(f.W), kernel.Half(f.H), 3)
	for y := range f.H {
		c.Aligned(s.fixed.Row(y), s.moving.Row(y), y)
		for _, image := range [...]*kernel.Stack{&s.fixed, &s.moving} {
			compare.Squash(image, y, c.Correlations, s.scratch)
		}
	}
}

// sum fills a channel of the cells with the products of a and of b at a shift.
func (s *Steps) sum(channel int, a, b *kernel.Stack, i, j int) {
	n := vec.Pad(a.W)
	for row := range s.cells.H {
		sums := s.scratch[:n]
		clear(sums)
		for y := max(Spacing*row, -j); y < min(Spacing*(row+1), a.H, a.H-j); y++ {
			for at := kernel.Margin; at < a.Stride(); at += a.Pitch {
				vec.AddProduct(sums, a.Row(y)[at:], b.Row(y + j)[at+i:])
			}
		}
		vec.Pairs(s.cells.Channel(s.cells.Row(row), channel), sums)
		s.cells.Extend(s.cells.Row(row)[channel*s.cells.Pitch:][:s.cells.Pitch])
	}
}

// try keeps a shift at the nodes where it is the best so far. The moving image's energy is taken as that without it.
func (s *Steps) try(i, j int) {
	s.sum(0, &s.fixed, &s.moving, i, j)
	smooth := s.scratch[:s.cells.Stride()]
	for row := range s.cells.H {
		s.cells.Smooth(smooth, s.scratch[len(smooth):], row, blockTaps)
		r, energy := s.cells.Channel(smooth, 0), s.cells.Channel(smooth, 1)
		vec.Linear(energy, 0.5, energy, 0.5, s.cells.Channel(smooth, 2), 1e-3)
		vec.Div(r, r, energy)
		first := row * s.cells.W
		if i == 0 && j == 0 {
			copy(s.unshifted[first:], r)
		}
		best := s.best[first:][:len(r)]
		for col, v := range r {
			if v > best[col] {
				best[col], s.shift[first+col] = v, [2]int8{int8(i), int8(j)}
			}
		}
	}
}

// countSupported returns how many nodes have a shift that the eight around them share, to a pixel.
func (s *Steps) countSupported() (count int) {
	w := s.cells.W
	for node := w + 1; node < w*(s.cells.H-1)-1; node++ {
		own, supported := s.shift[node], true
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
	for row := range s.cells.H {
		for col := range s.cells.W {
			for axis, shift := range s.shift[row*s.cells.W+col] {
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
