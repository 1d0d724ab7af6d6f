package calib_test

import (
	"math"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/sim"
)

// BenchmarkAccuracy reports errors against the simulator's truth, as the mean over three instruments of each preset.
func BenchmarkAccuracy(b *testing.B) {
	const instruments = 3
	for _, name := range sim.Presets() {
		b.Run(name, func(b *testing.B) {
			preset, _ := sim.Preset(name)
			preset.Lines = max(preset.Lines, 1024)
			for b.Loop() {
				figures := map[string]float64{}
				for n := range instruments {
					preset.Instrument.Seed = uint64(n)
					measureInstrument(preset, 10*n, func(unit string, v float64) { figures[unit] += v / instruments })
				}
				for unit, v := range figures {
					b.ReportMetric(v, unit)
				}
			}
		})
	}
}

func measureInstrument(preset sim.Config, firstSeed int, add func(unit string, v float64)) {
	const passes = 3
	var c calib.Calibration
	for n := range passes {
		p := simulate(preset, seed(firstSeed+n))
		before := new(calib.Calibration)
		before.CopyFrom(&c)
		results := p.register(&c, calib.Options{})
		s := p.score(results)
		add("px", s.miss/passes)
		add("%-in-bound", 100*s.covered/passes)
		joins, inside := p.joinsAndInside(results, before)
		add("px-joins", joins/passes)
		add("px-inside", inside/passes)
		if n == passes-1 {
			add("px-calibration", apart(c.Slit, p.Slit()))
			add("iterations-cold", p.iterations(results, new(calib.Calibration)))
			add("iterations-warm", p.iterations(results, before))
		}
	}
	p := simulate(preset, lines(200), func(c *sim.Config) { c.Scene, c.Jitter, c.Relief = sim.Ocean, 0, 0 })
	add("px-featureless", p.score(p.register(&c, calib.Options{})).miss)

	p = simulate(preset, seed(firstSeed+passes), func(c *sim.Config) { c.Instrument.SWIR.Keystone, c.Instrument.VNIR.Keystone = 0.3, 0.3 })
	c = calib.Calibration{}
	p.register(&c, calib.Options{})
	rms, worst := p.keystoneError(&c)
	add("px-keystone", rms)
	add("px-keystone-worst", worst)
}

// joinsAndInside registers the pass again with its tiles half a step later. It returns the mean error of the
// same lines when they lie where two tiles overlap, and when they lie in the middle of one.
func (p *pass) joinsAndInside(results []*calib.Result, c *calib.Calibration) (joins, inside float64) {
	tiling, tracker := calib.NewTiling(&p.geometry, calib.Options{}), calib.NewTracker(&p.geometry, calib.Options{}, kernel.NewTeam(1))
	tracker.Begin(&calib.Carry{Calibration: *c})
	step := tiling.Step()
	later := []*calib.Result{results[0]}
	for first := step / 2; first+tiling.Overlap < len(p.fixed.lines); first += step {
		later = append(later, new(calib.Result))
		tracker.Register(later[len(later)-1], p.fixed, p.moving, first, min(tiling.Lines, len(p.fixed.lines)-first))
	}
	var sums, counts [2]float64
	for run, tiles := range [][]*calib.Result{results, later} {
		p.eachPixel(tiles, func(y, x int, got, want *calib.Row) {
			if y%(step/2) < tiling.Overlap && y >= 2*step && y < (len(results)-1)*step {
				part := (y/(step/2) + run) % 2
				sums[part] += math.Hypot(float64(got.DX[x]-want.DX[x]), float64(got.DY[x]-want.DY[x]))
				counts[part]++
			}
		})
	}
	return sums[0] / counts[0], sums[1] / counts[1]
}

// iterations returns the mean number that the tiles take when each starts from the same calibration.
func (p *pass) iterations(tiles []*calib.Result, c *calib.Calibration) (mean float64) {
	tracker := calib.NewTracker(&p.geometry, calib.Options{}, kernel.NewTeam(1))
	for _, t := range tiles {
		var r calib.Result
		tracker.Begin(&calib.Carry{Calibration: *c})
		tracker.Register(&r, p.fixed, p.moving, t.Tile.First, t.Tile.Lines)
		mean += float64(r.Tile.Quality.Iterations) / float64(len(tiles))
	}
	return mean
}
