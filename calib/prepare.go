package calib

import (
	"time"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/reduce"
)

// This file runs the first two stages. Cleaning and masking are in bands.go, loader.go and clouds.go, and the
// channels in pyramid.go and channels.go.

// leastSide is the fewest pixels, each way, of a level that is used.
const leastSide = 8

// prepare finds both detectors' components and loads the fixed tile, or says why it cannot.
func (e *estimator) prepare() (reason string) {
	e.best.cover, e.fault = 0, ""
	e.pathsFrom, e.sides[1].frame = -1, frame{}
	if min(e.lines, e.samples, e.wholeWindow(false).w) < leastSide<<e.finest {
		return "the tile is too small to register"
	}
	e.gauged, e.tried = false, e.tried[:0]
	e.sides[0].given, e.sides[1].given = false, false
	e.sides[0].ceiling, e.sides[1].ceiling = 0, 0
	expected, _ := e.expectedStart()
	e.aim(&expected)
	if e.reduction != nil && !e.fitReduction(expected) {
		return "a detector has no bands that the reduction can use"
	}
	return e.loadFixed()
}

// aim chooses the lines that each detector's components are fitted to: those that a start pairs up.
func (e *estimator) aim(s *start) {
	f, m := &e.sides[0], &e.sides[1]
	lag := s.trend[1][0]
	f.nominal = [2]int{f.from, f.to}
	m.nominal[0] = max(int((float64(f.from)+lag)*m.scaleY), m.from)
	m.nominal[1] = min(int((float64(f.to)+lag)*m.scaleY), m.to)
}

// loadFixed fits the components, unless a reduction gave them, and loads the fixed tile.
func (e *estimator) loadFixed() (reason string) {
	defer e.clock(time.Now())
	f, m := &e.sides[0], &e.sides[1]
	f.gauge.measured, m.gauge.measured = f.gauge.measured[:0], m.gauge.measured[:0]
	e.fitting.run(&e.sides, e.pair.emptyArena(), e.team)
	switch {
	case !f.usable:
		return "the fixed detector has no lines with texture"
	case !m.usable:
		return "the moving detector has no lines with texture"
	}
	for i := range e.sides {
		e.sides[i].setUnderCloud(e.underCloud)
	}
	f.show(frame{top: e.first, w: e.samples, h: e.lines}, maxComponents, e.team)
	return ""
}

// fitting is the job of finding each detector's components.
type fitting struct {
	sides *[2]side
	raw   bool
}

// run fits both detectors. If either has a fixed pattern, both lose theirs: with it goes what the ground has on all
// lines, and that must not stay in one alone.
func (f *fitting) run(sides *[2]side, arena *raster.Arena, team *kernel.Team) {
	defer arena.Release(arena.Mark())
	f.sides, f.raw = sides, false
	for i := range sides {
		s := &sides[i]
		s.reducer.sample = arena.Floats(s.Bands * texturePixels)
		s.choose(s.nominal[0], s.nominal[1])
		f.raw = f.raw || s.screened && s.showsPattern()
	}
	team.Run(f, 2)
}

func (f *fitting) Do(_, part int) {
	s := &f.sides[part]
	s.usable = s.fit(f.raw)
	if !s.usable {
		s.choose(s.from, s.to)
		s.usable = s.fit(f.raw)
	}
}

// fitReduction makes the chosen reduction's mix of bands each detector's only component.
func (e *estimator) fitReduction(s start) (ok bool) {
	// Only this reduction compares the detectors, and so needs them aligned.
	if e.options.Reduce.Kind == reduce.MIPair && e.loadFixed() == "" {
		if found, ok := e.searchNear(); ok {
			s = found
		}
		e.rivals = e.rivals[:0]
	}
	defer e.clock(time.Now())
	e.aim(&s)
	f, m := &e.sides[0], &e.sides[1]
	mixes, ok := e.reduction.Fit(
		reduce.View{Lines: f.lines, From: f.from, To: f.to},
		reduce.View{Lines: m.lines, From: m.nominal[0], To: m.nominal[1]},
		reduce.Alignment{ScaleX: m.scaleX, ScaleY: m.scaleY, DX: s.trend[0][0], DY: s.trend[1][0], Mirrored: s.mirrored})
	for i, mix := range mixes {
		r := e.sides[i].reducer
		r.Used = append(r.Used[:0], mix.Used...)
		r.Weights = append(r.Weights[:0], mix.Weights...)
		r.Count, r.given = 1, true
	}
	return ok
}

func (d Detector) toReduce() reduce.Detector {
	return reduce.Detector{Samples: d.Samples, Bands: d.Bands, Bad: d.Bad}
}

// loadMoving loads a part of the moving detector's view.
func (e *estimator) loadMoving(f frame, components int) {
	defer e.clock(time.Now())
	e.sides[1].show(f, components, e.team)
}

// clock counts the time since began as that of band reduction.
func (e *estimator) clock(began time.Time) { e.reducing += time.Since(began) }
