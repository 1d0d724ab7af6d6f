package calib

import (
	"math"

	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/search"
)

// start is where the solver begins.
type start struct {
	trend    lddmm.Trend
	mirrored bool
	// warm is set for a start from earlier tiles, as opposed to one from the search.
	warm bool
	// sure is set for a start from a search whose score chance cannot give.
	sure bool
	// doubt holds the standard errors of a warm start's trend.
	doubt lddmm.Trend
	// habit is what earlier tiles say to expect. It is zero where there were none.
	habit Habit
	// slack is how far off the start may be, in pixels.
	slack float64
}

// near reports whether s would lead where an earlier attempt did.
func (s *start) near(tried *start) bool {
	apart := func(axis, term int) float64 { return math.Abs(s.trend[axis][term] - tried.trend[axis][term]) }
	return s.mirrored == tried.mirrored && !tried.warm && max(apart(0, 0)+apart(0, 1), apart(1, 0)+apart(1, 1)) <= s.slack
}

// knownStart returns the start that earlier tiles suggest. Without any, it holds the displacement expected.
func (e *estimator) knownStart(carry *Carry) (s start, known bool) {
	c := &carry.Calibration
	s = start{mirrored: c.Mirrored, warm: true, habit: c.Habit, slack: max(3*c.Scatter, 0.5)}
	terms := &c.Slit.Terms
	if carry.Following && (carry.Mirrored != c.Mirrored || slitDistance(&carry.Last, terms) > max(2*c.Scatter, 0.5)) {
		terms, s.mirrored = &carry.Last, carry.Mirrored
	}
	for axis := range 2 {
		for k, term := range terms[axis] {
			s.trend[axis][k], s.doubt[axis][k] = term, math.Sqrt(max(c.Slit.Covariance[axis][k*SlitTerms+k], 0))
			if terms == &carry.Last {
				s.doubt[axis][k] = [SlitTerms]float64{1, 0.3, 0.1, 0.03, 0.03}[k]
			}
		}
	}
	if known = c.Known() || carry.Following; !known {
		s.trend[0][0], s.trend[1][0] = e.geometry.OffsetX, e.geometry.OffsetY
	}
	return s, known
}

// leastSide is the fewest pixels, each way, of a level that is used.
const leastSide = 8

// coarsest returns the coarsest level that has enough pixels.
func (e *estimator) coarsest() int {
	level := lddmm.Levels - 1
	for ; level > e.finest; level-- {
		w, h := min(e.geometry.Fixed.Samples, e.window.w)>>level, e.lines>>level
		if min(w, h) >= leastSide && w*h >= 300 {
			break
		}
	}
	return level
}

// searchLevels returns the levels to search at, in turn: one with enough pixels to be sure, and then a
// coarser one, which large deformations spoil less.
func (e *estimator) searchLevels() [2]int {
	level := 1
	if e.geometry.Fixed.Samples*e.lines > 60000 {
		level = 2
	}
	level = max(level, e.finest)
	return [2]int{level, min(level+1, lddmm.Levels-1)}
}

// A search that scores under leastScore has found only chance. Unrelated images reach about 6, so one that
// scores sureScore has not.
const leastScore, sureScore = 4, 10

// search looks for a start with no hint.
func (e *estimator) search(level int) (s start, found bool) {
	g, fixed, moving := e.geometry, e.sides[0].pyramid, e.sides[1].pyramid
	window := e.window
	window.top, window.h = window.top+e.first, window.h-e.options.TileLines+e.lines
	if level == e.searchLevels()[0] || e.sides[1].frame != window {
		e.loadMoving(window, coarseComponents)
	}
	fixed.bandPass(level, false)
	moving.bandPass(level, false)
	size := float64(int(1) << level)
	m := e.searcher.Find(fixed.passed.Plane(0), moving.passed.Plane(0), search.Window{
		X: int(math.Round((g.OffsetX - float64(window.left)) / size)), Y: int(math.Round((g.OffsetY + float64(e.first-window.top)) / size)),
		ReachX: lddmm.Shrink(e.options.MaxShift, level), ReachY: lddmm.Shrink(e.options.MaxLag, level),
		Mirror: window.left == 0 && float64(window.w+1)*g.ScaleX > float64(g.Moving.Samples),
	})
	half := float64(g.Fixed.Samples-1) / 2
	s = start{mirrored: m.Mirrored, slack: 2 * size, sure: m.Score >= sureScore}
	s.trend[0][0], s.trend[0][1] = m.X*size+float64(window.left), m.SlopeX*half
	s.trend[1][0], s.trend[1][1] = m.Y*size+float64(window.top-e.first), m.SlopeY*half
	if m.Mirrored {
		// The search mirrors about the level's own last pixel, which may lie short of the window's.
		s.trend[0][0] += float64((window.w - 1) % int(size))
	}
	return s, m.Score >= leastScore
}

// movingFrame returns the part of the moving detector's view that a descent from s may need.
func (e *estimator) movingFrame(s *start) frame {
	reach := 6 + 2*s.slack
	if !s.warm {
		reach = reachMargin
	}
	for _, term := range s.trend[1][1:] {
		reach += math.Abs(term)
	}
	f, end := e.window, e.window.top+e.window.h-e.options.TileLines+e.lines
	f.top = min(max(int(math.Floor(s.trend[1][0]-reach)), f.top), end-e.lines)
	f.h = max(min(int(math.Ceil(s.trend[1][0]+reach))+e.lines, end)-f.top, e.lines)
	f.top, f.mirrored = f.top+e.first, s.mirrored
	return f
}
