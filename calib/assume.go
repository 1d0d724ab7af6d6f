package calib

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Assume gives a tile the calibration's field, with the lag that the pass has shown, without looking at its lines,
// and records the reason. With no calibration the field is the displacement expected, and its standard error the
// range of the search.
func (t *Tracker) Assume(dst *Result, first, lines int, reason string) {
	tile, at := &dst.Tile, span{t.geometry.Fixed.Samples, first, lines}
	p := t.carry.predict(&t.geometry, &t.options, at)
	t.options.confine(&p.trend, &t.geometry)
	tile.setTrend(at, &p.trend)
	tile.Mirrored, tile.Quality = p.mirrored, Quality{Reason: reason, MinJacobian: 1}
	vec.Fill(tile.Sigma, t.options.unknownSigma())
	if p.warm {
		tile.Quality.Verdict = Calibrated
		tile.setSigma(&p)
	}
	for i := range tile.Sources {
		tile.Sources[i] = byte(tile.Quality.Verdict)
	}
	tile.summarise()
	dst.Evidence.Valid, dst.Certain = false, false
	dst.Reduce, dst.Solve = 0, 0
	dst.Carry.CopyFrom(&t.carry)
}

// confine stops a trend that has drifted beyond a bound that the user gave at that bound.
func (o *Options) confine(trend *lddmm.Trend, g *Geometry) {
	centres, bounds := [2]float64{g.OffsetX, g.OffsetY}, [2]int{o.MaxShift, o.MaxLag}
	for axis, centre := range centres {
		terms, bound := &trend[axis], float64(bounds[axis])
		if o.bounded[axis] && terms[alongTerm] != 0 && math.Abs(terms[0]-centre)+math.Abs(terms[alongTerm]) > bound {
			terms[0], terms[alongTerm] = min(max(terms[0], centre-bound), centre+bound), 0
		}
	}
}

// unknownSigma returns the standard error of a field of which nothing is known.
func (o *Options) unknownSigma() float32 { return float32(max(o.MaxLag, o.MaxShift)) / 2 }

// setTrend shapes the tile, and makes its field a trend.
func (t *Tile) setTrend(at span, trend *lddmm.Trend) {
	t.shape(at.first, at.lines, at.samples, lddmm.Spacing)
	var p [SlitTerms]float64
	for axis, terms := range trend {
		nodes := t.grid(t.Nodes[axis])
		for col := range nodes.W {
			kernel.LegendreNode(p[:], col, t.Spacing, t.Samples)
			var slit float64
			for k, polynomial := range p {
				slit += terms[k] * polynomial
			}
			for row := range nodes.H {
				nodes.Set(col, row, float32(slit+terms[alongTerm]*Across(float64((row-1)*t.Spacing), t.Lines)))
			}
		}
	}
}

// setSigma gives every row of nodes a prediction's standard error.
func (t *Tile) setSigma(p *prediction) {
	sigma := t.grid(t.Sigma)
	for col := range sigma.W {
		_, variance := p.slit.At(t.nodeAcross(col))
		sigma.Set(col, 0, float32(math.Sqrt((variance[0]+variance[1])/2+p.variance)))
	}
	for row := range sigma.H {
		copy(sigma.Row(row), sigma.Row(0))
	}
}

// nodeAcross returns the place on the slit that is nearest to a column of nodes.
func (t *Tile) nodeAcross(col int) float64 {
	return min(max(Across(float64((col-1)*t.Spacing), t.Samples), -1), 1)
}

// summarise sets the means in the tile's quality.
func (t *Tile) summarise() {
	q := &t.Quality
	q.MeanDX, q.MeanDY, q.Sigma = t.mean(t.Nodes[0])+mean(t.Jitter[0]), t.mean(t.Nodes[1])+mean(t.Jitter[1]), t.mean(t.Sigma)
}

// mean returns that of a spline over the tile's pixels.
func (t *Tile) mean(nodes []float32) float32 {
	// share returns how much of a mean over some pixels comes from node i.
	share := func(i, pixels int) (sum float32) {
		from, to := (i-3)*t.Spacing, (i+1)*t.Spacing
		if from >= 0 && to <= pixels {
			return float32(t.Spacing) / float32(pixels)
		}
		for x := max(from, 0); x < min(to, pixels); x++ {
			sum += kernel.SplineWeights(float32(x%t.Spacing) / float32(t.Spacing))[i-x/t.Spacing]
		}
		return sum / float32(pixels)
	}
	var sum float64
	grid := t.grid(nodes)
	for row := range grid.H {
		var along float64
		for col, v := range grid.Row(row) {
			along += float64(v * share(col, t.Samples))
		}
		sum += along * float64(share(row, t.Lines))
	}
	return float32(sum)
}
