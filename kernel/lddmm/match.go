package lddmm

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// MaxChannels is the most channels that a Match compares.
const MaxChannels = 4

// Match is the Term that compares pairs of channels by their squared difference. Edges with direction can be
// among the channels, which makes them the edge term. Each difference is divided by its own local variance, which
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
	// Correlation is that of the best channel, or zero if it is not known. Where it is low, a faint agreement counts.
	Correlation float32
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
		m.weigh(dst, m.Correlation)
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

// ringRow returns row y of a ring.
func ringRow(ring []float32, y int) []float32 {
	n := len(ring) / window
	return ring[slot(y)*n:][:n]
}

// filterRing sets dst to a ring's rows around y, filtered down the columns.
func filterRing(dst, ring []float32, y int, taps *[window]float32) {
	var turned [window]float32
	for k, w := range taps {
		turned[slot(y-window/2+k)] = w
	}
	vec.Combine(dst, ring, len(ring)/window, turned[:])
}

// compare warps row y, and puts the two images' mean, difference and local variance into the rings.
func (m *matchJob) compare(r *matchRows, y int) {
	n := m.Fixed.Stride()
	mean, difference := ringRow(r.mean, y), ringRow(r.difference, y)
	valid, variance := ringRow(r.valid, y), ringRow(r.variance, y)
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
	vec.Fill(variance[:kernel.Margin], 1)
	vec.Fill(variance[n-kernel.Margin:], 1)
	kernel.Along(variance, r.spare, varianceTaps[:])
}

// accumulate sums row y's gradient, w·d·∇m, and curvature, w·∇m·∇mᵀ, over its cells. d is the difference of the
// images, m their mean and w the weight.
func (m *matchJob) accumulate(r *matchRows, y int) {
	mean, difference := ringRow(r.mean, y), ringRow(r.difference, y)
	valid := ringRow(r.valid, y)
	kernel.Along(r.gx, mean, slopeTaps[:])
	filterRing(r.gy, r.mean, y, &slopeTaps)
	if m.Uniform {
		copy(r.weight, valid)
	} else {
		filterRing(r.weight, r.variance, y, &varianceTaps)
		vec.Div(r.weight, valid, r.weight)
	}

	dst, perPixel := m.normal, 1/float32(int(1)<<m.normal.Level)
	cells, halvings := dst.Cols-3, Levels-1-dst.Level
	copy(dst.GX[y*dst.Stride:][:cells], m.sumProducts(r, r.gx, difference, halvings, perPixel))
	copy(dst.GY[y*dst.Stride:][:cells], m.sumProducts(r, r.gy, difference, halvings, perPixel))
	copy(dst.XX[y*dst.Stride:][:cells], m.sumProducts(r, r.gx, r.gx, halvings, perPixel*perPixel))
	copy(dst.XY[y*dst.Stride:][:cells], m.sumProducts(r, r.gx, r.gy, halvings, perPixel*perPixel))
	copy(dst.YY[y*dst.Stride:][:cells], m.sumProducts(r, r.gy, r.gy, halvings, perPixel*perPixel))
	m.add(0, y, m.sumProducts(r, mean, mean, blockHalvings, 4))
	m.add(1, y, m.sumProducts(r, difference, difference, blockHalvings, 1))
}

// sumProducts adds the weighted products of two rows over the channels, and over 2^halvings samples.
func (m *matchJob) sumProducts(r *matchRows, a, b []float32, halvings int, gain float32) []float32 {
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

// toMovingFrame corrects for gradients having been taken of the warped image. By the chain rule they are those of
// the moving image times Fᵀ, for the map's derivative F, which is taken as constant between four nodes. So
//
//	G ← F⁻ᵀ·G      S ← F⁻ᵀ·S·F⁻¹
func toMovingFrame(n *Normal, f *Field) {
	nx, ny := f.Nodes(0), f.Nodes(1)
	square := n.nodeStep() * n.Stride
	for row := range n.Rows - 3 {
		for col := range n.Cols - 3 {
			xx, xy := cellSlopes(nx, col, row)
			yx, yy := cellSlopes(ny, col, row)
			inverse := 1 / max((1+xx)*(1+yy)-xy*yx, leastJacobian)
			a, b := (1+yy)*inverse, -yx*inverse // the rows of F⁻ᵀ
			c, d := -xy*inverse, (1+xx)*inverse
			for i := row*square + col; i < (row+1)*square; i += n.Stride {
				n.GX[i], n.GY[i] = a*n.GX[i]+b*n.GY[i], c*n.GX[i]+d*n.GY[i]
				p, q := a*n.XX[i]+b*n.XY[i], a*n.XY[i]+b*n.YY[i] // the rows of F⁻ᵀ·S
				r, s := c*n.XX[i]+d*n.XY[i], c*n.XY[i]+d*n.YY[i]
				n.XX[i], n.XY[i] = p*a+q*b, p*c+q*d
				n.YY[i] = r*c + s*d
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
