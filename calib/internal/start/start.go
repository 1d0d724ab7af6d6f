// Package start finds where a solver should begin.
//
// A search compares the edges of the two detectors, with direction: e = Σg²/(Σ|g|² + η²) for the complex gradient g of
// each component, which stays the same when contrast reverses. For each scale, tilt and flip it takes the peaks of
//
//	Σ Re(e_fixed(p) · conj(e_moving(p + shift)))
//
// in a tile (search.go), or in a whole pair (locate.go). Where lines lie apart, path.go follows each one's own shift.
package start

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/linepath"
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
}

// Finder proposes the starts of one tile after another.
type Finder struct {
	Settings
	plan    *record.Plan
	arena   *raster.Arena
	ladder  []rung
	aligner *search.Aligner
	paths   *linepath.Finder
	offsets [2][]float32 // of each line, as paths found them
	rigid   record.Field // a start's own field
	scratch []float32

	// The rest describes the tile in hand.
	scene         *scene.Scene
	expected      record.Start
	failures      int
	best          Best
	next          int // of the ladder
	tried, rivals []record.Start
	pathsFrom     int // how many starts had been tried once the last path was
}

// New prepares for a pass. Next borrows from the arena.
func New(p *record.Plan, settings Settings, arena *raster.Arena, team *kernel.Team) *Finder {
	f := &Finder{Settings: settings, plan: p, arena: arena, ladder: ladderFor(settings.Method), paths: linepath.New(p.TileLines)}
	fixed, moving := alignerSizes(p)
	f.aligner = search.NewAligner(fixed, moving, lddmm.Levels, arena, team)
	f.offsets = [2][]float32{make([]float32, p.TileLines), make([]float32, p.TileLines)}
	f.rigid.Shape(p.LargestTile(), lddmm.Spacing)
	f.scratch = make([]float32, scratchValues(p))
	f.tried, f.rivals = make([]record.Start, 0, len(f.ladder)), make([]record.Start, 0, len(f.ladder))
	return f
}

func scratchValues(p *record.Plan) int {
	return 2 * lddmm.MaxChannels * kernel.Pitch(p.Fixed.Samples+linepath.Side)
}

// Values returns about how many float32 values New takes, and at most how many Next borrows.
func Values(p *record.Plan, workers int) (own, borrowed int64) {
	fixed, moving := alignerSizes(p)
	aligner, alignerBorrowed := search.AlignerValues(fixed, moving, workers)
	paths, pathsBorrowed := linepath.Values(p.Fixed.Samples, p.TileLines, lddmm.MaxChannels)
	own = aligner + paths + int64(scratchValues(p)+2*record.NodeCount(p.LargestTile(), lddmm.Spacing))
	return own, max(alignerBorrowed, scene.FilterValues(p, p.Finest())+pathsBorrowed)
}

// Begin turns to a scene. expected is the start that needs no look at it, and failures counts the tiles in a row that
// had texture and no match.
func (f *Finder) Begin(s *scene.Scene, expected record.Start, failures int) {
	f.scene, f.expected, f.failures = s, expected, failures
	f.next, f.pathsFrom = 0, -1
	f.tried, f.rivals = f.tried[:0], f.rivals[:0]
}

// Next returns the next start that is worth trying, if the best solution so far leaves any.
func (f *Finder) Next(best Best) (s record.Start, found bool) {
	f.best = best
	for f.next < len(f.ladder) {
		s, found = f.ladder[f.next](f)
		f.next++
		if found && !f.wasTried(&s) {
			f.tried = append(f.tried, s)
			return s, true
		}
	}
	return s, false
}

func (f *Finder) settled() bool { return f.best.Settled(&f.best.From, f.scene.Finest) }

// rung proposes a start, unless the best solution so far leaves it nothing to do.
type rung func(*Finder) (s record.Start, found bool)

// ladderFor returns where a method's starts come from, the likeliest first.
func ladderFor(m *method.Settings) []rung {
	known, placed := (*Finder).knownStart, (*Finder).placedStart
	near, wide := (*Finder).searchNear, (*Finder).searchWide
	rival, path := (*Finder).rivalStart, (*Finder).pathStart
	expected, level := (*Finder).expectedStart, (*Finder).levelStart
	switch {
	case m.Start == method.StartNone:
		return []rung{expected}
	case m.Start == method.StartShearlet && m.Default():
		return []rung{viaShearlets(expected), viaShearlets(near), known, near, path}
	case m.Start == method.StartShearlet:
		return []rung{viaShearlets(expected), viaShearlets(near)}
	case m.Method == method.Shearlet:
		return []rung{placed, near, rival, expected, wide, viaShearlets(expected)}
	case !m.Default():
		return []rung{placed, near, rival, level, expected, wide}
	}
	return []rung{known, placed, near, (*Finder).closeStart, rival, rival, level, path, wide, rival, path}
}

// viaShearlets returns a rung that improves another's start.
func viaShearlets(find rung) rung {
	return func(f *Finder) (record.Start, bool) {
		s, found := find(f)
		if !found {
			return s, false
		}
		return f.Shearlets.Improve(f.scene, s)
	}
}

// wasTried reports whether a start would lead where an earlier one did.
func (f *Finder) wasTried(s *record.Start) bool {
	for i := range f.tried {
		old := &f.tried[i]
		if s.Mirrored == old.Mirrored && s.Close == old.Close && !old.Warm && len(s.Lines[0]) == 0 && max(apart(s, old, 0), apart(s, old, 1)) <= s.Slack {
			return true
		}
	}
	return false
}

// apart returns how far the affine parts of two starts differ along an axis, in the worst corner.
func apart(s, other *record.Start, axis int) (pixels float64) {
	for _, term := range [...]int{0, 1, record.AlongTerm} {
		pixels += math.Abs(s.Trend[axis][term] - other.Trend[axis][term])
	}
	return pixels
}

// expectedStart is the start that needs no look at the images.
func (f *Finder) expectedStart() (s record.Start, found bool) { return f.expected, !f.settled() }

// knownStart is expectedStart if earlier tiles have a say in it.
func (f *Finder) knownStart() (s record.Start, found bool) {
	return f.expected, f.expected.Warm && !f.settled()
}

// closeStart is the best start again, for the fine levels alone, if the coarse ones have drawn the field far from it
// to a weak match. They follow the outlines of large things that stand above the ground, such as plants.
func (f *Finder) closeStart() (s record.Start, found bool) {
	best := &f.best
	if len(f.tried) == 0 || best.Cover > 0 && best.Score.Correlation >= record.StrongCorrelation {
		return s, false
	}
	s = f.tried[len(f.tried)-1]
	if best.Cover > 0 {
		s = best.From
		f.rigid.SetTrend(f.scene.Span, &s.Trend)
		var spots, far int
		best.Field.EachSpot(func(x, y int) {
			p, q := best.Field.Near(x, y), f.rigid.Near(x, y)
			spots++
			if float64(max(stat.Abs(p[0]-q[0]), stat.Abs(p[1]-q[1]))) > s.Slack {
				far++
			}
		})
		s.Sure = s.Sure && 2*far > spots
	}
	s.Close = true
	return s, s.Sure && !s.Warm
}

// placedStart is where a search of the whole pair put the tile.
func (f *Finder) placedStart() (s record.Start, found bool) {
	p := f.Placement
	// One that has rivals, or may be the clouds', is left to the search of the tile.
	if p == nil || !p.sure && f.Method.Default() || f.scene.UnderCloud() || f.settled() {
		return s, false
	}
	return p.Start(f.scene.Span), true
}
