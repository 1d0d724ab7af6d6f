package solve

import (
	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/detail"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/raster"
)

// The priors of the fine field. Rough ground has slopes everywhere, and ground with raised things is flat between them.
var (
	roughPrior = detail.Prior{Lambda: 1, Epsilon: 0.1}
	stepPrior  = detail.Prior{Lambda: 2, Epsilon: 0.02}
)

const (
	// Below detailCorrelation the images cannot tell a fine field from their own differences.
	detailCorrelation = 0.5
	// Relief of roughRelief pixels or more, and of a length of roughLength or less, is too fine for the flow's nodes.
	roughRelief, roughLength = 0.15, 13
	// Relief that is finer still passes for noise: it shows as a dispersion of roughDispersion or more, and the fine field
	// then leaves only roughRatio as much unexplained.
	roughDispersion, roughRatio = 4, 0.6
	// Ground is rough, and not flat with raised things, if the fine field changes leastRough of it.
	leastRough = 0.3
	// A cell is bad if it leaves badRatio times as much unexplained as the tile. Steps are looked for from a share of
	// leastBad, and from manyBad the fine field is tried even if none is found.
	badRatio, leastBad, manyBad = 3.5, 0.01, 0.05
	// The fine field is tried for trialRounds. It is kept, for detailRounds more, if block matching has shifted
	// leastSteps of its nodes, or if it has mended leastMended of the cells.
	trialRounds, detailRounds = 2, 7
	leastSteps, leastMended   = 0.0025, 0.015
	// The standard error of a fine field is at least departureShare of what it changed nearby.
	departureShare = 0.35
	// A cell is mended if it left poorRatio times as much unexplained as the tile, and now leaves mendedRatio of that.
	poorRatio, mendedRatio = 2, 0.45
)

// refinement holds the memory for a field on fine nodes.
type refinement struct {
	arena   *raster.Arena
	refiner detail.Refiner
	steps   *detail.Steps
	// fine is that field, and fineTrend and trend are its trend on fine nodes and on the flow's.
	fine, fineTrend, trend record.Field
	// before and after are the sums without the fine field and with it.
	before, after compare.Cells
	halfway       kernel.Plane // nodes between the two spacings
	products      kernel.Stack // of each pixel
}

func newRefinement(largest record.Span, arena *raster.Arena, team *kernel.Team) refinement {
	w, h := largest.Samples, largest.Lines
	r := refinement{arena: arena, steps: detail.NewSteps(w, h, team), before: compare.NewCells(w, h), after: compare.NewCells(w, h)}
	r.fine.Shape(largest, detail.Spacing)
	r.fineTrend.Shape(largest, detail.Spacing)
	r.trend.Shape(largest, lddmm.Spacing)
	r.halfway = kernel.NewPlane(2*kernel.SplineNodes(w, lddmm.Spacing), 2*kernel.SplineNodes(h, lddmm.Spacing))
	return r
}

// refine tries a field on finer nodes, and gives it to the solution if the images call for it.
func (r *refinement) refine(dst *record.Solution, trend lddmm.Trend, c *compare.Comparison, images scene.Filtered, channels compare.Channels) scene.Match {
	if channels.Best < detailCorrelation {
		return scene.Match{Channels: channels}
	}
	c.Sum(&r.before, channels.Under(&dst.Field))
	unchanged, stepless := scene.Match{Channels: channels, Cells: &r.before}, dst.From.Stepless
	rough := dst.Habit.ReliefLength <= roughLength && dst.Habit.Relief >= roughRelief
	overdispersed := dst.Habit.Noise >= roughDispersion
	var steps, bad float64
	if !stepless {
		bad = r.badShare()
	}
	if rough || overdispersed || bad >= leastBad {
		steps = float64(r.steps.Find(channels.Under(&dst.Field), r.arena))
	}
	if !rough && !overdispersed && steps < leastSteps && bad < manyBad {
		return unchanged
	}
	r.trend.SetTrend(dst.Field.Span, &trend)
	r.subdivide(&r.fineTrend, &r.trend)
	r.subdivide(&r.fine, &dst.Field)
	r.steps.Apply(r.fine.Planes())
	for range trialRounds {
		r.refineOnce(c, &channels, roughPrior)
	}
	c.Sum(&r.after, channels.Under(&r.fine))
	mended := r.mendedShare()
	rough = rough || overdispersed && 1-r.after.Correlation() < roughRatio*(1-r.before.Correlation())
	if !rough && (stepless || steps < leastSteps && mended < leastMended) {
		return unchanged
	}
	prior := stepPrior
	if rough && r.roughShare(dst) > leastRough {
		prior = roughPrior
	}
	for round := range detailRounds {
		if round%3 == 0 {
			if better, ok := images.Channels(&r.fine); ok {
				channels = better
			}
		}
		r.refineOnce(c, &channels, prior)
	}
	dst.MinJacobian = min(dst.MinJacobian, detail.Unfold(r.fine.Planes()))
	r.addDeparture(dst)
	r.fine.Mirrored = dst.Field.Mirrored
	dst.Field.CopyFrom(&r.fine)
	dst.Mixes = channels.Mixes
	return scene.Match{Channels: channels}
}

