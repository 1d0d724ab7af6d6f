// Package footprint measures how much wider one detector's footprint is than another's, from their
// registered images.
//
// If the two show the same ground through Gaussian footprints, their power spectra obey
//
//	log(Pmoving / Pfixed) = constant + vx*wx^2 + vy*wy^2
//
// where w is the angular frequency and v the fixed footprint's variance less the moving one's. A power spectrum
// does not change with a shift, so errors of the field do not count as blur. "The same ground" is a pair of
// canonical mixes of each detector's channels. The equation is fitted by weighted least squares, and a
// frequency counts as far as the two are coherent there: what either has alone, noise or content, can move the
// logarithm by about 1 - coherence. The sharper image is then blurred by v and the fit repeated, until v is steady.
//
// It is a building block of package calib.
package footprint

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/canon"
	"github.com/hsregd/hsregd/kernel/fft"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

const (
	// Side is the largest width and height of a block, and LeastSide the least.
	Side      = transformSide + 2
	LeastSide = 14
	// MaxChannels is the most channels of a detector, and MaxBlocks the most blocks of a measurement.
	MaxChannels = 8
	MaxBlocks   = 24

	transformSide = 32
	// The frequencies used, in radians for each pixel. Lower ones say little of blur and leak through the
	// window; higher ones are aliased, and damped by resampling.
	lowest, highest = 0.6, 2.1
)

// frequency is one of the transform's that is used. Neighbours share a bin, in which coherence is estimated.
type frequency struct {
	index, bin int
	squares    [2]float64
}

// Meter takes one measurement after another, without allocating.
type Meter struct {
	plan        *fft.Plan
	block       []float32
	frequencies []frequency
	bins        []bin
	// counts has each detector's number of channels.
	counts [2]int
	blocks int
	// window is the width and the height of the latest block's, and hann its weights each way.
	window [2]int
	hann   [2][transformSide]float32
	// spectra has a row for each channel, with each block's real parts and then its imaginary parts.
	spectra, blurred []float32
	gains, mixes     []float32
	pairs            canon.Pairs
}

// NewMeter takes the memory that lasts from one measurement to the next.
func NewMeter() *Meter {
	m := &Meter{plan: fft.NewPlan(transformSide, transformSide), block: make([]float32, 2*transformSide*transformSide)}
	const binSide = 2
	bins := map[[2]int]int{}
	for i := range transformSide {
		for j := 1; j < transformSide/2; j++ {
			wx, wy := fft.Frequency(i, transformSide), fft.Frequency(j, transformSide)
			if w := math.Hypot(wx, wy); w < lowest || w > highest {
				continue
			}
			place := [2]int{min(i, transformSide-i) / binSide, j / binSide}
			if _, known := bins[place]; !known {
				bins[place] = len(bins)
			}
			m.frequencies = append(m.frequencies, frequency{i*transformSide + j, bins[place], [2]float64{wx * wx, wy * wy}})
		}
	}
	m.bins = make([]bin, len(bins))
	m.gains = make([]float32, 2*len(m.frequencies))
	return m
}

// Values returns at most how many float32 values NewMeter takes, and Begin for so many channels in all.
func Values(channels int) (own, borrowed int64) {
	const frequencies = transformSide * transformSide / 3
	return 1 << 14, int64(2*channels+2) * MaxBlocks * 2 * frequencies
}

func (m *Meter) stride() int { return MaxBlocks * 2 * len(m.frequencies) }

// Begin starts a measurement with the given numbers of channels, in memory from an arena.
func (m *Meter) Begin(arena *raster.Arena, fixed, moving int) {
	m.counts, m.blocks = [2]int{fixed, moving}, 0
	m.spectra, m.blurred = arena.Floats((fixed+moving)*m.stride()), arena.Floats((fixed+moving)*m.stride())
	m.mixes = arena.Floats(2 * m.stride())
}

// Add takes one block of ground: a plane for each fixed channel, and then for each moving one. It leaves
// out a block with a missing value, and any beyond MaxBlocks.
func (m *Meter) Add(channels []kernel.Plane) {
	if m.blocks == MaxBlocks {
		return
	}
	n := len(m.frequencies)
	for c, plane := range channels {
		m.taper(plane)
		if power := float64(vec.Dot(m.block, m.block)); math.IsNaN(power) || math.IsInf(power, 0) {
			return
		}
		m.plan.Forward(m.block)
		dst := m.spectra[c*m.stride()+2*n*m.blocks:]
		for k, f := range m.frequencies {
			dst[k], dst[n+k] = m.block[f.index], m.block[transformSide*transformSide+f.index]
		}
	}
	m.blocks++
}

// taper sets m.block to a plane's Laplacian, which flattens the ground's steep spectrum so that little
// leaks; less each column's mean, which is striping; times a Hann window.
func (m *Meter) taper(p kernel.Plane) {
	w, h := p.W-2, p.H-2
	if m.window != [2]int{w, h} {
		m.window = [2]int{w, h}
		hann(m.hann[0][:w])
		hann(m.hann[1][:h])
	}
	across, down := m.hann[0][:w], m.hann[1][:h]

	// With its rows end to end, the block is filtered in one run.
	var pixels, laplacian [Side * Side]float32
	for y := range p.H {
		copy(pixels[y*Side:], p.Row(y))
	}
	run := laplacian[:h*Side-2]
	vec.Linear(run, 1, pixels[1:], 1, pixels[2*Side+1:], 0)
	vec.AddScaled(run, 1, pixels[Side:])
	vec.AddScaled(run, 1, pixels[Side+2:])
	vec.AddScaled(run, -4, pixels[Side+1:])

	var sums [transformSide]float32 // of each column, under the window, whose own sum is h/2
	vec.Combine(sums[:w], run, Side, down)
	clear(m.block)
	for y, weight := range down {
		row := m.block[y*transformSide:][:w]
		vec.Linear(row, weight, run[y*Side:], -2*weight/float32(h), sums[:], 0)
		vec.Mul(row, row, across)
	}
}

func hann(dst []float32) {
	for i := range dst {
		sine := math.Sin(math.Pi * (float64(i) + 0.5) / float64(len(dst)))
		dst[i] = float32(sine * sine)
	}
}
