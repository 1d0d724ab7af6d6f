// Package sim simulates a push-broom instrument with a VNIR and a SWIR detector, whose misalignment is
// known exactly. Both detectors view the same ground through their own blur, at their true positions;
// neither image is a warped copy of the other.
//
// A pass is a pure function of its [Config]: any line can be made at any time, in fixed memory.
//
// It is for users: it gives tests of senders and methods a pass with known truth.
package sim

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// Pass is a simulated pass and its truth, with SWIR fixed and VNIR moving. It is safe for concurrent use.
type Pass struct {
	config    Config
	geometry  calib.Geometry
	field     *field
	lattice   lattice
	blocks    blocks
	drops     drops
	keystones [2][]calib.Keystone
}

// New checks a configuration and makes its pass.
func New(c Config) (*Pass, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	in := &c.Instrument
	p := &Pass{config: c, field: newField(&c)}
	p.geometry.Fixed = calib.Detector{Samples: in.SWIR.Samples, Bands: in.SWIR.Bands}
	p.geometry.Moving = calib.Detector{Samples: in.VNIR.Samples, Bands: in.VNIR.Bands}
	p.geometry.ScaleX, p.geometry.ScaleY = in.scales()
	for d := range p.keystones {
		p.keystones[d] = drawKeystone(p.detector(stream.Detector(d)), dice(in.Seed).at(forKeystone).at(d))
	}
	p.lattice = p.newLattice()
	p.blocks = blocks{roll: dice(c.Seed).at(forBlocks), highest: c.Blocks, cell: p.lattice.cell}
	p.drops = drops{roll: dice(c.Seed).at(forDrops), run: c.DroppedLines}
	return p, nil
}

// Config returns what the pass was made from.
func (p *Pass) Config() Config { return p.config }

// Geometry returns the nominal relation between the detectors, which holds no hint of the truth.
func (p *Pass) Geometry() calib.Geometry { return p.geometry }

// Open returns a reader of one detector's lines. Each reader has its own memory, so several may run at
// once. A lost line gives [cube.ErrGap].
func (p *Pass) Open(d stream.Detector) cube.Reader { return newReader(p, d) }

// Truth fills dst, a row as wide as SWIR, with the true field of a SWIR line. The source of a pixel is
// [calib.Unknown] if a block hides it from VNIR, or if it lies in a dropped line. Where VNIR is staggered, dy is
// that of its nearest element.
func (p *Pass) Truth(dst *calib.Row, line int) {
	dst.Mirrored = p.config.Instrument.Mirrored
	clear(dst.Sigma)
	for x := range dst.DX {
		at := p.elementOffset(stream.SWIR, x)
		at.x += p.lineOffset(stream.SWIR, line)
		groundX, groundY := float64(x)+at.x, float64(line)+at.y
		raised, hidden := p.blocks.parallax(groundX, groundY)
		dx, dy := p.field.at(groundX, groundY+raised)
		dx += at.x
		dy += raised + at.y
		sample, _ := p.geometry.Position(float64(x), 0, dx, 0, dst.Mirrored)
		dy -= p.elementOffset(stream.VNIR, floor(sample+0.5)).y / p.geometry.ScaleY
		before, dropped := p.drops.before((float64(line)+dy+0.5)*p.geometry.ScaleY - 0.5)
		dy -= before / p.geometry.ScaleY
		dst.DX[x], dst.DY[x], dst.Sources[x] = float32(dx), float32(dy), calib.Measured
		if hidden || dropped {
			dst.Sources[x] = calib.Unknown
		}
	}
}

// Slit returns the part of the truth that is the same on every line of every pass: what a calibration
// should learn. Jitter, relief, roll and twist have zero mean along track; blocks, dropped lines and a zoom
// along track add to dy. The offsets of modules and of staggered elements are not in it.
func (p *Pass) Slit() calib.Slit { return calib.Slit{Terms: p.field.terms} }

// Keystone returns the true offset of each band of a detector. The median of each term is zero.
func (p *Pass) Keystone(d stream.Detector) []calib.Keystone { return slices.Clone(p.keystones[d]) }

// Lines returns the number of lines that a detector scans, the lost ones included and the dropped ones not.
func (p *Pass) Lines(d stream.Detector) int {
	_, scale := p.trueScales(d)
	lines := math.Round(float64(p.config.Lines) * scale)
	if d == stream.VNIR {
		dropped, _ := p.drops.before(lines - 0.5)
		lines -= dropped
	}
	return max(1, int(lines))
}

// scanned returns the place in the scan of a line that a detector delivers.
func (p *Pass) scanned(d stream.Detector, line int) int {
	if d == stream.SWIR {
		return line
	}
	if p.config.Reversed {
		line = p.Lines(d) - 1 - line
	}
	return p.drops.scanned(line)
}

// isLost reports whether a detector loses a line.
func (p *Pass) isLost(d stream.Detector, line int) bool {
	// Each block of four lines may lose its first one to four: 2.5 on average.
	roll := dice(p.config.Seed).at(forLosses).at(int(d)).at(line / 4)
	return float64(roll.unit(0)) < p.config.LostLines*4/2.5 && line%4 <= int(4*roll.unit(1))
}

func (p *Pass) detector(d stream.Detector) *Detector {
	if d == stream.SWIR {
		return &p.config.Instrument.SWIR
	}
	return &p.config.Instrument.VNIR
}

// trueScales returns a detector's pixels for each SWIR pixel, across and along track, with the zoom.
func (p *Pass) trueScales(d stream.Detector) (x, y float64) {
	if d == stream.SWIR {
		return 1, 1
	}
	return p.geometry.ScaleX * p.field.zoom[0], p.geometry.ScaleY * p.field.zoom[1]
}
