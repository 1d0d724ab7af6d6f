package start_test

import (
	"math"
	"testing"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene/scenetest"
	"github.com/hsregd/hsregd/calib/internal/start"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/method"
)

var ground = scenetest.Ground

// queue is a finder that has begun on a scene, and the best solution that it is told of.
type queue struct {
	*start.Finder
	best start.Best
}

func newQueue(fixed, moving scenetest.View, expected record.Start) *queue {
	s, plan, arena := scenetest.New(fixed, moving)
	q := &queue{Finder: start.New(plan, start.Settings{Method: new(method.Settings), Near: true}, arena, kernel.NewTeam(1))}
	q.best.Solution = record.NewSolution(s.Span)
	q.Begin(s, expected, start.History{})
	return q
}

// matched tells the finder that a start has led to its own field, which agrees in a share of the tile.
func (q *queue) matched(from record.Start, cover float64) {
	q.best.From, q.best.Cover = from, cover
	q.best.Field.SetTrend(q.best.Field.Span, &from.Trend)
}

func near(s record.Start, dx, dy float64) bool {
	return math.Hypot(s.Trend[0][0]-dx, s.Trend[1][0]-dy) < 1
}

func TestHistoryComesFirstAndASearchOnlyIfThatDoesNotSettle(t *testing.T) {
	q := newQueue(func(x, y float64, band int) float64 { return ground(x+7, y-11, band) }, ground, record.Start{Warm: true})
	if first, _ := q.Next(q.best); !first.Warm {
		t.Fatalf("the first start is %+v", first)
	}
	settled := q.best
	settled.Settled = true
	if s, found := q.Next(settled); found {
		t.Errorf("after a settled solution comes %+v", s)
	}
	if s, _ := q.Next(q.best); !near(s, 7, -11) || !s.Sure {
		t.Errorf("the search gives %+v", s)
	}
}

func TestRivalsAreTriedEvenAfterAMatch(t *testing.T) {
	repeating := func(x, y float64, band int) float64 { return ground(x, math.Mod(y+240, 12), band) }
	q := newQueue(repeating, repeating, record.Start{})
	first, _ := q.Next(q.best)
	q.matched(first, 1)
	q.best.Settled = true
	second, found := q.Next(q.best)
	if apart := math.Abs(first.Trend[1][0] - second.Trend[1][0]); !found || first.Sure || apart < 11 {
		t.Errorf("the starts are %v and %v", first.Trend, second.Trend)
	}
}

func TestATiltedStartThatMatchesInPartIsTriedLevel(t *testing.T) {
	q := newQueue(func(x, y float64, band int) float64 { return ground(x+3, y+0.04*(x-48), band) }, ground, record.Start{})
	tilted, _ := q.Next(q.best)
	tilted.Slack = 1
	q.matched(tilted, 0.6)
	level, _ := q.Next(q.best)
	if tilted.Trend[1][1] < 1.5 || !near(level, 3, 0) || level.Trend[1][1] != 0 {
		t.Errorf("after %v comes %v", tilted.Trend, level.Trend)
	}
}

func TestBrokenLinesAndColumnsAreTraced(t *testing.T) {
	const seam, step = 40, 9
	for axis := range 2 {
		q := newQueue(func(x, y float64, band int) float64 {
			if [2]float64{y, x}[axis] >= seam {
				y += step
			}
			return ground(x, y, band)
		}, ground, record.Start{})
		q.best.Broken[axis] = 5
		s, found := q.Next(q.best)
		for q.matched(s, 0.55); found && !s.Traced; {
			s, found = q.Next(q.best)
		}
		dy := [2][]float32{s.Lines[1], s.Columns[1]}[axis]
		if len(dy) == 0 || math.Abs(float64(dy[seam+4]-dy[seam-4])-step) > 0.6 {
			t.Errorf("axis %d: the offsets are %v", axis, dy)
		}
	}
}

func TestAKnownInstrumentIsSeldomSearchedForModules(t *testing.T) {
	for tiles, want := range map[int]bool{3: false, 8: true} {
		s, plan, arena := scenetest.New(func(x, y float64, band int) float64 { return ground(x, y+9*math.Floor(x/56), band) }, ground)
		q := &queue{Finder: start.New(plan, start.Settings{Method: new(method.Settings), Near: true}, arena, kernel.NewTeam(1))}
		q.best.Solution, q.best.Broken[1] = record.NewSolution(s.Span), 5
		q.Begin(s, record.Start{Warm: true}, start.History{Tiles: tiles})
		from, found := q.Next(q.best)
		for q.matched(from, 0.55); found && !from.Traced; {
			from, found = q.Next(q.best)
		}
		if found != want {
			t.Errorf("after %d tiles the modules are found: %t", tiles, found)
		}
	}
}

func TestOnlyASureStartSettlesWithoutHistory(t *testing.T) {
	whole := record.Score{Cover: 1, Correlation: 0.9}
	if whole.Settled(&record.Start{}, 0) || !whole.Settled(&record.Start{Sure: true}, 0) {
		t.Error("a start with rivals should leave the wider search to be made, and a sure one should not")
	}
	faint := record.Score{Cover: 1, Correlation: 0.4}
	if faint.Settled(&record.Start{Warm: true}, 0) || !faint.Settled(&record.Start{Warm: true, Masked: true}, 0) {
		t.Error("a faint match should settle a known instrument only under cloud")
	}
}
