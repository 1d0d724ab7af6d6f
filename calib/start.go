package calib

import (
	"math"

	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/method"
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

// finder proposes a start for the tile in hand.
type finder func(*estimator) (s start, found bool)

// findersFor returns where a method's starts come from, the likeliest first.
func findersFor(m *method.Settings) []finder {
	known, expected := (*estimator).knownStart, (*estimator).expectedStart
	fine, coarse := (*estimator).searchFine, (*estimator).searchCoarse
	switch {
	case m.Start == method.StartNone:
		return []finder{expected}
	case m.Start == method.StartShearlet && m.Default():
		return []finder{viaShearlets(expected), viaShearlets(fine), viaShearlets(coarse), known, fine, coarse}
	case m.Start == method.StartShearlet:
		return []finder{viaShearlets(expected), viaShearlets(fine), viaShearlets(coarse)}
	case m.Method == method.Shearlet:
		return []finder{fine, coarse, expected, viaShearlets(expected)}
	case !m.Default():
		return []finder{fine, coarse, expected}
	}
	return []finder{known, fine, coarse}
}

// wasTried reports whether a start would lead where an earlier one did.
func (e *estimator) wasTried(s *start) bool {
	for i := range e.tried {
		old := &e.tried[i]
		if s.mirrored == old.mirrored && !old.warm && max(s.apart(old, 0), s.apart(old, 1)) <= s.slack {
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

// alongTerm is the term of a trend that changes along the tile.
const alongTerm = lddmm.SlitTerms

// expectedStart is knownStart, or the displacement expected where nothing is known.
func (e *estimator) expectedStart() (s start, found bool) {
	s, _ = e.knownStart()
	return s, true
}

// knownStart returns the start that earlier tiles suggest. Without any, it holds the displacement expected.
func (e *estimator) knownStart() (s start, known bool) {
	carry, c := e.carry, &e.carry.Calibration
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
	known = c.Known() || carry.Following
	if !known {
		s.trend[0][0], s.trend[1][0] = e.geometry.OffsetX, e.geometry.OffsetY
	}
	return s, known
}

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

// A search that scores under leastScore has found only chance. Unrelated images reach about 6, so one that
// scores sureScore has not.
const leastScore, sureScore = 4, 10

// searchLevel returns a level that has few pixels, but enough for a search to be sure.
func (e *estimator) searchLevel() int {
	const manyPixels = 60000
	if e.geometry.Fixed.Samples*e.lines > manyPixels {
		return max(2, e.finest)
	}
	return max(1, e.finest)
}

func (e *estimator) searchFine() (s start, found bool) { return e.search(e.searchLevel()) }

// searchCoarse is less sure than searchFine, but large deformations spoil it less.
func (e *estimator) searchCoarse() (s start, found bool) {
	return e.search(min(e.searchLevel()+1, lddmm.Levels-1))
}

// search looks for a start with no hint.
func (e *estimator) search(level int) (s start, found bool) {
	g, fixed, moving := e.geometry, e.sides[0].pyramid, e.sides[1].pyramid
	window := e.wholeWindow(false)
	if level == e.searchLevel() || e.sides[1].frame != window {
		e.loadMoving(window, coarseComponents)
	}
	e.bandPass(level, false)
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

// wholeWindow returns all of the moving detector's view that the tile may match.
func (e *estimator) wholeWindow(mirrored bool) frame {
	w := e.window
	return frame{left: w.left, top: w.top + e.first, w: w.w, h: w.h - e.options.TileLines + e.lines, mirrored: mirrored}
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
