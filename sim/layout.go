package sim

import "github.com/hsregd/hsregd/stream"

const (
	// slipLines is the length of the run of SWIR lines that slips aside in every [dropPeriod].
	slipLines = 32
	// moduleAside is the most that a module lies aside, in pixels.
	moduleAside = 0.5
)

// offset is how far from its place in the image an element looks, in its detector's samples and lines.
type offset struct{ x, y float64 }

// elementOffset returns the offset of one of a detector's samples, as it delivers them.
func (p *Pass) elementOffset(d stream.Detector, sample int) offset {
	in := &p.config.Instrument
	o := offset{y: p.detector(d).Stagger * side(sample)}
	if d == stream.SWIR && in.Modules > 1 {
		module := sample * in.Modules / in.SWIR.Samples
		roll := dice(in.Seed).at(forModules).at(module)
		o.x = moduleAside * float64(roll.signed(0))
		o.y += in.ModuleStep * side(module) * (0.6 + 0.4*float64(roll.unit(1)))
	}
	return o
}

// lineOffset returns how many samples aside a whole line of a detector looks.
func (p *Pass) lineOffset(d stream.Detector, line int) float64 {
	if d == stream.VNIR {
		return 0
	}
	aside := p.config.Instrument.Alternation * side(line)
	slips := drops{roll: dice(p.config.Seed).at(forSlips), run: slipLines}
	if _, slipped := slips.before(float64(line)); slipped {
		aside += p.config.Slip
	}
	return aside
}

// side is -1/2 for an even index and 1/2 for an odd one.
func side(index int) float64 { return float64(index&1) - 0.5 }

// dropPeriod is how many scanned lines have one run of dropped lines among them.
const dropPeriod = 256

// drops are the runs of VNIR lines that are left out without a mark, so that all later lines move up.
type drops struct {
	roll dice
	run  int
}

// start returns where in a period its run begins.
func (d drops) start(period int) int {
	return dropPeriod/4 + int(d.roll.at(period).unit(0)*dropPeriod/2)
}

// scanned returns the place in the scan of a delivered line.
func (d drops) scanned(line int) int {
	period, rest := line/(dropPeriod-d.run), line%(dropPeriod-d.run)
	if rest >= d.start(period) {
		rest += d.run
	}
	return period*dropPeriod + rest
}

// before returns how many lines were dropped before a place in the scan, and whether that place was dropped.
func (d drops) before(place float64) (lines float64, dropped bool) {
	period := max(floor(place/dropPeriod), 0)
	into := place + 0.5 - float64(period*dropPeriod+d.start(period))
	run := float64(d.run)
	return float64(period)*run + min(max(into, 0), run), into > 0 && into < run
}
