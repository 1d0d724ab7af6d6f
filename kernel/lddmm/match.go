package lddmm

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// MaxChannels is the most channels that a Match compares.
const MaxChannels = 4

// Match is the Term that compares pairs of channels by their squared difference. Edge strength is one of
// the channels, which makes it the edge term. Each difference is divided by its own local variance, which
// discounts what only one detector sees.
//
// The image gradient is that of the mean of the two images, once warped. The derivative of the
// interpolation would be the exact one, but it draws noisy images towards half pixels, where interpolation
// smooths the most.
type Match struct {
	// Fixed and Moving hold band-passed channels at one level, scaled so that their differences have
	// unit variance. Sampling smooths Moving a little, and Fixed is smoothed to match.
	Fixed, Moving *kernel.Stack
	// Gains weighs the channels.
	Gains [MaxChannels]float32
	// Uniform weighs all pixels alike.
	Uniform bool
	Warp    *Warp
	// Coherence says where the images agree. Linearise renews it.
	Coherence

	team    *kernel.Team
	normal  *Normal
	workers []matchRows
}

// NewMatch prepares for tiles up to the given grid.
func NewMatch(g Grid, team *kernel.Team) *Match {
	m := &Match{Warp: newWarp(g), Coherence: newCoherence(g), team: team, workers: make([]matchRows, team.Workers())}
	for i := range m.workers {
		m.workers[i].memory = make([]float32, matchRowCount*MaxChannels*kernel.Pitch(g.Samples))
	}
	return m
}

// partRows is the rows in each part of the work. A part also warps two rows on each side.
const partRows = 5 * blockSize

// Linearise implements Term.
func (m *Match) Linearise(dst *Normal, f *Field) {
	m.normal = dst
	m.Warp.Set(f, dst.Level)
	m.reset(m.Fixed.W, m.Fixed.H)
	m.team.Run((*matchJob)(m), (m.Fixed.H+partRows-1)/partRows)
	m.measure()
	if !m.Uniform {
		m.weigh(dst)
	}
	toMovingFrame(dst, f)
}

// window is the rows that the filters span.
const window = 5

var (
	// slopeTaps are a derivative that holds up to the fine detail which the band-pass leaves.
	slopeTaps    = [window]float32{0.15, -0.8, 0, 0.8, -0.15}
	varianceTaps = [window]float32{0.2, 0.2, 0.2, 0.2, 0.2}
)

// varianceFloor keeps pixels that happen to agree from taking all the weight.
const varianceFloor = 0.3

// matchRows is one worker's scratch. The first four hold a ring of window rows each.
type matchRows struct {
	mean, difference, valid, variance   []float32
	inside, weight, gx, gy, spare, sums []float32
	memory                              []float32
}

const matchRowCount = 4*window + 6

type matchJob Match

func (m *matchJob) Do(worker, part int) {
	r, n := &m.workers[worker], m.Fixed.Stride()
	rest := r.memory
	clear(rest[:matchRowCount*n])
	for _, ring := range [...]*[]float32{&r.mean, &r.difference, &r.valid, &r.variance} {
		*ring, rest = rest[:window*n], rest[window*n:]
	}
	for _, row := range [...]*[]float32{&r.inside, &r.weight, &r.gx, &r.gy, &r.spare, &r.sums} {
		*row, rest = rest[:n], rest[n:]
	}
	for c := range m.Fixed.N {
		vec.Fill(m.Fixed.Channel(r.inside, c), 1)
	}
	first, end := part*partRows, min((part+1)*partRows, m.Fixed.H)
	for y := first - window/2; y < end+window/2; y++ {
		m.compare(r, y)
		if y-window/2 >= first {
			m.accumulate(r, y-window/2)
		}
	}
}

func slot(y int) int { return (y + window) % window }

// compare warps row y, and puts the two images' mean, difference and local variance into the rings.
func (m *matchJob) compare(r *matchRows, y int) {
	n := m.Fixed.Stride()
	at := slot(y) * n
	mean, difference, valid := r.mean[at:at+n], r.difference[at:at+n], r.valid[at:at+n]
	y = min(max(y, 0), m.Fixed.H-1)
	fixed := r.gx
	m.Fixed.Smooth(fixed, r.spare, y, kernel.SplineTaps)
	m.Warp.Row(difference[kernel.Margin:], m.Fixed.Pitch, m.Moving.N, m.Moving, y, r.memory[(matchRowCount-2)*n:])
	vec.Linear(difference, 1, difference, -1, fixed, 0)
	copy(valid, r.inside)
	vec.Mask(difference, valid)
	vec.Mul(difference, difference, valid)
	vec.Linear(mean, 1, fixed, 0.5, difference, 0)
	vec.Mask(mean, valid)
	// A missing pixel counts as one of the usual variance.
	vec.Affine(r.spare, -1, valid, 1+varianceFloor)
	vec.AddProduct(r.spare, difference, difference)
	variance := r.variance[at : at+n]
	vec.Fill(variance[:kernel.Margin], 1)
	vec.Fill(variance[n-kernel.Margin:], 1)
	kernel.Along(variance, r.spare, varianceTaps[:])
}

