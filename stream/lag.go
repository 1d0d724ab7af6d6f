package stream

import (
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel/resample"
)

// The rings have room for the whole search, but only the memory that is touched counts. Once the lag is known, a tile
// of a large instrument waits only for the moving lines around it, and a feed waits while the rings hold enough to keep
// the stages busy. A tile that turns out to need more is registered again with the whole search. Which lines a tile
// sees follows from the tiles before it, and never from timing.
const (
	// leastSavingBytes is what the lines of the search must take for it to be worth doing without them.
	leastSavingBytes = 16 << 20
	// aheadBytes bounds the lines that are taken beyond those of the next tile.
	aheadBytes = 29 << 20
	// lagMargin is how many lines a tile's lags may exceed those expected without it being registered again.
	lagMargin = 3
	// doubtfulMismatch is the share of a tile that may disagree before the rest of the search is looked at.
	doubtfulMismatch = 0.1
)

// lags is a range of displacements along track, in fixed lines.
type lags struct{ low, high float64 }

// anyLag leaves it to the search to bound a tile's lines.
var anyLag = lags{-MaxLines, MaxLines}

func (l lags) union(other lags) lags { return lags{min(l.low, other.low), max(l.high, other.high)} }

func (l lags) widened(by float64) lags { return lags{l.low - by, l.high + by} }

// narrows reports whether tiles do without the lines of the search where they can.
func (c *Config) narrows(s *schedule) bool {
	from, to := s.Moving(0, 0)
	return c.Options.Method.Default() && int64(to-from)*int64(c.Formats[c.Fixed.Other()].LineBytes()) >= leastSavingBytes
}

// linesAhead returns how many fixed lines, with their moving ones, are taken beyond those of the next tile.
func (c *Config) linesAhead(s *schedule) float64 {
	pair := float64(c.Formats[c.Fixed].LineBytes()) + s.scale*float64(c.Formats[c.Fixed.Other()].LineBytes())
	lines, step := aheadBytes/pair, float64(s.Step())
	if lines < step/8 { // so small a part of a tile gains little time, and these rings are large enough
		return lines / 2
	}
	return min(lines, step)
}

// doubtful reports whether a tile's match may lie elsewhere than its field says.
func doubtful(t *calib.Tile) bool {
	q := &t.Quality
	return q.Verdict == calib.Unknown || q.Fault != "" || q.Mismatch > doubtfulMismatch
}

// lagsOf returns the lags at which a tile may read the moving detector when it is resampled, whatever the product.
// A B-spline lies within the range of its coefficients.
func (s *schedule) lagsOf(t *calib.Tile, c *calib.Calibration) lags {
	var keystone float64
	for _, k := range c.MovingKeystone {
		keystone = max(keystone, math.Abs(float64(k.DY)))
	}
	_, blur := matchingBlur(&s.geometry, &c.Blur)
	// A finer detector is averaged over half a fixed line on either side. Two moving lines allow for rounding.
	filter := 0.5 + float64(resample.BlurReach(blur[1])) + (resample.SincReach+min(keystone, MaxKeystone)+2)/s.geometry.ScaleY
	nodes := bounds(t.Nodes[1])
	jitter := bounds(t.Jitter[1])
	var columns [2]float64
	if len(t.Columns[1]) > 0 {
		columns = bounds(t.Columns[1])
	}
	return lags{nodes[0] + jitter[0] + columns[0], nodes[1] + jitter[1] + columns[1]}.widened(filter)
}

// expect returns the lags that the tile at a line is given at first. previous may be nil. It leaves the tracker's
// state in the pipeline's forecast.
func (p *Pass) expect(first int, previous *calib.Tile) lags {
	if !p.narrow || previous != nil && doubtful(previous) {
		return anyLag
	}
	forecast := &p.pipeline.forecast
	p.pipeline.tracker.Assume(forecast, first, p.Lines, "")
	if doubtful(&forecast.Tile) {
		return anyLag
	}
	expected := p.lagsOf(&forecast.Tile, &forecast.Carry.Calibration)
	if previous != nil {
		expected = expected.union(p.lagsOf(previous, &forecast.Carry.Calibration))
	}
	return expected.widened(lagMargin)
}

// drawn returns the lags at which a registered job is resampled.
func (p *Pass) drawn(j *job) lags {
	if !p.narrow || j.Result == nil {
		return anyLag
	}
	drawn := p.lagsOf(&j.Result.Tile, &j.Result.Carry.Calibration)
	if j.Previous != nil {
		drawn = drawn.union(p.lagsOf(j.Previous, &j.Result.Carry.Calibration))
	}
	return drawn
}

// cramped reports whether a job that was registered with the lags expected must be given the whole search.
func (p *Pass) cramped(j *job) bool {
	return p.expected != anyLag && j.Result != nil && !j.hurried && (doubtful(&j.Result.Tile) || j.drawn.high > p.expected.high)
}

// within is needs for a tile whose lags are known.
func (s *schedule) within(l lags, d Detector, first, lines int) (from, to int) {
	from, to = s.needs(d, first, lines)
	if d == s.fixed || l == anyLag {
		return from, to
	}
	line := func(y float64) int {
		return int(min(max(math.Floor((y+0.5)*s.geometry.ScaleY), float64(from)), float64(to)))
	}
	return line(float64(first) + l.low), line(float64(first+lines) + l.high)
}

// enough returns how many lines of a detector keep the stages busy.
func (p *Pass) enough(d Detector) int {
	first := p.progress.Lines
	_, to := p.within(p.expected, d, first, p.Lines+1)
	_, otherTo := p.within(p.expected, d.Other(), first, p.Lines+1)
	lines := max(to, p.abreast(d, otherTo, 0)) - p.rings[d].Counted
	if first == 0 && p.expected == anyLag { // these lines already outnumber those of the tiles to come
		return lines
	}
	return lines + int(p.ahead*p.rate(d))
}

// sated reports whether a detector's feed should wait, although its ring may have room.
func (p *Pass) sated(d Detector) bool {
	r := &p.rings[d]
	return p.narrow && r.Len() >= max(p.enough(d), r.HighWater) && !p.starved()
}
