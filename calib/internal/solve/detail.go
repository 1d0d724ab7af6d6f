package solve

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/detail"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/moments"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

const (
	// A field needs finer nodes if those would lower the residual of held-out pixels by leastGain of it, which is more
	// than noise gives. It needs them too if its own relief is of roughPixels or more, and so short that a cubic spline
	// on the flow's nodes would miss it by missedPixels.
	leastGain, roughPixels, missedPixels = 0.0006, 0.15, 0.04
	// A step of several pixels is beyond what gradients see. It leaves outlyingShare of the cells, or more, with a
	// correlation below unrelated.
	outlyingShare, unrelated = 0.04, 0.2
	// Below this correlation the detectors show different things, which finer nodes would only follow.
	leastAlike = 0.25
	// Each level has so many sweeps, of one contest and so many Gauss-Newton steps.
	sweeps, stepsEach = 2, 3
	// departureShare of what the fine field changes is its standard error, since its prior flattens about as much.
	departureShare = 0.3
)

// finePrior is between what suits rough ground and what suits raised things.
var finePrior = detail.Prior{Lambda: 1, Epsilon: 0.08}

// The flow's own field wins a tie. A neighbour's displacement needs a small lead, and one that no neighbour has a clear one.
var (
	smoothBar    = detail.Bar{Share: 1, Most: 2}
	neighbourBar = detail.Bar{Share: 0.9, Most: 0.7}
	shiftBar     = detail.Bar{Share: 0.6, Most: 0.4}
)

var directions = [...][2]int{{1, 0}, {-1, 0}, {0, 1}, {0, -1}}

// refinement holds the memory for a field on fine nodes.
type refinement struct {
	arena   *raster.Arena
	refiner detail.Refiner
	rivals  *detail.Rivals
	// smooth is the flow's field, trend its trend, and field the one that is being refined. All are on the nodes of the
	// level in hand, as are rival and before, which are scratch.
	smooth, trend, field, rival, before record.Field
	products                            kernel.Stack // of each pixel
}

func newRefinement(largest record.Span, arena *raster.Arena, team *kernel.Team) *refinement {
	r := &refinement{arena: arena, rivals: detail.NewRivals(largest.Samples, team)}
	for _, f := range [...]*record.Field{&r.smooth, &r.trend, &r.field, &r.rival, &r.before} {
		f.Shape(largest, detail.Spacing)
	}
	return r
}

func refinementValues(p *record.Plan, workers int) (own, borrowed int64) {
	w, h := p.Fixed.Samples, p.TileLines
	own, borrowed = detail.RivalsValues(w, h, workers)
	products := detail.Products * int64(kernel.Pitch(w)) * int64(h)
	return own + 2*record.SolutionValues(p.LargestTile()), max(borrowed, detail.Values(w, h)+products)
}

// Refine implements Solver. It adds the terms that the images call for: offsets of lines and columns, and finer nodes.
func (d *Default) Refine(dst *record.Solution, s *scene.Scene, match scene.Match, anchor *record.Solution) scene.Match {
	if s.Finest > 0 {
		return match
	}
	if match.Products == nil { // the solver has gone on to another start since
		match, _ = d.Solve(dst, s)
	}
	match = d.addTerms(dst, s, match)
	if match.Products == nil || d.plan.Without.Detail || match.Best < leastAlike || anchor == nil && !d.needsDetail(dst, &match) {
		return match
	}
	r := d.fine
	channels, alike := r.descend(dst, s)
	if !alike {
		return scene.Match{}
	}
	if anchor != nil {
		r.yield(&anchor.Field, &channels)
	}
	dst.MinJacobian = min(dst.MinJacobian, detail.Unfold(r.field.Planes()))
	dst.Field.CopyFrom(&r.field)
	dst.Mixes = channels.Mixes
	dst.Doubt = stat.Zeroed(dst.Doubt, len(r.field.Nodes[0]))
	r.doubt(dst.Doubt, &channels)
	return scene.Match{Channels: channels}
}

// needsDetail reports whether the images call for finer nodes. Under a known instrument's mask, what held-out pixels
// still call for is the rest of the cloud.
func (d *Default) needsDetail(s *record.Solution, match *scene.Match) bool {
	missed := float64(s.Habit.Relief) * math.Pow(lddmm.Spacing/float64(s.Habit.ReliefLength), 4)
	if s.Habit.Relief >= roughPixels && missed >= missedPixels {
		return true
	}
	if keepsHabit(&s.From) {
		return false
	}
	whole := match.Cells.Window(0, 0, max(match.Cells.W, match.Cells.H))
	return match.Cells.OutlyingShare(unrelated) >= outlyingShare || detail.HeldOut(match.Products, d.arena) > leastGain*float64(whole[moments.DD])
}

