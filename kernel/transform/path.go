package transform

import (
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/regular"
)

// Path is a velocity for each time step, in pixels for the whole time, and the map that they make.
type Path struct {
	grid  Grid
	basis *regular.Basis
	steps int
	// places holds, for each step, how far each node had moved when that step took it further.
	velocities, places []float32
}

func newPath(a *raster.Arena, g Grid, b *regular.Basis, steps int) Path {
	return Path{g, b, steps, a.Floats(steps * b.Size()), a.Floats(steps * g.Size())}
}

// at returns the field of one time step.
func (p *Path) at(fields []float32, t int) []float32 {
	return fields[t*p.basis.Size():][:p.basis.Size()]
}

// Steps returns the number of time steps.
func (p *Path) Steps() int { return p.steps }

// between returns the two nodes of a periodic axis of n that lie around node+shift, and its fraction.
func between(node int, shift float32, n int) (below, above int, fraction float32) {
	if !(shift > -1e6 && shift < 1e6) { // a trial step has diverged
		return 0, 0, 0
	}
	whole := int(shift)
	if float32(whole) > shift {
		whole--
	}
	if below = node + whole; below < 0 || below >= n-1 {
		below = (below%n + n) % n
		return below, (below + 1) % n, shift - float32(whole)
	}
	return below, below + 1, shift - float32(whole)
}

// Trace sets nodes to the displacement that the first steps of the last Apply make. Each node is followed
// back in time through the velocities, which are interpolated bilinearly.
func (p *Path) Trace(nodes []float32, steps int) {
	g, w, h, n := p.grid, p.basis.W, p.basis.H, len(nodes)/2
	dt, perPixel := 1/float32(p.steps), 1/float32(g.Spacing)
	clear(nodes)
	for t := steps - 1; t >= 0; t-- {
		copy(p.places[t*len(nodes):], nodes)
		vx, vy := p.at(p.velocities, t)[:w*h], p.at(p.velocities, t)[w*h:]
		for row := range g.Rows {
			for col := range g.Cols {
				i := row*g.Cols + col
				x0, x1, s := between(col, nodes[i]*perPixel, w)
				y0, y1, r := between(row, nodes[n+i]*perPixel, h)
				a, b, c, d := y0*w+x0, y0*w+x1, y1*w+x0, y1*w+x1
				wa, wb, wc, wd := dt*(1-s)*(1-r), dt*s*(1-r), dt*(1-s)*r, dt*s*r
				nodes[i] -= wa*vx[a] + wb*vx[b] + wc*vx[c] + wd*vx[d]
				nodes[n+i] -= wa*vy[a] + wb*vy[b] + wc*vy[c] + wd*vy[d]
			}
		}
	}
}

// retrace is the adjoint of a whole Trace: it sets dst to the force on each step's velocity.
func (p *Path) retrace(dst, force []float32) {
	g, w, h, n := p.grid, p.basis.W, p.basis.H, len(force)/2
	dt, perPixel := 1/float32(p.steps), 1/float32(g.Spacing)
	clear(dst)
	for t := range p.steps {
		places, v, out := p.places[t*len(force):], p.at(p.velocities, t), p.at(dst, t)
		for row := range g.Rows {
			for col := range g.Cols {
				i := row*g.Cols + col
				x0, x1, s := between(col, places[i]*perPixel, w)
				y0, y1, r := between(row, places[n+i]*perPixel, h)
				fx, fy := -dt*force[i], -dt*force[n+i]
				spread := func(at int, share float32) (work float32) {
					out[at] += share * fx
					out[w*h+at] += share * fy
					return fx*v[at] + fy*v[w*h+at]
				}
				a, b := spread(y0*w+x0, (1-s)*(1-r)), spread(y0*w+x1, s*(1-r))
				c, d := spread(y1*w+x0, (1-s)*r), spread(y1*w+x1, s*r)
				force[i] += perPixel * ((b-a)*(1-r) + (d-c)*r)
				force[n+i] += perPixel * ((c-a)*(1-s) + (d-b)*s)
			}
		}
	}
}
