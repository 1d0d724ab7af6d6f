package lddmm

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Spacing is the distance between nodes, in pixels. Levels is the number of pyramid levels: at the
// coarsest, the nodes are one pixel apart.
const (
	Spacing = 8
	Levels  = 4
)

// Grid is the size of a tile and of its nodes. Rows of nodes are Stride apart.
type Grid struct {
	Samples, Lines     int
	Cols, Rows, Stride int
}

// NewGrid returns the grid of a tile.
func NewGrid(samples, lines int) Grid {
	cols := kernel.SplineNodes(samples, Spacing)
	return Grid{samples, lines, cols, kernel.SplineNodes(lines, Spacing), vec.Pad(cols)}
}

// nodes is the length of one axis's node values, and size that of a Field's.
func (g Grid) nodes() int { return g.Rows * g.Stride }
func (g Grid) size() int  { return 2*g.nodes() + 2*vec.Pad(g.Lines) }

// Shrink returns how many pixels of a pyramid level cover n pixels.
func Shrink(n, level int) int { return (n-1)>>level + 1 }

// Field is a displacement in pixels: a cubic B-spline plus an offset for each line. Axis 0 is dx and 1 is dy.
type Field struct {
	Grid
	// data holds the nodes of both axes and then the line offsets of both, with zeros in all padding.
	data []float32
}

// NewField returns a zero field.
func NewField(g Grid) *Field { return &Field{g, make([]float32, g.size())} }

// reset makes the field zero on a grid that is no larger than the one it was made with.
func (f *Field) reset(g Grid) {
	f.Grid, f.data = g, f.data[:g.size()]
	clear(f.data)
}

// Shift makes the field the same everywhere, on a grid that is no larger than the one it was made with.
func (f *Field) Shift(g Grid, dx, dy float32) {
	f.reset(g)
	vec.Fill(f.Jitter(0), dx)
	vec.Fill(f.Jitter(1), dy)
}

// Nodes returns the spline's coefficients for an axis.
func (f *Field) Nodes(axis int) kernel.Plane {
	return kernel.Plane{Pix: f.data[axis*f.nodes():][:f.nodes()], W: f.Cols, H: f.Rows, Stride: f.Stride}
}

// Jitter returns each line's offset along an axis.
func (f *Field) Jitter(axis int) []float32 {
	return f.data[2*f.nodes()+axis*vec.Pad(f.Lines):][:f.Lines]
}

// flow returns the nodes of both axes.
func (f *Field) flow() []float32 { return f.data[:2*f.nodes()] }

// lineOffsets returns the jitter of both axes.
func (f *Field) lineOffsets() []float32 { return f.data[2*f.nodes():] }

// MinJacobian returns the least determinant of the map's derivative, over the nodes' columns on each line.
// The map folds where that is not positive.
func (f *Field) MinJacobian() float32 {
	least := float32(1e30)
	nx, ny := f.Nodes(0), f.Nodes(1)
	jx, jy := f.Jitter(0), f.Jitter(1)
	for row := 1; row < f.Rows-1; row++ {
		// The steepest fall and rise of the line offsets near this row of nodes.
		var shear, fall float32
		for y := max((row-1)*Spacing-Spacing/2, 0); y < min((row-1)*Spacing+Spacing/2, f.Lines-1); y++ {
			shear, fall = max(shear, jx[y+1]-jx[y], jx[y]-jx[y+1]), min(fall, jy[y+1]-jy[y])
		}
		for col := 1; col < f.Cols-1; col++ {
			xx, xy := slopes(nx, col, row)
			yx, yy := slopes(ny, col, row)
			least = min(least, (1+xx)*(1+yy+fall)-xy*yx-shear*max(yx, -yx))
		}
	}
	return least
}

// slopes returns the derivatives, for each pixel across and down, at an inner node.
func slopes(p kernel.Plane, col, row int) (across, down float32) {
	i := row*p.Stride + col
	return (p.Pix[i+1] - p.Pix[i-1]) / (2 * Spacing), (p.Pix[i+p.Stride] - p.Pix[i-p.Stride]) / (2 * Spacing)
}
