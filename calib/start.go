package calib

import (
	"math"

	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/method"
)

// start is where a solver begins.
type start struct {
	trend lddmm.Trend
	// lines, unless empty, has an offset for each line.
	lines    [2][]float32
	mirrored bool
	// warm is set for a start from earlier tiles, and placed for one from a search of the whole pair.
	warm, placed bool
	// sure is set for a start that chance did not choose: a warm one that did not just fail, or a search's only
	// good one.
	sure bool
	// close keeps a solver from the levels that are coarser than the slack calls for.
	close bool
	// sigma holds the standard errors of a warm start's trend.
	sigma lddmm.Trend
	// hyperparameters are those of earlier tiles. They are zero where there were none.
	hyperparameters Habit
	// slack is how far off the start may be, in pixels.
	slack float64
}

// finder proposes a start for the tile in hand, unless the best solution so far leaves it nothing to do.
type finder func(*estimator) (s start, found bool)

// findersFor returns where a method's starts come from, the likeliest first.
func findersFor(m *method.Settings) []finder {
	known, placed := (*estimator).knownStart, (*estimator).placedStart
	near, wide := (*estimator).searchNear, (*estimator).searchWide
	rival, path := (*estimator).rivalStart, (*estimator).pathStart
	expected, level := (*estimator).expectedStart, (*estimator).levelStart
	switch {
	case m.Start == method.StartNone:
		return []finder{expected}
	case m.Start == method.StartShearlet && m.Default():
		return []finder{viaShearlets(expected), viaShearlets(near), known, near, path}
	case m.Start == method.StartShearlet:
		return []finder{viaShearlets(expected), viaShearlets(near)}
	case m.Method == method.Shearlet:
		return []finder{placed, near, rival, expected, wide, viaShearlets(expected)}
	case !m.Default():
		return []finder{placed, near, rival, level, expected, wide}
	}
	return []finder{known, placed, near, (*estimator).closeStart, rival, rival, level, path, wide, rival, path}
}

// wasTried reports whether a start would lead where an earlier one did.
func (e *estimator) wasTried(s *start) bool {
	for i := range e.tried {
		old := &e.tried[i]
		if s.mirrored == old.mirrored && s.close == old.close && !old.warm && len(s.lines[0]) == 0 && max(s.apart(old, 0), s.apart(old, 1)) <= s.slack {
			return true
		}
	}
	return false
}

// apart returns how far the affine parts of two starts differ along an axis, in the worst corner.
func (s *start) apart(other *start, axis int) (pixels float64) {
	for _, term := range [...]int{0, 1, alongTerm} {
		pixels += math.Abs(s.trend[axis][term] - other.trend[axis][term])
	}
	return pixels
}

// expectedStart is the start that needs no look at the images.
func (e *estimator) expectedStart() (s start, found bool) {
	p := e.carry.predict(e.geometry, &e.options, e.span)
	return p.start, !e.settled()
}

// knownStart is expectedStart if earlier tiles have a say in it.
func (e *estimator) knownStart() (s start, found bool) {
	s, found = e.expectedStart()
	return s, found && s.warm
}

// closeStart is the best start again, for the fine levels alone, if the coarse ones have drawn the field far from it
// to a weak match. They follow the outlines of large things that stand above the ground, such as plants.
func (e *estimator) closeStart() (s start, found bool) {
	best := e.best
	if len(e.tried) == 0 || best.cover > 0 && best.correlation >= strongCorrelation {
		return s, false
	}
	s = e.tried[len(e.tried)-1]
	if best.cover > 0 {
		s = best.from
		e.nominal.setTrend(e.span, &s.trend)
		var spots, far int
		best.tile.eachSpot(func(x, y int) {
			p, q := best.tile.near(x, y), e.nominal.near(x, y)
			spots++
			if float64(max(abs(p[0]-q[0]), abs(p[1]-q[1]))) > s.slack {
				far++
			}
		})
		s.sure = s.sure && 2*far > spots
	}
	s.close = true
	return s, s.sure && !s.warm
}

// placedStart is where a search of the whole pair put the tile.
func (e *estimator) placedStart() (s start, found bool) {
	p := e.options.Placement
	// One that has rivals, or may be the clouds', is left to the search of the tile.
	if p == nil || !p.sure && e.options.Method.Default() || e.underCloud || e.settled() {
		return s, false
	}
	return p.start(e.span), true
}

func (p *Placement) start(at span) start {
	return start{trend: at.ofPass(p.affine), mirrored: p.mirrored, placed: p.sure, sure: p.sure, slack: p.slack}
}

// levelsWith returns the coarsest level of an image that has so many pixels each way, and in all.
func levelsWith(w, h, side, pixels int) (level int) {
	for level < lddmm.Levels-1 && min(w, h)>>(level+1) >= side && (w>>(level+1))*(h>>(level+1)) >= pixels {
		level++
	}
	return level
}

// coarsest returns the coarsest level that has enough pixels to solve at.
func (e *estimator) coarsest() int {
	const enough = 300
	return max(levelsWith(min(e.samples, e.window.w), e.lines, leastSide, enough), e.finest)
}

// movingFrame returns the part of the moving detector's view that a descent from s may need.
func (e *estimator) movingFrame(s *start) frame {
	reach := 6 + 2*s.slack
	if !s.warm {
		reach = reachMargin
	}
	if len(s.lines[1]) > 0 {
		return e.wholeWindow(s.mirrored)
	}
	for _, term := range s.trend[1][1:] {
		reach += math.Abs(term)
	}
	f := e.wholeWindow(s.mirrored)
	end := f.top + f.h
	f.top = min(max(e.first+int(math.Floor(s.trend[1][0]-reach)), f.top), end-e.lines)
	f.h = max(min(e.first+int(math.Ceil(s.trend[1][0]+reach))+e.lines, end)-f.top, e.lines)
	return f
}

// wholeWindow returns all of the moving detector's view that the tile may match.
func (e *estimator) wholeWindow(mirrored bool) frame {
	f := movingWindow(e.geometry, &e.options, e.span)
	f.mirrored = mirrored
	return f
}

// movingWindow returns the part of the moving detector's view that a tile may match. Its width is the same for all.
func movingWindow(g *Geometry, o *Options, at span) frame {
	// A multiple of the coarsest pixel keeps the levels of the two pyramids in step.
	const coarsest = 1 << (lddmm.Levels - 1)
	extent := max(int(math.Round(float64(g.Moving.Samples)/g.ScaleX)), 1)
	reachX, reachY := o.reach(g)
	middle := at.ofPass(o.expected(g))
	w := min(at.samples+2*reachX+2*coarsest, extent)
	left := min(max(int(middle[0][0])-reachX, 0), extent-w+coarsest-1) / coarsest * coarsest
	return frame{left: left, top: at.first + int(math.Round(middle[1][0])) - reachY, w: min(w, extent-left), h: at.lines + 2*reachY}
}

// largestWindow returns a size that holds any movingWindow.
func largestWindow(g *Geometry, o *Options) frame {
	reachX, reachY := o.reach(g)
	extent := max(int(math.Round(float64(g.Moving.Samples)/g.ScaleX)), 1)
	return frame{w: min(g.Fixed.Samples+2*reachX+1<<lddmm.Levels, extent), h: o.TileLines + 2*reachY}
}
