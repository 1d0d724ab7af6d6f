package calib

import (
	"math"
	"time"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/search"
)

// side is all that the estimator keeps of one detector.
type side struct {
	*loader
	*pyramid
	gauge  *gauge
	usable bool
	// nominal is the run of lines that the components are fitted to.
	nominal [2]int
}

// estimator measures one tile after another.
type estimator struct {
	geometry *Geometry
	options  Options
	team     *kernel.Team
	// finest is the finest level at which both detectors have detail.
	finest int
	// window is the part of the moving detector's view that the first tile of a pass may match.
	window frame

	sides    [2]side // fixed and moving
	searcher *search.Searcher
	solver   *lddmm.Solver
	match    *lddmm.Match
	channels *channels
	assessor *assessor
	// hint, unless nil, is tried before any other start.
	hint    *start
	variant *variant // nil for the default method, start and reduction

	first, lines int
	iterations   int
	gauged       bool // whether this tile's keystone has been measured
	reducing     time.Duration
}

// movingWindow returns the part of the moving detector's view that a tile at line 0 may match.
func movingWindow(g *Geometry, o Options) frame {
	extent := max(int(math.Round(float64(g.Moving.Samples)/g.ScaleX)), 1)
	// A multiple of the coarsest pixel keeps the levels of the two pyramids in step.
	const coarsest = 1 << (lddmm.Levels - 1)
	reachX := o.MaxShift + reachMargin + int(search.MaxSlope*float64(g.Fixed.Samples)/2)
	left := min(max(int(g.OffsetX)-reachX, 0), extent-1) / coarsest * coarsest
	right := max(min(int(g.OffsetX)+g.Fixed.Samples+reachX, extent), left+1)
	reachY := o.MaxLag + reachMargin
	return frame{left: left, top: int(math.Round(g.OffsetY)) - reachY, w: right - left, h: o.TileLines + 2*reachY}
}

// finestLevel returns the finest level at which both detectors have detail.
func finestLevel(g *Geometry) int {
	return min(max(int(math.Round(-math.Log2(g.ScaleX*g.ScaleY)/2)), 0), lddmm.Levels-1)
}

func newEstimator(g *Geometry, o Options, team *kernel.Team) *estimator {
	w, h, window := g.Fixed.Samples, o.TileLines, movingWindow(g, o)
	grid, rows := lddmm.NewGrid(w, h), newRowRunner(max(w, window.w), team)
	e := &estimator{
		geometry: g, options: o, team: team, window: window,
		finest: finestLevel(g),
		solver: lddmm.NewSolver(grid), match: lddmm.NewMatch(grid, team), assessor: newAssessor(grid),
		searcher: search.New(kernel.Half(w), kernel.Half(h), kernel.Half(o.MaxShift), kernel.Half(o.MaxLag), team),
	}
	e.match.Uniform = o.Without&Robust != 0
	e.sides[0].loader, e.sides[0].pyramid = newLoader(g.Fixed, 1, 1, w, h, team.Workers()), newPyramid(w, h, g.Fixed.Bands, rows)
	e.sides[1].loader = newLoader(g.Moving, g.ScaleX, g.ScaleY, window.w, window.h, team.Workers())
	e.sides[1].pyramid = newPyramid(window.w, window.h, g.Moving.Bands, rows)
	for i := range e.sides {
		e.sides[i].gauge = newGauge(e.sides[i].reducer)
		e.sides[i].screened = o.Without&Screening == 0
	}
	e.channels = newChannels(w, e.sides[0].pyramid, e.sides[1].pyramid, e.match)
	return e
}

// goodCover is the share of a tile that must match for no other start to be tried.
const goodCover = 0.5

// measure registers a tile into dst, or says why it cannot.
func (e *estimator) measure(dst *Result, carry *Carry, fixed, moving Lines, first, lines int) (reason string) {
	const cloud = "clouds hide the ground"
	e.first, e.lines, e.iterations, e.reducing = first, lines, 0, 0
	f, m := &e.sides[0], &e.sides[1]
	f.sky.covered, m.sky.covered = 0, 0
	reason = e.attemptAsSet(dst, carry, fixed, moving)
	switch cloudy := f.sky.covered+m.sky.covered > 0; {
	case reason == "" && overcast(&dst.Evidence, &carry.Calibration), reason != "" && cloudy && carry.Calibration.Known():
		return cloud
	case reason != "" && cloudy:
		// What was bright may be a desert shore. Even if it is cloud, its field is better than none.
		f.keepClouds, m.keepClouds = true, true
		reason = e.attemptAsSet(dst, carry, fixed, moving)
		f.keepClouds, m.keepClouds = false, false
	}
	return reason
}

// attempt is measure with the clouds either in or out. It starts from what is known, and searches
// only where that leaves much of the tile unmatched.
func (e *estimator) attempt(dst *Result, carry *Carry, fixed, moving Lines) (reason string) {
	known, isKnown := e.knownStart(carry)
	if reason := e.reduce(fixed, moving, known.trend[1][0]); reason != "" {
		return reason
	}
	var best float32
	var tried [4]start // the hint, what is known, and two searches
	attempts := tried[:0]
	try := func(s start) {
		for i := range attempts {
			if s.near(&attempts[i]) {
				return
			}
		}
		attempts = append(attempts, s)
		if cover := e.descend(&s); cover > best {
			best = cover
			e.report(dst, &s, &carry.Calibration)
		}
	}
	if e.hint != nil {
		try(*e.hint)
	}
	if isKnown && best < goodCover {
		try(known)
	}
	for _, level := range e.searchLevels() {
		if best >= goodCover {
			break
		}
		if s, found := e.search(level); found {
			try(s)
		}
	}
	if best == 0 {
		return "the two detectors show no common texture"
	}
	dst.Tile.Quality.Iterations = e.iterations
	return ""
}

// reduce finds both detectors' components and loads the fixed tile, or says why it cannot.
func (e *estimator) reduce(fixed, moving Lines, lag float64) (reason string) {
	if min(e.lines, e.geometry.Fixed.Samples, e.window.w) < leastSide<<e.finest {
		return "the tile is too small to register"
	}
	defer e.clock(time.Now())
	e.gauged = false
	f, m := &e.sides[0], &e.sides[1]
	f.lines, f.from, f.to = fixed, e.first, e.first+e.lines
	m.lines = moving
	m.from, m.to = NewTiling(e.geometry, e.options).Moving(e.first, e.lines)
	f.nominal = [2]int{f.from, f.to}
	m.nominal = [2]int{max(int((float64(f.from)+lag)*m.scaleY), m.from), min(int((float64(f.to)+lag)*m.scaleY), m.to)}
	e.team.Run((*fitting)(e), 2)
	switch {
	case !f.usable:
		return "the fixed detector has no lines with texture"
	case !m.usable:
		return "the moving detector has no lines with texture"
	}
	f.pyramid.load(f.loader, frame{top: e.first, w: e.geometry.Fixed.Samples, h: e.lines}, maxComponents)
	return ""
}

// fitting is the job of finding each detector's components.
type fitting estimator

func (e *fitting) Do(_, part int) {
	s := &e.sides[part]
	s.gauge.measured = s.gauge.measured[:0]
	s.usable = s.fit(s.lines, s.nominal[0], s.nominal[1]) || s.fit(s.lines, s.from, s.to)
}

func (e *estimator) loadMoving(f frame, components int) {
	defer e.clock(time.Now())
	e.sides[1].pyramid.load(e.sides[1].loader, f, components)
}

func (e *estimator) clock(began time.Time) { e.reducing += time.Since(began) }