// descend finds the fine field from a solution's, from coarse to fine, with the nodes two of each level's pixels apart
// (Kroeger et al. 2016). It returns the finest channels, if there are any.
func (r *refinement) descend(from *record.Solution, s *scene.Scene) (channels compare.Channels, alike bool) {
	const top = 2 // the level at which the flow's nodes are so far apart
	r.smooth.CopyFrom(&from.Field)
	r.field.CopyFrom(&from.Field)
	r.trend.SetTrend(s.Span, &from.Trend)
	for level := top; level >= 0; level-- {
		if level < top {
			r.subdivide()
		}
		if level > s.Coarsest {
			continue
		}
		s.Release()
		images := s.Filter(level, level == 0)
		channels, alike = images.Channels(&r.field)
		for sweep := 0; sweep < sweeps && alike; sweep++ {
			r.compete(&channels)
			for range stepsEach {
				r.step(s.Comparison(), &channels)
			}
			channels, alike = images.Channels(&r.field)
		}
	}
	return channels, alike
}

// subdivide halves the distance between the nodes.
func (r *refinement) subdivide() {
	for _, f := range [...]*record.Field{&r.smooth, &r.trend, &r.field} {
		r.before.CopyFrom(f)
		f.Spacing /= 2
		for axis := range 2 {
			f.Nodes[axis] = f.Nodes[axis][:record.NodeCount(f.Span, f.Spacing)]
			detail.Subdivide(f.Plane(axis), r.before.Plane(axis))
		}
	}
}

// step takes one Gauss-Newton step on the squared difference and the total variation.
func (r *refinement) step(c *compare.Comparison, channels *compare.Channels) {
	defer r.arena.Release(r.arena.Mark())
	w, h := channels.Fixed.W, channels.Fixed.H
	r.refiner.Borrow(r.arena, w, h)
	r.products = r.arena.Stack(w, h, detail.Products)
	c.Sum(nil, &r.products, channels.Under(&r.field))
	r.refiner.Step(r.field.Planes(), r.trend.Planes(), &r.products, float32(int(1)<<channels.Level), finePrior)
}

// compete lets rivals take the nodes where they match better: the flow's field, the displacements of neighbours up to
// eight nodes away, and shifts by up to two of the level's pixels.
func (r *refinement) compete(channels *compare.Channels) {
	defer r.arena.Release(r.arena.Mark())
	r.rivals.Begin(r.arena, channels, &r.field)
	r.before.CopyFrom(&r.field)
	r.rival.CopyFrom(&r.field)
	r.rivals.Challenge(&r.field, &r.smooth, smoothBar)
	r.eachNeighbour(&r.before, func() { r.rivals.Challenge(&r.field, &r.rival, neighbourBar) })
	r.before.CopyFrom(&r.field)
	for _, pixels := range [...]int{1 << channels.Level, 2 << channels.Level} {
		for _, way := range directions {
			for axis := range 2 {
				vec.Affine(r.rival.Nodes[axis], 1, r.before.Nodes[axis], float32(way[axis]*pixels))
			}
			r.rivals.Challenge(&r.field, &r.rival, shiftBar)
		}
	}
	r.before.CopyFrom(&r.field)
	for axis := range 2 {
		detail.Median(r.field.Plane(axis), r.before.Plane(axis))
	}
}

// eachNeighbour sets the rival to a field as its neighbours have it, for one distance and direction after another.
func (r *refinement) eachNeighbour(of *record.Field, visit func()) {
	for _, nodes := range [...]int{2, 4, 8} {
		for _, way := range directions {
			detail.Borrowed(&r.rival, of, &r.trend, way[0]*nodes, way[1]*nodes)
			visit()
		}
	}
}

// yield gives the fine field back to the ground's, wherever that is about as good.
func (r *refinement) yield(ground *record.Field, channels *compare.Channels) {
	defer r.arena.Release(r.arena.Mark())
	// The two differ in their offsets of lines and columns too, so that difference goes into the nodes.
	r.rival.CopyFrom(&r.field)
	dx, dy := r.before.Nodes[0][:r.field.Samples], r.before.Nodes[1][:r.field.Samples]
	nodes := r.rival.Planes()
	for row := range nodes[0].H {
		_, y := r.field.PixelNear(0, row)
		clear(dx)
		clear(dy)
		ground.AddRow(dx, dy, y, 1)
		for col := range nodes[0].W {
			x, _ := r.field.PixelNear(col, row)
			own := r.field.OffsetsAt(x, y)
			nodes[0].Set(col, row, dx[x]-own[0])
			nodes[1].Set(col, row, dy[x]-own[1])
		}
	}
	r.rivals.Begin(r.arena, channels, &r.field)
	r.rivals.Yield(&r.field, &r.rival)
}

// doubt sets each node's variance: a share of what the fine field has changed, there and in the whole tile, or what a
// rival implies that explains the node's block about as well.
func (r *refinement) doubt(variance []float32, channels *compare.Channels) {
	defer r.arena.Release(r.arena.Mark())
	r.rival.CopyFrom(&r.field)
	for axis, change := range r.rival.Nodes {
		vec.Linear(change, departureShare, r.field.Nodes[axis], -departureShare, r.smooth.Nodes[axis], 0)
		vec.AddProduct(variance, change, change)
	}
	vec.Affine(variance, 0.5, variance, stat.Mean(variance)/2)
	r.rivals.Begin(r.arena, channels, &r.field)
	r.rivals.Doubt(variance, &r.field, &r.smooth)
	r.eachNeighbour(&r.field, func() { r.rivals.Doubt(variance, &r.field, &r.rival) })
}
