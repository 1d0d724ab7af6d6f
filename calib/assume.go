package calib

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Assume gives a tile the calibration's field without looking at its lines, and records the reason. With
// no calibration the field is the displacement expected, and its standard error the range of the search.
func (t *Tracker) Assume(dst *Result, first, lines int, reason string) {
	tile, c, g := &dst.Tile, &t.carry.Calibration, &t.geometry
	tile.shape(first, lines, g.Fixed.Samples, lddmm.Spacing)
	tile.Mirrored, tile.Quality = c.Mirrored, Quality{Reason: reason, MinJacobian: 1}
	if c.Known() {
		tile.Quality.Verdict = Calibrated
		tile.setSlit(c)
	} else {
		vec.Fill(tile.Nodes[0], float32(g.OffsetX))
		vec.Fill(tile.Nodes[1], float32(g.OffsetY))
		vec.Fill(tile.Sigma, float32(max(t.options.MaxLag, t.options.MaxShift))/2)
	}
	for i := range tile.Sources {
		tile.Sources[i] = byte(tile.Quality.Verdict)
	}
	tile.summarise()
	dst.Evidence.Valid, dst.Reduce, dst.Solve = false, 0, 0
	dst.Carry.CopyFrom(&t.carry)
}

// setSlit gives every row of nodes the calibration's field. Its error includes the relief and jitter
// that measured tiles have had.
func (t *Tile) setSlit(c *Calibration) {
	columns := kernel.SplineNodes(t.Samples, t.Spacing)
	var p [SlitTerms]float64
	for col := range columns {
		kernel.LegendreNode(p[:], col, t.Spacing, t.Samples)
		_, variance := c.Slit.At(t.nodeAcross(col))
		for axis := range 2 {
			var d float64
			for k, term := range c.Slit.Terms[axis] {
				d += term * p[k]
			}
			t.Nodes[axis][col] = float32(d)
		}
		t.Sigma[col] = float32(math.Sqrt((variance[0]+variance[1])/2 + c.Scatter*c.Scatter + float64(c.Skew.Sigma*c.Skew.Sigma)))
	}
	for _, nodes := range [...][]float32{t.Nodes[0], t.Nodes[1], t.Sigma} {
		for at := columns; at < len(nodes); at += columns {
			copy(nodes[at:], nodes[:columns])
		}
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
