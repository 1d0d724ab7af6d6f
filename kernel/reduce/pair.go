package reduce

import (
	"cmp"
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// DefaultPercent is the share of bands that Liao (2019) found enough to hold the best pair.
const DefaultPercent = 50

// Alignment is a displacement that is the same everywhere: fixed pixel (x, y) shows the ground of moving
// sample (x+DX+0.5)*ScaleX - 0.5, counted from the far end if Mirrored, and line (y+DY+0.5)*ScaleY - 0.5.
type Alignment struct {
	ScaleX, ScaleY, DX, DY float64
	Mirrored               bool
}

// Pair is a band of each detector, counted from 0, and their mutual information in bits.
type Pair struct {
	Fixed, Moving int
	Bits          float64
}

// Pairing compares the bands of two detectors over the same ground.
type Pairing struct {
	samples [2]*Sample
	// bins has a row for each used band, at the fixed sample's pixels. ranked lists the bands by entropy.
	bins   [2][]uint8
	ranked [2][]int
	moving []float32
}

// NewPairing prepares to compare two samples of the same size.
func NewPairing(fixed, moving *Sample) *Pairing {
	p := &Pairing{samples: [2]*Sample{fixed, moving}, moving: moving.planes[spare]}
	for side, s := range p.samples {
		p.bins[side], p.ranked[side] = make([]uint8, len(s.read)*len(fixed.valid)), make([]int, 0, len(s.read))
	}
	return p
}

// Take reads the moving pixels nearest to those of the fixed sample. Both samples must have usable bands.
func (p *Pairing) Take(lines Lines, a Alignment) {
	fixed, moving := p.samples[0], p.samples[1]
	n := fixed.n
	vec.Fill(p.moving[:len(moving.used)*n], float32(math.NaN()))
	for k, r := range fixed.runs {
		line := int(math.Floor((float64(r.line) + a.DY + 0.5) * a.ScaleY))
		if !lines.Has(line) {
			continue
		}
		for i, band := range moving.used {
			lines.Band(moving.line, line, band)
			if a.Mirrored {
				slices.Reverse(moving.line)
			}
			for x := range fixed.length {
				at := (float64(r.left+x) + a.DX + 0.5) * a.ScaleX
				if at >= 0 && at < float64(len(moving.line)) && fixed.valid[k*fixed.length+x] != 0 {
					p.moving[i*n+k*fixed.length+x] = moving.line[int(at)]
				}
			}
		}
	}
	kernel.MaskFill(p.moving[:len(moving.used)*n], n, n)
	for i := range moving.used {
		kernel.Quantise(p.bins[1][i*n:], p.moving[i*n:][:n])
	}
	for i := range fixed.used {
		row := fixed.row(spare, 0)
		vec.Div(row, fixed.row(values, i), fixed.valid) // 0/0 marks what is missing
		kernel.Quantise(p.bins[0][i*n:], row)
	}
	for side, s := range p.samples {
		p.ranked[side] = append(p.ranked[side][:0], s.used...)
		slices.SortStableFunc(p.ranked[side], func(a, b int) int { return cmp.Compare(s.Bands[b].Entropy, s.Bands[a].Entropy) })
	}
}

// Information returns the mutual information of two bands in bits, or NaN if either is not usable.
func (p *Pairing) Information(fixed, moving int) float64 {
	i, hasFixed := slices.BinarySearch(p.samples[0].used, fixed)
	j, hasMoving := slices.BinarySearch(p.samples[1].used, moving)
	if !hasFixed || !hasMoving {
		return math.NaN()
	}
	n := p.samples[0].n
	return kernel.BinnedInformation(p.bins[0][i*n:][:n], p.bins[1][j*n:][:n])
}

// Best is Algorithm 1 of Liao (2019): of the given share of each detector's bands that have the most
// entropy, the pair with the most mutual information.
func (p *Pairing) Best(percent float64) Pair {
	kept := func(bands []int) []int { return bands[:max(int(math.Ceil(percent*float64(len(bands))/100)), 1)] }
	best := Pair{Bits: -1}
	for _, fixed := range kept(p.ranked[0]) {
		for _, moving := range kept(p.ranked[1]) {
			if bits := p.Information(fixed, moving); bits > best.Bits {
				best = Pair{fixed, moving, bits}
			}
		}
	}
	return best
}
