package lddmm

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/moments"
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

	team     *kernel.Team
	normal   *Normal
	scanners []*moments.Scanner
}

// NewMatch prepares for tiles up to the given grid.
func NewMatch(g Grid, team *kernel.Team) *Match {
	m := &Match{Warp: new(Warp), Coherence: newCoherence(g), team: team}
	for range team.Workers() {
		m.scanners = append(m.scanners, moments.NewScanner(g.Samples, MaxChannels))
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

type matchJob Match

func (m *matchJob) Do(worker, part int) {
	scanner, first := m.scanners[worker], part*partRows
	scanner.Start(moments.Pair{Fixed: m.Fixed, Moving: m, Gains: m.Gains[:m.Fixed.N], Uniform: m.Uniform}, first)
	for y := first; y < min(first+partRows, m.Fixed.H); y++ {
		m.accumulate(scanner.Next(), y)
	}
}

// WarpRow implements moments.Warped.
func (m *matchJob) WarpRow(dst []float32, pitch, y int, scratch []float32) {
	m.Warp.Row(dst, pitch, m.Moving.N, m.Moving, y, scratch)
}

// accumulate sums row y's gradient, w·d·∇m, and curvature, w·∇m·∇mᵀ, over its cells, and its powers over its blocks.
// d is the difference of the images, m their mean and w the weight.
func (m *matchJob) accumulate(products []float32, y int) {
	const used = moments.DD + 1
	dst, perPixel := m.normal, 1/float32(int(1)<<m.normal.Level)
	halvings := Levels - 1 - dst.Level
	sums := moments.Halve(products[:used*len(products)/moments.Rows], halvings)
	n := len(sums) / used
	for moment, plane := range [...][]float32{moments.XX: dst.XX, moments.XY: dst.XY, moments.YY: dst.YY, moments.XD: dst.GX, moments.YD: dst.GY} {
		gain := perPixel
		if moment < moments.XD {
			gain *= perPixel
		}
		vec.Affine(plane[y*dst.Stride:][:dst.Cols-3], gain, sums[moment*n:], 0)
	}
	powers := moments.Halve(sums[moments.MM*n:], blockHalvings-halvings)
	m.add(y, powers[:len(powers)/2], powers[len(powers)/2:])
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
