package calib

import (
	"cmp"
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/linalg"
	"github.com/hsregd/hsregd/kernel/vec"
)

// assessor holds what is needed to judge a solution.
type assessor struct {
	stop lddmm.Stop
	// skew is the variance that errors of keystone leave in the whole field.
	// after is the calibration with the tile's keystone.
	after Calibration
	skew  float32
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
	evidence.Mirrored = s.mirrored
	evidence.Habit = Habit{Relief: relief.Sigma, ReliefLength: relief.Length, Jitter: jitter.Sigma, JitterLength: jitter.Length, Noise: noise}
	evidence.Habit.Ground = max(cmp.Or(e.sides[1].sky.ground, e.sides[0].sky.ground), 0)
	evidence.Valid = a.fitSlit(evidence, tile) && a.stop != lddmm.WouldFold
	a.skew = e.unskew(tile, evidence, c)
	a.label(tile, evidence)

	tile.Quality = Quality{
		Verdict: Measured, Stop: string(a.stop), TimeSteps: e.solver.Steps(), MinJacobian: field.MinJacobian(),
		Correlation: float32(e.channels.pairs[0].Correlation), Residual: float32(evidence.Scatter * math.Sqrt2),
	}
	a.still.Shift(field.Grid, float32(e.geometry.OffsetX), float32(e.geometry.OffsetY))
	tile.Quality.MIBefore, tile.Quality.MIAfter = e.information(a.still), e.information(field)
	if c.Known() && c.Mirrored == s.mirrored {
		tile.Quality.Residual = float32(math.Hypot(evidence.Scatter*math.Sqrt2, slitDistance(&evidence.Slit.Terms, &c.Slit.Terms)))
	}
	tile.summarise()
}

var skewGain = knob("skew", 1)
var floorSigma = knob("sfloor", 0.01)
var ownGain = knob("own", 1)

// label sets each node's standard error and source. Far from any evidence the field is the slit's, and has
// that error too.
func (a *assessor) label(tile *Tile, evidence *Evidence) {
	const leastTold, unknownSigma = 0.2, 1.0
	sigma, area := tile.grid(tile.Sigma), a.area(&evidence.Habit)
	for col := range sigma.W {
		_, ofSlit := evidence.Slit.At(tile.nodeAcross(col))
		for row := range sigma.H {
			told := a.told.At(min(max(col, 1), sigma.W-2), min(max(row, 1), sigma.H-2))
			unseen := float32(ofSlit[0] / (1 + float64(told)*area*ofSlit[0]))
			s := float32(math.Sqrt(float64(ownGain*a.variance.At(col, row) + unseen + floorSigma*floorSigma + skewGain*a.skew)))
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

// area returns how many nodes lie within the relief's length of each other, and so are not independent.
func (a *assessor) area(h *Habit) float64 {
	return min(2*math.Pi*float64(h.ReliefLength*h.ReliefLength)/(lddmm.Spacing*lddmm.Spacing), float64(a.told.W*a.told.H)/4)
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

// fitSlit finds the part of a tile's field that is the same on every line, and how well the tile tells
// the instrument's own from relief and jitter. It reports whether it could.
func (a *assessor) fitSlit(e *Evidence, tile *Tile) bool {
	const n = SlitTerms
	h := &e.Habit
	area := a.area(h)
	relief := float64(h.Relief*h.Relief + floorSigma*floorSigma)
	var normal [n * n]float64
	var p [n]float64
	var right [2][n]float64
	weight := func(col, row int) float64 {
		told := float64(a.told.At(col, row)) * area
		return told / (1 + told*relief) / area
	}
	value := func(axis, col, row int) float64 {
		return float64(tile.Nodes[axis][row*a.told.W+col] + tile.Jitter[axis][min((row-1)*tile.Spacing, tile.Lines-1)])
	}
	lastCol, lastRow := (tile.Samples-1+tile.Spacing/2)/tile.Spacing+1, (tile.Lines-1+tile.Spacing/2)/tile.Spacing+1
	for col := 1; col <= lastCol; col++ {
		var w float64
		var sums [2]float64
		for row := 1; row <= lastRow; row++ {
			wi := weight(col, row)
			w, sums[0], sums[1] = w+wi, sums[0]+wi*value(0, col, row), sums[1]+wi*value(1, col, row)
		}
		kernel.LegendreNode(p[:], col, tile.Spacing, tile.Samples)
		for i := range n {
			right[0][i] += p[i] * sums[0]
			right[1][i] += p[i] * sums[1]
			for j := range n {
				normal[i*n+j] += w * p[i] * p[j]
			}
		}
	}
	for i, spread := range [n]float64{1000, 100, 3, 0.3, 0.3} {
		normal[i*n+i] += 1 / (spread * spread)
	}
	if !linalg.Invert(e.Slit.Covariance[0][:], normal[:], n) {
		return false
	}
	e.Slit.Covariance[0][0] += float64(h.Jitter*h.Jitter) * min(2.5*float64(h.JitterLength)/float64(tile.Lines), 1)
	e.Slit.Covariance[1] = e.Slit.Covariance[0]
	var squares, total float64
	for axis := range 2 {
		linalg.Solve(normal[:], right[axis][:])
		e.Slit.Terms[axis] = right[axis]
		for col := 1; col <= lastCol; col++ {
			kernel.LegendreNode(p[:], col, tile.Spacing, tile.Samples)
			var slit float64
			for i, term := range right[axis] {
				slit += term * p[i]
			}
			for row := 1; row <= lastRow; row++ {
				off, w := value(axis, col, row)-slit, weight(col, row)
				squares, total = squares+w*off*off, total+w
			}
		}
	}
	e.Scatter = math.Sqrt(squares / (total + 1e-30))
	return true
}
