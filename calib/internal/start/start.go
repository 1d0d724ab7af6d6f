// Package start finds where a solver should begin.
//
// A search compares the edges of the two detectors, with direction: e = Σg²/(Σ|g|² + η²) for the complex gradient g of
// each component, which stays the same when contrast reverses. For each scale, tilt and flip it takes the peaks of
//
//	Σ Re(e_fixed(p) · conj(e_moving(p + shift)))
//
// in a tile (search.go), or in a whole pair (locate.go). Where lines or columns lie apart, path.go follows their shifts.
package start

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/search"
)

// Settings are the options that steer the starts.
type Settings struct {
	Method *method.Settings
	// Placement, unless nil, is where Locate found the pair, and Near leaves out the search for other scales.
	Placement *Placement
	Near      bool
	// Shearlets improves a start, if the method asks for that.
	Shearlets Improver
}

// Improver makes a better start of another.
type Improver interface {
	Improve(s *scene.Scene, from record.Start) (record.Start, bool)
}

// Best is the best solution so far, with its score. There is none while its cover is zero.
type Best struct {
	*record.Solution
	record.Score
	// Settled is set once it, or another, has been found good enough.
	Settled bool
	// Rest is where the images disagree under it.
	Rest Region
}

// Region is a part of a tile.
type Region interface{ Holds(x, y int) bool }

// History counts the tiles that have taught the calibration, and the latest in a row that had texture and no match. The
// dearest sources run on few tiles.
type History struct {
	Tiles, Failures int
	// Vouches is set if other passes have shown where the ground lies.
	Vouches bool
}

// Finder keeps the queue of one tile's hypotheses. Each is a start, with a mask or without, whose slack gives the level
// that a solver begins at. The queue is filled from one source after another, the cheapest first, until a solution settles.
type Finder struct {
	Settings
	plan    *record.Plan
	arena   *raster.Arena
	sources []source
	aligner *search.Aligner
	paths   paths

	// The rest describes the tile in hand.
	scene        *scene.Scene
	expected     record.Start
	history      History
	best         Best
	next         int // of the sources
	queue, tried []record.Start
	restSearched bool
	pathsFrom    int // how many had been tried when paths were last looked for
}

// source adds hypotheses to the queue.
type source func(*Finder)

// sourcesFor returns where a method's hypotheses come from.
func sourcesFor(m *method.Settings) []source {
	expected, placed, paths := (*Finder).addExpected, (*Finder).addPlaced, (*Finder).addPaths
	near, wide, shearlets := (*Finder).searchNear, (*Finder).searchWide, (*Finder).addShearlets
	level := (*Finder).addLevel
	var first []source
	if m.Start == method.StartShearlet {
		first = []source{shearlets}
	}
	switch {
	case m.Start == method.StartNone:
		return []source{expected}
	case m.Default():
		return append(first, (*Finder).addKnown, placed, near, level, paths, wide, paths)
	case m.Start == method.StartShearlet:
		return first
	case m.Method == method.Shearlet:
		return []source{placed, near, expected, wide, shearlets}
	}
	return []source{placed, near, level, expected, wide}
}

// New prepares for a pass. Next borrows from the arena.
func New(p *record.Plan, settings Settings, arena *raster.Arena, team *kernel.Team) *Finder {
	const most = 16 // hypotheses, which is more than the sources give
	f := &Finder{Settings: settings, plan: p, arena: arena, sources: sourcesFor(settings.Method), paths: newPaths(p, team)}
	fixed, moving := alignerSizes(p)
	f.aligner = search.NewAligner(fixed, moving, lddmm.Levels, arena, team)
	f.queue, f.tried = make([]record.Start, 0, most), make([]record.Start, 0, 2*most)
	return f
}

// Values returns about how many float32 values New takes, and at most how many Next borrows.
func Values(p *record.Plan, workers int) (own, borrowed int64) {
	fixed, moving := alignerSizes(p)
	aligner, alignerBorrowed := search.AlignerValues(fixed, moving, workers)
	paths, pathsBorrowed := pathsValues(p)
	return aligner + paths, max(alignerBorrowed, scene.FilterValues(p, p.Finest())+pathsBorrowed)
}

// Begin starts the queue for a scene. expected is the start that needs no look at it, and says whether all are masked.
func (f *Finder) Begin(s *scene.Scene, expected record.Start, history History) {
	f.scene, f.expected, f.history = s, expected, history
	f.best, f.next, f.pathsFrom, f.restSearched = Best{}, 0, -1, false
	f.queue, f.tried = f.queue[:0], f.tried[:0]
}

