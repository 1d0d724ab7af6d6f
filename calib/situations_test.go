package calib_test

import (
	"math"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/sim"
)

// A feed has no search of the whole pair and no second run: each tile starts from those before it.
func TestAFeedIsFollowed(t *testing.T) {
	skipIfShort(t)
	for _, test := range []struct {
		name   string
		change func(c *sim.Config)
		miss   float64
	}{
		{"a faster VNIR", func(c *sim.Config) { c.Lines, c.Instrument.ZoomAlong = 368, 1.15 }, 0.06},
		{"a slower VNIR", func(c *sim.Config) { c.Lines, c.Instrument.ZoomAlong = 368, 0.85 }, 0.06},
		{"another scale", func(c *sim.Config) { c.Instrument.Zoom, c.Instrument.ZoomAlong = 1.2, 1.2 }, 0.06},
		{"slits 10 degrees apart", func(c *sim.Config) { c.Instrument.Rotation = 10 }, 0.06},
		{"3 dropped lines", func(c *sim.Config) { c.Lines, c.DroppedLines = 368, 3 }, 0.08},
		{"20 dropped lines", func(c *sim.Config) { c.Lines, c.DroppedLines = 368, 20 }, 0.08},
		{"a roll of 10 px", func(c *sim.Config) { c.Lines, c.Roll = 368, 10 }, 0.06},
		{"a roll of 25 px", func(c *sim.Config) { c.Lines, c.Roll = 368, 25 }, 0.08},
		{"a field that changes along the image", func(c *sim.Config) { c.Lines, c.Twist = 368, 6 }, 0.06},
		{"relief 8 px wide", func(c *sim.Config) { c.Relief, c.ReliefWidth = 0.5, 8 }, 0.1},
		{"relief 5 px wide", func(c *sim.Config) { c.Relief, c.ReliefWidth = 0.5, 5 }, 0.15},
		{"blocks", func(c *sim.Config) { c.Blocks = 1.5 }, 0.15},
		{"crop rows", func(c *sim.Config) { c.Scene = sim.Crops }, 0.1},
		{"a stone on a belt", func(c *sim.Config) { c.Scene, c.Jitter, c.Relief = sim.Belt, 0, 0 }, 0.2},
		{"snow and concrete", func(c *sim.Config) { c.Scene = sim.Snow }, 0.06},
		{"thin cloud", func(c *sim.Config) { c.Clouds, c.CloudTransmission, c.CloudParallax = 0.5, 0.6, 3 }, 0.08},
	} {
		t.Run(test.name, func(t *testing.T) {
			p := small(test.change)
			results := p.register(new(calib.Calibration), shortTiles)
			for _, r := range results {
				if q := &r.Tile.Quality; q.Verdict != calib.Measured {
					t.Errorf("the tile at line %d is not measured: %s", r.Tile.First, q.Reason)
				}
			}
			s := p.score(results)
			atMost(t, "the error", s.miss, test.miss)
			atMost(t, "the standard error", s.sigma, 2*test.miss)
			atMost(t, "the share beyond the bound", 1-s.covered, 0.1)
		})
	}
}

// Whatever lies beyond the search is left unmeasured, with a reason that points there.
func TestAMatchBeyondReachIsSaidToBe(t *testing.T) {
	skipIfShort(t)
	for _, test := range []struct {
		name       string
		shift, lag float64
		options    calib.Options
	}{
		{"just beyond a given lag", 1, 11, calib.Options{MaxLag: 10}},
		{"far beyond a given lag", 1, 25, calib.Options{MaxLag: 10}},
		{"just beyond a given shift", -9, 6, calib.Options{MaxShift: 8}},
		{"far beyond a given shift", 25, 6, calib.Options{MaxShift: 8}},
		{"beyond the lines that are held", 1, 110, calib.Options{}},
	} {
		t.Run(test.name, func(t *testing.T) {
			p := small(func(c *sim.Config) { c.Instrument.Shift, c.Instrument.Lag = test.shift, test.lag })
			var c calib.Calibration
			q := p.register(&c, test.options)[0].Tile.Quality
			if q.Verdict != calib.Unknown || c.Known() {
				t.Errorf("the tile is %s, at dx %.1f and dy %.1f", q.Verdict, q.MeanDX, q.MeanDY)
			}
			if q.Fault == "" || !strings.Contains(q.Reason, "lag") {
				t.Errorf("the fault is %q, and the reason %q", q.Fault, q.Reason)
			}
		})
	}
}

func TestAGrowingLagIsNotFollowedBeyondAGivenBound(t *testing.T) {
	skipIfShort(t)
	const bound = 30
	p := small(func(c *sim.Config) { c.Lines, c.Instrument.ZoomAlong = 592, 0.94 })
	results := p.register(new(calib.Calibration), calib.Options{TileLines: 144, MaxLag: bound})
	for _, r := range results {
		if q := &r.Tile.Quality; math.Abs(float64(q.MeanDY)) > bound {
			t.Errorf("the tile at line %d (%s) has dy %.1f", r.Tile.First, q.Verdict, q.MeanDY)
		}
	}
	first, last := &results[0].Tile.Quality, &results[len(results)-1].Tile.Quality
	if first.Verdict != calib.Measured || last.Fault != calib.OutOfReach {
		t.Errorf("the first tile is %s, and the last has the fault %q: %s", first.Verdict, last.Fault, last.Reason)
	}
}

// The ingredients that only some scenes call for must each earn their place on such a scene.
func TestIngredientsLowerTheError(t *testing.T) {
	skipIfShort(t)
	for _, test := range []struct {
		without calib.Ingredients
		change  func(c *sim.Config)
		share   float64
	}{
		{calib.Detail, func(c *sim.Config) { c.Relief, c.ReliefWidth = 0.5, 5 }, 0.4},
		{calib.Detail, func(c *sim.Config) { c.Blocks = 2 }, 0.8},
	} {
		p := small(test.change)
		with := p.score(p.register(new(calib.Calibration), shortTiles))
		without := p.score(p.register(new(calib.Calibration), calib.Options{TileLines: 144, Without: test.without}))
		atMost(t, test.without.String()+": share of the error left", with.miss/without.miss, test.share)
	}
}

// A warm start a few pixels off still matches at a coarse level, which must not end the search.
func TestAPassIsFoundWhereverTheCalibrationPutsIt(t *testing.T) {
	skipIfShort(t)
	narrow := func(c *sim.Config) { c.Instrument.SWIR.Samples, c.Instrument.VNIR.Samples = 48, 48 }
	var known calib.Calibration
	small(narrow).register(&known, shortTiles)
	for _, off := range []float64{1, 2, 3, 5, 8} {
		var c calib.Calibration
		c.CopyFrom(&known)
		p := small(narrow, seed(2), func(c *sim.Config) { c.Instrument.Lag += off })
		atMost(t, "the error", p.score(p.register(&c, shortTiles)).miss, 0.08)
	}
}

func TestNoiseIsNotMeasuredFromACalibration(t *testing.T) {
	skipIfShort(t)
	narrow := func(c *sim.Config) { c.Instrument.SWIR.Samples, c.Instrument.VNIR.Samples = 32, 32 }
	var c calib.Calibration
	small(narrow).register(&c, shortTiles)
	for _, r := range small(narrow, lines(4000), func(c *sim.Config) { c.Scene = sim.Night }).register(&c, shortTiles) {
		if q := &r.Tile.Quality; q.Verdict != calib.Calibrated || q.Fault != "" {
			t.Errorf("the tile at line %d is %s, with the fault %q", r.Tile.First, q.Verdict, q.Fault)
		}
	}
}
