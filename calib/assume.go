package calib

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Assume gives a tile the calibration's field, with the lag that the pass has shown, without looking at its lines,
// and records the reason. With no calibration the field is the displacement expected, and its standard error the
// range of the search.
func (t *Tracker) Assume(dst *Result, first, lines int, reason string) {
	tile, at := &dst.Tile, t.span(first, lines)
	p := t.carry.predict(&t.geometry, &t.options, at, t.columns)
	t.options.confine(&p.Trend, &t.geometry)
	field := tile.field()
	field.SetTrend(at, &p.Trend)
	field.AddColumns(p.Columns)
	field.Mirrored = p.Mirrored
	tile.setField(&field)
	tile.Quality = Quality{Reason: reason, MinJacobian: 1}
	vec.Fill(tile.Sigma, t.options.unknownSigma())
	if p.Warm {
		tile.Quality.Verdict = Calibrated
		tile.setSigma(&p)
	}
	for i := range tile.Sources {
		tile.Sources[i] = byte(tile.Quality.Verdict)
	}
	tile.summarise()
	dst.Evidence.Valid, dst.Evidence.Pass, dst.Certain = false, t.carry.Pass, false
	dst.Reduce, dst.Solve = 0, 0
	dst.Carry.CopyFrom(&t.carry)
}

// confine stops a trend that has drifted beyond a bound that the user gave at that bound.
func (o *Options) confine(trend *lddmm.Trend, g *Geometry) {
	centres, bounds := [2]float64{g.OffsetX, g.OffsetY}, [2]int{o.MaxShift, o.MaxLag}
	for axis, centre := range centres {
		terms, bound := &trend[axis], float64(bounds[axis])
		if o.bounded[axis] && terms[record.AlongTerm] != 0 && math.Abs(terms[0]-centre)+math.Abs(terms[record.AlongTerm]) > bound {
			terms[0], terms[record.AlongTerm] = min(max(terms[0], centre-bound), centre+bound), 0
		}
	}
}

// unknownSigma returns the standard error of a field of which nothing is known.
func (o *Options) unknownSigma() float32 { return float32(max(o.MaxLag, o.MaxShift)) / 2 }

// setSigma gives every row of nodes a prediction's standard error.
func (t *Tile) setSigma(p *prediction) {
	field := t.field()
	sigma := field.Grid(t.Sigma)
	for col := range sigma.W {
		_, variance := p.slit.At(field.NodeAcross(col))
		sigma.Set(col, 0, float32(math.Sqrt((variance[0]+variance[1])/2+p.variance)))
	}
	for row := range sigma.H {
		copy(sigma.Row(row), sigma.Row(0))
	}
}