// Done reports whether the best solution leaves nothing to try. What is in the queue is tried in any case, since those
// are its rivals.
func (f *Finder) Done(best Best) bool {
	return len(f.queue) == 0 && f.exhausted(&best) && !f.leavesRest(&best)
}

// exhausted reports whether no source is left that could better a solution.
func (f *Finder) exhausted(best *Best) bool {
	return f.next == len(f.sources) || best.Settled && !isSteep(best.Solution)
}

// leavesRest reports whether a solution leaves a part of the tile that may be another layer, and the ground.
func (f *Finder) leavesRest(best *Best) bool {
	return !f.restSearched && !f.history.Vouches && f.Method.Default() && best.Cover > 0 && best.Cover < record.CertainCover
}

// isSteep reports whether a solver has bent its lines as sharply as it can, which it does to follow a jump.
func isSteep(s *record.Solution) bool {
	const steep = 0.45 // pixels from one line to the next
	dy := s.Field.Jitter[1]
	for y := 1; y < len(dy) && len(s.From.Lines[1]) == 0; y++ {
		if stat.Abs(dy[y]-dy[y-1]) > steep {
			return true
		}
	}
	return false
}

// Next returns the next hypothesis, if the best solution so far leaves any.
func (f *Finder) Next(best Best) (s record.Start, found bool) {
	f.best = best
	for len(f.queue) == 0 {
		if f.Done(best) {
			return s, false
		}
		if f.exhausted(&best) {
			f.searchRest()
			continue
		}
		f.next++
		f.sources[f.next-1](f)
	}
	s = f.queue[0]
	f.queue = slices.Delete(f.queue, 0, 1)
	return s, true
}

// add puts a start into the queue, unless it would lead where an earlier one does.
func (f *Finder) add(s record.Start) {
	s.Masked = f.expected.Masked
	if !s.Warm && !s.Traced && s.Mirrored == f.expected.Mirrored { // modules stay as they are, wherever the pass lies
		s.Columns = f.expected.Columns
	}
	for i := range f.tried {
		old := &f.tried[i]
		if s.Mirrored == old.Mirrored && !s.Traced && !old.Traced && !old.Warm && max(apart(&s, old, 0), apart(&s, old, 1)) <= s.Slack {
			return
		}
	}
	f.queue, f.tried = append(f.queue, s), append(f.tried, s)
}

// apart returns how far the affine parts of two starts differ along an axis, in the worst corner.
func apart(s, other *record.Start, axis int) (pixels float64) {
	for _, term := range [...]int{0, 1, record.AlongTerm} {
		pixels += math.Abs(s.Trend[axis][term] - other.Trend[axis][term])
	}
	return pixels
}

// addExpected adds the start that needs no look at the images.
func (f *Finder) addExpected() { f.add(f.expected) }

// addKnown is addExpected if earlier tiles have a say in it.
func (f *Finder) addKnown() {
	if f.expected.Warm {
		f.add(f.expected)
	}
}

// addPlaced adds where a search of the whole pair put the tile. One that has rivals, or may be the clouds', is left to
// the search of the tile.
func (f *Finder) addPlaced() {
	if p := f.Placement; p != nil && (p.sure || !f.Method.Default()) && !f.expected.Masked {
		f.add(p.Start(f.scene.Span))
	}
}

// addLevel adds the best search's start without its slopes, in the middle of the field that it led to. On rugged ground a
// search can tilt towards a few hills, and the rest of the tile then lies beyond the solver's reach.
func (f *Finder) addLevel() {
	if f.best.Cover == 0 || f.best.From.Warm {
		return
	}
	s := f.best.From
	s.Trend = f.scene.OfPass(f.plan.Expected)
	for axis := range 2 {
		s.Trend[axis][0] = float64(f.best.Field.Mean(axis))
	}
	f.add(s)
}

// addShearlets adds what the shearlet method makes of the expected start, or else of a search's.
func (f *Finder) addShearlets() {
	s, found := f.Shearlets.Improve(f.scene, f.expected)
	if found {
		f.add(s)
	}
	if s, found = f.Rough(nil); found {
		s, found = f.Shearlets.Improve(f.scene, s)
	}
	if found {
		f.add(s)
	}
}