// accumulate sums row y's gradient and curvature over its cells.
func (m *matchJob) accumulate(r *matchRows, y int) {
	n := m.Fixed.Stride()
	down := func(dst, ring []float32, taps *[window]float32) {
		var turned [window]float32
		for k, w := range taps {
			turned[slot(y-window/2+k)] = w
		}
		vec.Combine(dst, ring, n, turned[:])
	}
	at := slot(y) * n
	mean, difference, valid := r.mean[at:at+n], r.difference[at:at+n], r.valid[at:at+n]
	kernel.Along(r.gx, mean, slopeTaps[:])
	down(r.gy, r.mean, &slopeTaps)
	if m.Uniform {
		copy(r.weight, valid)
	} else {
		down(r.weight, r.variance, &varianceTaps)
		vec.Div(r.weight, valid, r.weight)
	}

	// total adds the weighted products of two rows over the channels, and over 2^halvings samples.
	dst, perPixel := m.normal, 1/float32(int(1)<<m.normal.Level)
	total := func(a, b []float32, halvings int, gain float32) []float32 {
		var gains [MaxChannels]float32
		for c, g := range m.Gains {
			gains[c] = g * gain
		}
		vec.Mul(r.spare, a, b)
		vec.Mul(r.spare, r.spare, r.weight)
		sums := r.sums[:vec.Pad(m.Fixed.W)]
		vec.Combine(sums, r.spare[kernel.Margin:], m.Fixed.Pitch, gains[:m.Fixed.N])
		for range halvings {
			vec.Pairs(sums[:len(sums)/2], sums)
			sums = sums[:len(sums)/2]
		}
		return sums
	}
	cells, halvings := dst.Cols-3, Levels-1-dst.Level
	copy(dst.GX[y*dst.Stride:][:cells], total(r.gx, difference, halvings, perPixel))
	copy(dst.GY[y*dst.Stride:][:cells], total(r.gy, difference, halvings, perPixel))
	copy(dst.XX[y*dst.Stride:][:cells], total(r.gx, r.gx, halvings, perPixel*perPixel))
	copy(dst.XY[y*dst.Stride:][:cells], total(r.gx, r.gy, halvings, perPixel*perPixel))
	copy(dst.YY[y*dst.Stride:][:cells], total(r.gy, r.gy, halvings, perPixel*perPixel))
	m.add(0, y, total(mean, mean, blockHalvings, 4))
	m.add(1, y, total(difference, difference, blockHalvings, 1))
}

// toMovingFrame corrects for gradients having been taken of the warped image. They are those of the moving
// image times the map's derivative, which is taken as constant between four nodes.
func toMovingFrame(n *Normal, f *Field) {
	nx, ny, step := f.Nodes(0), f.Nodes(1), n.step()
	for row := range n.Rows - 3 {
		for col := range n.Cols - 3 {
			xx, xy := cellSlopes(nx, col, row)
			yx, yy := cellSlopes(ny, col, row)
			inverse := 1 / max((1+xx)*(1+yy)-xy*yx, leastJacobian)
			a, b, c, d := (1+yy)*inverse, -yx*inverse, -xy*inverse, (1+xx)*inverse
			for i := row*step*n.Stride + col; i < (row+1)*step*n.Stride; i += n.Stride {
				n.GX[i], n.GY[i] = a*n.GX[i]+b*n.GY[i], c*n.GX[i]+d*n.GY[i]
				p, q, r, s := a*n.XX[i]+b*n.XY[i], a*n.XY[i]+b*n.YY[i], c*n.XX[i]+d*n.XY[i], c*n.XY[i]+d*n.YY[i]
				n.XX[i], n.XY[i], n.YY[i] = p*a+q*b, p*c+q*d, r*c+s*d
			}
		}
	}
}

// cellSlopes returns the derivatives in the middle of the square after node (col+1, row+1).
func cellSlopes(p kernel.Plane, col, row int) (across, down float32) {
	v := p.Pix[(row+1)*p.Stride+col+1:]
	rising, falling := v[p.Stride+1]-v[0], v[1]-v[p.Stride]
	return (rising + falling) / (2 * Spacing), (rising - falling) / (2 * Spacing)
}