func (r *refinement) refineOnce(c *compare.Comparison, channels *compare.Channels, prior detail.Prior) {
	defer r.arena.Release(r.arena.Mark())
	r.refiner.Borrow(r.arena, r.fine.Samples, r.fine.Lines)
	r.products = r.arena.Stack(r.fine.Samples, r.fine.Lines, detail.Products)
	c.Products(&r.products, detail.Products, channels.Under(&r.fine))
	r.refiner.Step(r.fine.Planes(), r.fineTrend.Planes(), &r.products, prior)
}

// roughShare returns the share of the tile where the fine field departs from a solution's by over a fifth of a pixel.
func (r *refinement) roughShare(of *record.Solution) float64 {
	const departure = 0.2
	var spots, rough float64
	r.fine.EachSpot(func(x, y int) {
		x, y = x/lddmm.Spacing*lddmm.Spacing, y/lddmm.Spacing*lddmm.Spacing
		p, q := r.fine.Near(x, y), of.Field.Near(x, y)
		spots++
		if max(stat.Abs(p[0]-q[0]), stat.Abs(p[1]-q[1])) > departure {
			rough++
		}
	})
	return rough / spots
}

// addDeparture raises a solution's variance where the fine field departs from it, since the prior flattens a share of
// all that the fine field finds, and the flow's own variance knows nothing of that.
func (r *refinement) addDeparture(dst *record.Solution) {
	const side = lddmm.Spacing / detail.Spacing // fine nodes for each of the flow's
	coarse := &r.fineTrend                      // no longer needed
	r.subdivide(coarse, &dst.Field)
	nodes := coarse.Grid(coarse.Nodes[0])
	for i := range nodes.Pix {
		dx, dy := r.fine.Nodes[0][i]-coarse.Nodes[0][i], r.fine.Nodes[1][i]-coarse.Nodes[1][i]
		x, y := max(i%nodes.W-1, 0)*detail.Spacing, max(i/nodes.W-1, 0)*detail.Spacing
		node := dst.NodeAt(min(x, coarse.Samples-1), min(y, coarse.Lines-1))
		dst.Variance.Pix[node] += departureShare * departureShare * (dx*dx + dy*dy) / (side * side)
	}
}

// badShare returns that of the cells which match far worse than the tile.
func (r *refinement) badShare() float64 {
	usual := 1 - r.before.Correlation()
	var cells, bad float64
	for i := range r.before.W * r.before.H {
		cell := r.before.At(i)
		if !cell.Filled() {
			continue
		}
		cells++
		if 1-cell.Correlation() > badRatio*usual {
			bad++
		}
	}
	return bad / max(cells, 1)
}

// mendedShare returns that of the cells which matched poorly before the fine field, and match far better with it.
func (r *refinement) mendedShare() float64 {
	poor := poorRatio * (1 - r.before.Correlation())
	var cells, mended float64
	for i := range r.after.W * r.after.H {
		before, after := r.before.At(i), r.after.At(i)
		if !before.Filled() {
			continue
		}
		cells++
		left := 1 - before.Correlation()
		if left > poor && 1-after.Correlation() < min(mendedRatio*left, poor) {
			mended++
		}
	}
	return mended / max(cells, 1)
}

// subdivide gives dst the field of a tile with lddmm's nodes, on those of package detail.
func (r *refinement) subdivide(dst, from *record.Field) {
	dst.Shape(from.Span, detail.Spacing)
	r.halfway = r.halfway.Resized(kernel.SplineNodes(from.Samples, lddmm.Spacing/2), kernel.SplineNodes(from.Lines, lddmm.Spacing/2))
	for axis := range 2 {
		detail.Subdivide(r.halfway, from.Grid(from.Nodes[axis]))
		detail.Subdivide(dst.Grid(dst.Nodes[axis]), r.halfway)
		copy(dst.Jitter[axis], from.Jitter[axis])
	}
}
