package calib

import (
	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/detail"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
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

// refine tries a field on finer nodes, and gives it to the solution if the images call for it.
func (e *edgeSolver) refine(dst *solution) {
	if e.finest > 0 || !dst.hasChannels || e.channels.best < detailCorrelation || e.options.Without&Detail != 0 {
		return
	}
	e.warp(&dst.tile, 0)
	e.compare().Sum(&e.cells)
	rough := dst.hyperparameters.ReliefLength <= roughLength && dst.hyperparameters.Relief >= roughRelief
	overdispersed := dst.hyperparameters.Noise >= roughDispersion
	var steps, bad float64
	if !e.stepless {
		bad = e.badShare()
	}
	if rough || overdispersed || bad >= leastBad {
		steps = float64(e.steps.Find(e.comparison, e.arena))
	}
	if !rough && !overdispersed && steps < leastSteps && bad < manyBad {
		dst.compared = true
		return
	}
	e.before, e.cells = e.cells, e.before
	trend := e.lddmm.Trend()
	e.nominal.setTrend(e.span, &trend)
	e.subdivide(&e.fineTrend, &e.nominal)
	e.subdivide(&e.fine, &dst.tile)
	warp := e.warp(&e.fine, 0)
	e.steps.Apply(warp.Nodes)
	for range trialRounds {
		e.refineOnce(warp, roughPrior)
	}
	e.compare().Sum(&e.cells)
	mended := e.mendedShare()
	rough = rough || overdispersed && 1-e.cells.Correlation() < roughRatio*(1-e.before.Correlation())
	if !rough && (e.stepless || steps < leastSteps && mended < leastMended) {
		return
	}
	prior := stepPrior
	if rough && e.roughShare(dst) > leastRough {
		prior = roughPrior
	}
	for round := range detailRounds {
		if round%3 == 0 {
			e.channels.fit(warp, fineRidge)
		}
		e.refineOnce(warp, prior)
	}
	q := &dst.tile.Quality
	q.MinJacobian = min(q.MinJacobian, detail.Unfold(warp.Nodes))
	e.addDeparture(dst)
	e.fine.Mirrored = dst.tile.Mirrored
	dst.tile.copyField(&e.fine)
	dst.mixes = e.channels.mixes
}

func (e *edgeSolver) refineOnce(warp *compare.Warp, prior detail.Prior) {
	defer e.arena.Release(e.arena.Mark())
	e.refiner.Borrow(e.arena, e.samples, e.lines)
	e.products = e.arena.Stack(e.samples, e.lines, detail.Products)
	e.compare().Products(&e.products, detail.Products)
	e.refiner.Step(warp.Nodes, e.fineTrend.field().Nodes, &e.products, prior)
}

// roughShare returns the share of the tile where the fine field departs from a solution's by over a fifth of a pixel.
func (e *edgeSolver) roughShare(of *solution) float64 {
	const departure = 0.2
	var spots, rough float64
	e.fine.eachSpot(func(x, y int) {
		x, y = x/lddmm.Spacing*lddmm.Spacing, y/lddmm.Spacing*lddmm.Spacing
		p, q := e.fine.near(x, y), of.tile.near(x, y)
		spots++
		if max(abs(p[0]-q[0]), abs(p[1]-q[1])) > departure {
			rough++
		}
	})
	return rough / spots
}

// addDeparture raises a solution's variance where the fine field departs from it, since the prior flattens a share of
// all that the fine field finds, and the flow's own variance knows nothing of that.
func (e *edgeSolver) addDeparture(dst *solution) {
	const side = lddmm.Spacing / detail.Spacing // fine nodes for each of the flow's
	coarse := &e.fineTrend                      // no longer needed
	e.subdivide(coarse, &dst.tile)
	nodes := coarse.grid(coarse.Nodes[0])
	for i := range nodes.Pix {
		dx, dy := e.fine.Nodes[0][i]-coarse.Nodes[0][i], e.fine.Nodes[1][i]-coarse.Nodes[1][i]
		x, y := max(i%nodes.W-1, 0)*detail.Spacing, max(i/nodes.W-1, 0)*detail.Spacing
		node := dst.nodeAt(min(x, e.samples-1), min(y, e.lines-1))
		dst.variance.Pix[node] += departureShare * departureShare * (dx*dx + dy*dy) / (side * side)
	}
}

// badShare returns that of the cells which match far worse than the tile.
func (e *edgeSolver) badShare() float64 {
	usual := 1 - e.cells.Correlation()
	var cells, bad float64
	for i := range e.cells.W * e.cells.H {
		cell := e.cells.At(i)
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
func (e *edgeSolver) mendedShare() float64 {
	poor := poorRatio * (1 - e.before.Correlation())
	var cells, mended float64
	for i := range e.cells.W * e.cells.H {
		before, after := e.before.At(i), e.cells.At(i)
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
func (e *edgeSolver) subdivide(dst, from *Tile) {
	dst.shape(from.First, from.Lines, from.Samples, detail.Spacing)
	e.halfway = e.halfway.Resized(kernel.SplineNodes(from.Samples, lddmm.Spacing/2), kernel.SplineNodes(from.Lines, lddmm.Spacing/2))
	for axis := range 2 {
		detail.Subdivide(e.halfway, from.grid(from.Nodes[axis]))
		detail.Subdivide(dst.grid(dst.Nodes[axis]), e.halfway)
		copy(dst.Jitter[axis], from.Jitter[axis])
	}
}
