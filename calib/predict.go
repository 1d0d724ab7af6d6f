package calib

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/slit"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/transform"
)

// prediction is a tile's field as it is known before its lines are looked at.
type prediction struct {
	record.Start
	// slit has the covariance of the trend, and variance is that of each axis beside it, in px^2.
	slit     Slit
	variance float64
}

// lastSigma holds the standard errors, in pixels, that a start from the last tile's slit is given.
var lastSigma = [lddmm.TrendTerms]float64{1, 0.3, 0.1, 0.03, 0.03}

// predict returns what is known of a tile: the calibration, unless the pass's own tiles have shown that the pass
// lies elsewhere, or else the displacement expected. columns is the memory for its offsets of those.
func (c *Carry) predict(g *Geometry, o *Options, at record.Span, columns [2][]float32) (p prediction) {
	known := &c.Calibration
	if !known.Known() && !c.Following {
		p.Trend = at.OfPass(o.expected(g))
		if o.Placement != nil {
			p.Start = o.Placement.place.Start(at)
		}
		return p
	}
	p.Start = record.Start{Mirrored: known.Mirrored, Warm: true, Sure: c.Failures == 0, Habit: record.Habit(known.Habit), Slack: max(3*known.Scatter, 0.5)}
	p.slit, p.variance = known.forPass(c.Pass, [2]float64{g.OffsetX, g.OffsetY})
	for axis := range 2 {
		for k, term := range p.slit.Terms[axis] {
			p.Trend[axis][k], p.Sigma[axis][k] = term, math.Sqrt(max(p.slit.Covariance[axis][k*SlitTerms+k], 0))
		}
	}
	if len(known.Columns.Sigma) == at.Samples {
		p.Columns = (*slit.Columns)(&known.Columns).Applied(columns)
	}
	if c.Following {
		p.follow(c, at, o.expected(g))
	} else {
		p.variance += float64(known.Habit.Sweep * known.Habit.Sweep)
	}
	p.Sigma[1][0] = math.Sqrt(p.Sigma[1][0]*p.Sigma[1][0] + p.variance)
	p.variance += known.Scatter*known.Scatter + float64(known.Skew.Sigma*known.Skew.Sigma)
	return p
}

// follow replaces the calibration's part of a prediction by the last measured tile's, as far as they differ.
func (p *prediction) follow(c *Carry, at record.Span, expected transform.Affine) {
	const rateDoubt = 0.1 // the share of a drift that may be wrong when it is carried on
	known, last := &c.Calibration, c.Last
	_, down := at.Halves()
	ahead := float64(at.First-c.Exit.Line) + down
	for axis := range 2 {
		if c.Exit.Line > 0 {
			last[axis][0] = c.Exit.D[axis] + c.Exit.Rate[axis]*ahead
		}
	}
	drift := rateDoubt * math.Abs(ahead) * math.Hypot(c.Exit.Rate[0], c.Exit.Rate[1])
	var creep float64 // the variance of a drift that is too slow for one tile to show, and may still add up
	if drift == 0 && c.Exit.Line > 0 {
		creep = ahead * ahead * (expected[2]*expected[2] + expected[5]*expected[5]) / 2
	}
	apart := slit.Distance(&last, &p.slit.Terms)
	if known.Known() && c.Mirrored == known.Mirrored && apart <= max(2*known.Scatter, 0.5) && drift == 0 {
		// The pass has shown its lag, so only what is left between the two is in doubt.
		lag := last[1][0] - p.slit.Terms[1][0]
		share := max(p.variance, lag*lag-4*c.Exit.Variance)
		share /= share + c.Exit.Variance + 1e-12
		p.Trend[1][0] += share * lag
		p.variance = share*c.Exit.Variance + creep
		return
	}
	p.Mirrored, p.variance = c.Mirrored, c.Exit.Variance+drift*drift+creep
	for axis := range 2 {
		copy(p.Trend[axis][:], last[axis][:])
		p.Trend[axis][record.AlongTerm] = c.Exit.Rate[axis] * down
		p.Sigma[axis] = lastSigma
		p.Sigma[axis][record.AlongTerm] = rateDoubt * math.Abs(p.Trend[axis][record.AlongTerm])
	}
}
