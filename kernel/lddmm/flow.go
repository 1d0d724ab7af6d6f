package lddmm

import "github.com/hsregd/hsregd/kernel/vec"

// maxSteps is the most time steps that a flow is given.
const maxSteps = 4

// flow carries the nodes along a time-dependent velocity. In step t, the point p goes to p + v_t(p), where
// v_t is the velocity times the length of the step, bilinear between the nodes. The flow keeps each node's
// path, from which its derivative and the adjoint of that follow.
type flow struct {
	Grid
	steps    int
	velocity [maxSteps][]float32 // both axes, laid out as a Field's nodes
	paths    [maxSteps][]stop    // for steps after the first, which starts on the nodes
}

// stop is where a node is at the start of a step, and the derivative of the step there.
type stop struct {
	corner         int32
	fx, fy         float32
	xx, xy, yx, yy float32
}

func newFlow(g Grid) *flow {
	f := &flow{}
	for t := range maxSteps {
		f.velocity[t], f.paths[t] = make([]float32, 2*g.nodes()), make([]stop, g.nodes())
	}
	return f
}

// locate finds a point, in pixels, among the nodes, and the velocity of step t there. Beyond the nodes the
// velocity is that of the nearest point among them.
func (f *flow) locate(t int, x, y float32) (s stop, vx, vy float32) {
	place := func(pixel float32, nodes int) (cell int, fraction, slope float32) {
		u := pixel/Spacing + 1
		if !(u > 0) {
			return 0, 0, 0
		}
		if u >= float32(nodes-1) {
			return nodes - 2, 1, 0
		}
		return int(u), u - float32(int(u)), 1. / Spacing
	}
	col, fx, perX := place(x, f.Cols)
	row, fy, perY := place(y, f.Rows)
	s = stop{corner: int32(row*f.Stride + col), fx: fx, fy: fy}
	axis := func(v []float32) (value, across, down float32) {
		a, b, c, d := v[0], v[1], v[f.Stride], v[f.Stride+1]
		return s.blend(v, f.Stride), perX * (b - a + fy*(d-c-b+a)), perY * (c - a + fx*(d-c-b+a))
	}
	vx, s.xx, s.xy = axis(f.velocity[t][s.corner:])
	vy, s.yx, s.yy = axis(f.velocity[t][f.nodes()+int(s.corner):])
	s.xx++
	s.yy++
	return s, vx, vy
}

// blend interpolates v, which starts at the stop's corner.
func (s *stop) blend(v []float32, stride int) float32 {
	top, bottom := v[0]+s.fx*(v[1]-v[0]), v[stride]+s.fx*(v[stride+1]-v[stride])
	return top + s.fy*(bottom-top)
}

// deposit is the adjoint of blend.
func (s *stop) deposit(v []float32, stride int, amount float32) {
	bottom := s.fy * amount
	top := amount - bottom
	v[0] += top - s.fx*top
	v[1] += s.fx * top
	v[stride] += bottom - s.fx*bottom
	v[stride+1] += s.fx * bottom
}

// integrate sets dst to each node's displacement after all steps.
func (f *flow) integrate(dst []float32) {
	copy(dst, f.velocity[0])
	dx, dy := dst[:f.nodes()], dst[f.nodes():]
	for t := 1; t < f.steps; t++ {
		for row := range f.Rows {
			for col := range f.Cols {
				i := row*f.Stride + col
				s, vx, vy := f.locate(t, float32((col-1)*Spacing)+dx[i], float32((row-1)*Spacing)+dy[i])
				f.paths[t][i], dx[i], dy[i] = s, dx[i]+vx, dy[i]+vy
			}
		}
	}
}

// advance takes a change of the nodes' places through step t, whose velocity changes by dv.
func (f *flow) advance(change []float32, t int, dv []float32) {
	if t == 0 {
		copy(change, dv)
		return
	}
	dx, dy, vy := change[:f.nodes()], change[f.nodes():], dv[f.nodes():]
	for row := range f.Rows {
		for i := row * f.Stride; i < row*f.Stride+f.Cols; i++ {
			s := &f.paths[t][i]
			dx[i], dy[i] = s.xx*dx[i]+s.xy*dy[i]+s.blend(dv[s.corner:], f.Stride),
				s.yx*dx[i]+s.yy*dy[i]+s.blend(vy[s.corner:], f.Stride)
		}
	}
}

// retreat is the adjoint of advance: it sets dv, and takes force back to the start of step t.
func (f *flow) retreat(force []float32, t int, dv []float32) {
	if t == 0 {
		copy(dv, force)
		return
	}
	clear(dv)
	fx, fy, vy := force[:f.nodes()], force[f.nodes():], dv[f.nodes():]
	for row := range f.Rows {
		for i := row * f.Stride; i < row*f.Stride+f.Cols; i++ {
			s := &f.paths[t][i]
			s.deposit(dv[s.corner:], f.Stride, fx[i])
			s.deposit(vy[s.corner:], f.Stride, fy[i])
			fx[i], fy[i] = s.xx*fx[i]+s.yx*fy[i], s.xy*fx[i]+s.yy*fy[i]
		}
	}
}

// steepness returns the largest slope of any step's velocity. A step is invertible while that is under 1/2.
func (f *flow) steepness() (steepest float32) {
	for _, v := range f.velocity[:f.steps] {
		for row := range 2 * f.Rows {
			if row%f.Rows == f.Rows-1 {
				continue
			}
			here, below := v[row*f.Stride:][:f.Cols], v[(row+1)*f.Stride:][:f.Cols]
			for col := range f.Cols - 1 {
				across, down := here[col+1]-here[col], below[col]-here[col]
				if square := across*across + down*down; square > steepest || vec.IsNaN(square) {
					steepest = square
				}
			}
		}
	}
	return sqrt(steepest) / Spacing
}

// forward returns where the flow takes a point.
func (f *flow) forward(x, y float32) (float32, float32) {
	for t := range f.steps {
		_, vx, vy := f.locate(t, x, y)
		x, y = x+vx, y+vy
	}
	return x, y
}

// inverse returns the point that the flow takes to (x, y). It undoes each step by Newton's method.
func (f *flow) inverse(x, y float32) (float32, float32) {
	for t := f.steps - 1; t >= 0; t-- {
		toX, toY := x, y
		for range 6 {
			s, vx, vy := f.locate(t, x, y)
			missX, missY, det := x+vx-toX, y+vy-toY, s.xx*s.yy-s.xy*s.yx
			x, y = x-(s.yy*missX-s.xy*missY)/det, y-(s.xx*missY-s.yx*missX)/det
		}
	}
	return x, y
}
