// Package flow carries a grid of nodes along a time-dependent velocity, by Euler's method. In time step t
//
//	p ← p + dt·v_t(p)
//
// where v_t is bilinear between the nodes, and beyond them is that of the nearest point among them. Tangent and
// Adjoint are the exact derivative of that step and its transpose. The flow is that of Beg et al. (2005).
//
// A vector field holds all its x components and then all its y components, in pixels, each row by row.
package flow

// Flow is the velocities, and the path that the nodes last took through them.
type Flow struct {
	// Node (col, row) lies on pixel ((col-1)*Spacing, (row-1)*Spacing).
	Cols, Rows, Spacing int
	// Stride is from row to row in a field of displacements, and VelocityStride in a velocity.
	Stride, VelocityStride int
	// Dt is the length of a time step. It is negative to go back in time.
	Dt float32
	// Velocities holds a field of VelocitySize values for each time step.
	Velocities   []float32
	VelocitySize int
	// Path has room for a field of displacements for each time step: those that the step began with.
	Path []float32
}

// Velocity returns the velocity of time step t.
func (f *Flow) Velocity(t int) []float32 { return f.Velocities[t*f.VelocitySize:][:f.VelocitySize] }

func axes(field []float32) (x, y []float32) { return field[:len(field)/2], field[len(field)/2:] }

// Step takes the nodes' displacements through time step t.
func (f *Flow) Step(displacement []float32, t int) {
	copy(f.Path[t*len(displacement):], displacement)
	dx, dy := axes(displacement)
	vx, vy := axes(f.Velocity(t))
	for row := range f.Rows {
		for col := range f.Cols {
			i := row*f.Stride + col
			p := f.locate(f.pixel(col)+dx[i], f.pixel(row)+dy[i])
			dx[i] += f.Dt * f.interpolate(vx, p)
			dy[i] += f.Dt * f.interpolate(vy, p)
		}
	}
}

// Tangent takes a small change of the displacements through the last Step t, whose velocity changes by dv:
//
//	change ← (I + dt·Dv_t(p))·change + dt·dv(p)
func (f *Flow) Tangent(change []float32, t int, dv []float32) {
	dx, dy := axes(f.Path[t*len(change):][:len(change)])
	cx, cy := axes(change)
	dvx, dvy := axes(dv)
	for row := range f.Rows {
		for col := range f.Cols {
			i := row*f.Stride + col
			p := f.locate(f.pixel(col)+dx[i], f.pixel(row)+dy[i])
			j := f.jacobian(t, p)
			cx[i], cy[i] = j.xx*cx[i]+j.xy*cy[i]+f.Dt*f.interpolate(dvx, p),
				j.yx*cx[i]+j.yy*cy[i]+f.Dt*f.interpolate(dvy, p)
		}
	}
}

// Adjoint is the transpose of Tangent. Given a gradient with respect to the displacements after step t, it
// replaces it by the gradient with respect to those before, and sets dv to that with respect to the velocity.
func (f *Flow) Adjoint(gradient []float32, t int, dv []float32) {
	clear(dv)
	dx, dy := axes(f.Path[t*len(gradient):][:len(gradient)])
	gx, gy := axes(gradient)
	dvx, dvy := axes(dv)
	for row := range f.Rows {
		for col := range f.Cols {
			i := row*f.Stride + col
			p := f.locate(f.pixel(col)+dx[i], f.pixel(row)+dy[i])
			f.scatter(dvx, p, f.Dt*gx[i])
			f.scatter(dvy, p, f.Dt*gy[i])
			j := f.jacobian(t, p)
			gx[i], gy[i] = j.xx*gx[i]+j.yx*gy[i], j.xy*gx[i]+j.yy*gy[i]
		}
	}
}

// Forward returns where time step t takes any point.
func (f *Flow) Forward(t int, x, y float32) (toX, toY float32) {
	vx, vy := axes(f.Velocity(t))
	p := f.locate(x, y)
	return x + f.Dt*f.interpolate(vx, p), y + f.Dt*f.interpolate(vy, p)
}

// Inverse undoes Forward, by Newton's method.
func (f *Flow) Inverse(t int, toX, toY float32) (x, y float32) {
	const iterations = 6 // enough for float32, since an invertible step is nearly linear
	x, y = toX, toY
	for range iterations {
		atX, atY := f.Forward(t, x, y)
		j := f.jacobian(t, f.locate(x, y))
		determinant := j.xx*j.yy - j.xy*j.yx
		x -= (j.yy*(atX-toX) - j.xy*(atY-toY)) / determinant
		y -= (j.xx*(atY-toY) - j.yx*(atX-toX)) / determinant
	}
	return x, y
}

func (f *Flow) pixel(node int) float32 { return float32((node - 1) * f.Spacing) }

// point is a place among the four nodes of a velocity that start at the index corner.
type point struct {
	corner int
	x, y   coordinate
}

// coordinate is the fraction of the way from one node to the next, and its derivative for each pixel.
type coordinate struct{ fraction, slope float32 }

func (f *Flow) locate(x, y float32) point {
	perPixel := 1 / float32(f.Spacing)
	col, across := locateOnAxis(x, perPixel, f.Cols)
	row, down := locateOnAxis(y, perPixel, f.Rows)
	return point{row*f.VelocityStride + col, across, down}
}

func locateOnAxis(pixel, perPixel float32, nodes int) (node int, c coordinate) {
	u := pixel*perPixel + 1
	if !(u > 0) { // or NaN, from a trial step that has diverged
		return 0, coordinate{}
	}
	if u >= float32(nodes-1) {
		return nodes - 2, coordinate{fraction: 1}
	}
	return int(u), coordinate{u - float32(int(u)), perPixel}
}

// interpolate returns one component of a velocity at a point.
func (f *Flow) interpolate(v []float32, p point) float32 {
	below := p.corner + f.VelocityStride
	top := v[p.corner] + p.x.fraction*(v[p.corner+1]-v[p.corner])
	return top + p.y.fraction*(v[below]+p.x.fraction*(v[below+1]-v[below])-top)
}

// scatter is the transpose of interpolate.
func (f *Flow) scatter(v []float32, p point, amount float32) {
	bottom := p.y.fraction * amount
	top := amount - bottom
	v[p.corner] += top - p.x.fraction*top
	v[p.corner+1] += p.x.fraction * top
	v[p.corner+f.VelocityStride] += bottom - p.x.fraction*bottom
	v[p.corner+f.VelocityStride+1] += p.x.fraction * bottom
}

// matrix is the derivative of a map: xy is that of x with respect to y.
type matrix struct{ xx, xy, yx, yy float32 }

// jacobian returns I + dt·Dv_t at a point.
func (f *Flow) jacobian(t int, p point) matrix {
	vx, vy := axes(f.Velocity(t))
	xx, xy := f.slopes(vx[p.corner:], p)
	yx, yy := f.slopes(vy[p.corner:], p)
	return matrix{1 + f.Dt*xx, f.Dt * xy, f.Dt * yx, 1 + f.Dt*yy}
}

// slopes returns the derivatives of one component of a velocity, given from the point's corner on.
func (f *Flow) slopes(v []float32, p point) (across, down float32) {
	below := v[f.VelocityStride:]
	twist := below[1] - below[0] - v[1] + v[0]
	return p.x.slope * (v[1] - v[0] + p.y.fraction*twist), p.y.slope * (below[0] - v[0] + p.x.fraction*twist)
}
