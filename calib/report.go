package calib

import (
	"cmp"
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/vec"
)

// assessor holds what is needed to judge a solution.
type assessor struct {
	stop lddmm.Stop
	// after is the calibration with the tile's keystone.
	after Calibration
	// variance is the solution's at each node, and told the information that the images gave there.
	variance, told kernel.Plane
	still          *lddmm.Field
	values         [2][]float32
}

func newAssessor(g lddmm.Grid) *assessor {
	pixels := max(pairPixels/2, vec.Pad(g.Samples))
	return &assessor{
		variance: kernel.NewPlane(g.Cols, g.Rows), told: kernel.NewPlane(g.Cols, g.Rows), still: lddmm.NewField(g),
		values: [2][]float32{make([]float32, pixels), make([]float32, pixels)},
	}
}

// report writes the solver's field to dst, with its quality and its evidence.
func (e *estimator) report(dst *Result, s *start, c *Calibration) {
	tile, field, a := &dst.Tile, e.solver.Field(), e.assessor
	tile.shape(e.first, e.lines, field.Samples, lddmm.Spacing)
	tile.Mirrored = s.mirrored
	for axis := range 2 {
		for row := range field.Rows {
			copy(tile.grid(tile.Nodes[axis]).Row(row), field.Nodes(axis).Row(row))
		}
		copy(tile.Jitter[axis], field.Jitter(axis))
	}
	a.variance.H, a.told.H = field.Rows, field.Rows
	e.solver.Uncertainty(a.variance, a.told)

	relief, jitter, noise := e.solver.Learned()
	evidence := &dst.Evidence
	habit := Habit{Relief: relief.Sigma, ReliefLength: relief.Length, Jitter: jitter.Sigma, JitterLength: jitter.Length, Noise: noise}
	area := e.testify(dst, habit, a.told, c)
	evidence.Valid = evidence.Valid && a.stop != lddmm.WouldFold
	a.label(tile, evidence.Slit.smoothed(), area, evidence.Skew.Sigma)

	tile.Quality = Quality{
		Verdict: Measured, Stop: string(a.stop), TimeSteps: e.solver.Steps(), MinJacobian: field.MinJacobian(),
		Correlation: float32(e.channels.pairs[0].Correlation), Residual: evidence.residual(c),
	}
	a.still.Shift(field.Grid, float32(e.geometry.OffsetX), float32(e.geometry.OffsetY))
	tile.Quality.MIBefore, tile.Quality.MIAfter = e.information(a.still), e.information(field)
	tile.summarise()
}

// testify fills dst's evidence from its tile, and corrects both for keystone. told is the information near each
// node. It returns how many nodes make one independent value.
func (e *estimator) testify(dst *Result, habit Habit, told kernel.Plane, c *Calibration) (area float64) {
	tile, evidence := &dst.Tile, &dst.Evidence
	habit.Ground = max(cmp.Or(e.sides[1].sky.ground, e.sides[0].sky.ground), 0)
	evidence.Mirrored, evidence.Habit = tile.Mirrored, habit
	slit := newSlitFit(tile, told, &habit)
	evidence.Valid = slit.fit(evidence)
	e.unskew(tile, evidence, c)
	return slit.area
}

// residual returns the RMS distance between a tile's field and a calibration, or its own slit if that cannot serve.
func (e *Evidence) residual(c *Calibration) float32 {
	var apart float64
	if own := e.Slit.smoothed(); c.Known() && c.Mirrored == e.Mirrored {
		apart = slitDistance(&own.Terms, &c.Slit.Terms)
	}
	return float32(math.Hypot(e.Scatter*math.Sqrt2, apart))
}

// floorSigma is the error, in pixels, that interpolation and aliasing leave whatever the evidence.
const floorSigma = 0.01

// label sets each node's standard error and source. Far from any evidence the field is the slit's, and has
// that error too.
func (a *assessor) label(tile *Tile, slit Slit, area float64, skew float32) {
	const leastTold, unknownSigma = 0.2, 1.0
	sigma := tile.grid(tile.Sigma)
	for col := range sigma.W {
		_, ofSlit := slit.At(tile.nodeAcross(col))
		for row := range sigma.H {
			told := a.told.At(min(max(col, 1), sigma.W-2), min(max(row, 1), sigma.H-2))
			unseen := float32(ofSlit[0] / (1 + float64(told)*area*ofSlit[0]))
			s := sqrt(a.variance.At(col, row) + unseen + floorSigma*floorSigma + skew*skew)
			source := Unknown
			if told >= leastTold {
				source = Measured
			} else if s < unknownSigma {
				source = Calibrated
			}
			sigma.Row(row)[col], tile.Sources[row*sigma.W+col] = s, byte(source)
		}
	}
}

// information returns the mutual information of the first channel's two images, as a field aligns them.
func (e *estimator) information(field *lddmm.Field) float32 {
	fixed, a := e.match.Fixed, e.assessor
	w := vec.Pad(fixed.W)
	rows := min(len(a.values[0])/w, fixed.H)
	e.match.Warp.Set(field, e.finest)
	for k := range rows {
		y := (2*k + 1) * fixed.H / (2 * rows)
		vec.Fill(a.values[0][k*w:][:w], nan)
		copy(a.values[0][k*w:], fixed.Plane(0).Row(y))
		e.match.Warp.Row(a.values[1][k*w:], w, 1, e.match.Moving, y, e.channels.scratch)
	}
	return float32(kernel.MutualInformation(a.values[0][:rows*w], a.values[1][:rows*w]))
}
