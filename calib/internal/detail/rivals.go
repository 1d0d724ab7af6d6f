package detail

import (
	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/rows"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

// A gradient sees a pixel or so, and cannot carry a step to where it belongs. So whole fields compete for each node: the
// field itself moved a little, and the field as its neighbours have it (Barnes et al. 2009; Lempitsky et al. 2010). The
// cost of each is what it leaves unexplained in the block around the node, which is one less the correlation:
//
//	Σ (m - f)² / Σ (m² + f²)

// A field explains a block about as well as another if it costs at most tie times as much. The winner of many rivals has
// fitted so much of the noise.
const tie = 1.35

// blockTaps weigh the nodes' own pixels around a node, and poolTaps the costs of the nodes around one.
var (
	blockTaps = []float32{0.3, 0.4, 0.3}
	poolTaps  = []float32{1, 1, 1, 1, 1, 1, 1}
)

// Rivals holds a contest between fields.
type Rivals struct {
	runner *rows.Runner[*Rivals]
	images compare.Aligned
	// fixed is that image as it is compared, and sums has the two sums of the cost for each node's own pixels.
	fixed, sums kernel.Stack
	// cost is that of the field in hand, and rivalCost that of the last rival. target is the one being found.
	cost, rivalCost kernel.Plane
	target          kernel.Plane
}

// NewRivals prepares for tiles of up to w samples.
func NewRivals(w int, team *kernel.Team) *Rivals {
	return &Rivals{runner: rows.NewRunner[*Rivals](rivalsScratch(w), team)}
}

func rivalsScratch(w int) int { return (2*lddmm.MaxChannels + 4) * kernel.Pitch(w) }

// RivalsValues returns about how many float32 values NewRivals takes, and at most how many Begin borrows.
func RivalsValues(w, h, workers int) (own, borrowed int64) {
	return int64(workers * rivalsScratch(w)), int64(kernel.Pitch(w)) * int64(h+2) * (lddmm.MaxChannels + 2)
}

// Begin takes the memory for a contest on some channels, and finds the cost of the field that is to be defended.
func (r *Rivals) Begin(arena *raster.Arena, channels *compare.Channels, field *record.Field) {
	f := channels.Fixed
	w, h := kernel.Half(f.W), kernel.Half(f.H)
	r.fixed, r.sums = arena.Stack(f.W, f.H, f.N), arena.Stack(w, h, 2)
	r.cost, r.rivalCost = arena.Plane(w, h), arena.Plane(w, h)
	r.images.Channels = *channels
	r.runner.Run(f.H, r, (*Rivals).loadRow)
	r.measure(r.cost, field)
}

// loadRow smooths the fixed image as sampling smooths the moving one. Squashing keeps one strong edge from deciding a block.
func (r *Rivals) loadRow(y int, scratch []float32) {
	r.images.Fixed.Smooth(r.fixed.Row(y), scratch, y, kernel.SplineTaps)
	r.images.Squash(r.fixed.Row(y), r.fixed.Pitch, scratch)
}

// measure sets the cost of a field at each node.
func (r *Rivals) measure(cost kernel.Plane, field *record.Field) {
	r.images, r.target = r.images.Under(field), cost
	r.runner.Run(r.sums.H, r, (*Rivals).sumRow)
	r.runner.Run(r.sums.H, r, (*Rivals).costRow)
}

// sumRow sums the pixels of a row of nodes. What is missing counts as flat, and so as unexplained.
func (r *Rivals) sumRow(row int, scratch []float32) {
	n, pitch := r.fixed.Stride(), r.fixed.Pitch
	unexplained, power := scratch[:pitch], scratch[pitch:2*pitch]
	moving, spare := scratch[2*pitch:][:n], scratch[2*pitch+n:]
	clear(scratch[:2*pitch+n])
	for y := Spacing * row; y < min(Spacing*(row+1), r.fixed.H); y++ {
		r.images.WarpRow(moving[kernel.Margin:], pitch, y, spare)
		r.images.Squash(moving, pitch, spare)
		for at := 0; at < n; at += pitch {
			f, m := r.fixed.Row(y)[at:][:pitch], moving[at:][:pitch]
			vec.AddProduct(power, f, f)
			vec.AddProduct(power, m, m)
			vec.AddScaled(m, -1, f)
			vec.AddProduct(unexplained, m, m)
		}
	}
	vec.Pairs(r.sums.Plane(0).Row(row), unexplained[kernel.Margin:])
	vec.Pairs(r.sums.Plane(1).Row(row), power[kernel.Margin:])
	r.sums.Extend(r.sums.Row(row))
}

func (r *Rivals) costRow(row int, scratch []float32) {
	blocks := scratch[:r.sums.Stride()]
	r.sums.Smooth(blocks, scratch[len(blocks):], row, blockTaps)
	// The addition, in units of a squashed pixel's power, keeps flat ground from matching at all.
	vec.Affine(blocks, 1, blocks, 0.01)
	vec.Div(r.target.Row(row), r.sums.Channel(blocks, 0), r.sums.Channel(blocks, 1))
}

// Bar is what a rival must do to take a node: cost less than a Share of the best so far, and less than Most.
type Bar struct{ Share, Most float32 }

// Challenge gives each node of dst a rival's displacement, where that clears the bar.
func (r *Rivals) Challenge(dst, rival *record.Field, bar Bar) {
	r.measure(r.rivalCost, rival)
	clears := func(i int) bool { return r.rivalCost.Pix[i] < min(bar.Share*r.cost.Pix[i], bar.Most) }
	r.eachNode(dst, func(node, i int) {
		if clears(i) {
			dst.Nodes[0][node], dst.Nodes[1][node] = rival.Nodes[0][node], rival.Nodes[1][node]
		}
	})
	for i, cost := range r.rivalCost.Pix {
		if clears(i) {
			r.cost.Pix[i] = cost
		}
	}
}

// eachNode visits the nodes of a field, with the index of the nearest that has a cost.
func (r *Rivals) eachNode(f *record.Field, visit func(node, i int)) {
	nodes := f.Plane(0)
	for row := range nodes.H {
		first := min(max(row-1, 0), r.cost.H-1) * r.cost.W
		for col := range nodes.W {
			visit(row*nodes.W+col, first+min(max(col-1, 0), r.cost.W-1))
		}
	}
}

// Yield gives a simpler field the nodes where it explains their surroundings about as well.
func (r *Rivals) Yield(dst, simpler *record.Field) {
	r.measure(r.rivalCost, simpler)
	// What the simpler field costs beyond a tie is pooled over a wider block than one node's, whose noise would decide.
	for row := range r.sums.H {
		vec.Linear(r.sums.Plane(0).Row(row), 1, r.rivalCost.Row(row), -tie, r.cost.Row(row), 0)
		r.sums.Extend(r.sums.Row(row))
	}
	r.runner.Run(r.sums.H, r, (*Rivals).poolRow)
	r.eachNode(dst, func(node, i int) {
		if r.rivalCost.Pix[i] <= 0 {
			dst.Nodes[0][node], dst.Nodes[1][node] = simpler.Nodes[0][node], simpler.Nodes[1][node]
		}
	})
}

func (r *Rivals) poolRow(row int, scratch []float32) {
	pooled := scratch[:r.sums.Pitch]
	r.sums.Down(scratch[len(pooled):][:len(pooled)], row, 0, poolTaps)
	kernel.Along(pooled, scratch[len(pooled):], poolTaps)
	copy(r.rivalCost.Row(row), pooled[kernel.Margin:])
}

// Doubt raises each node's variance to what a rival implies, where that explains the block about as well as the field.
func (r *Rivals) Doubt(variance []float32, field, rival *record.Field) {
	r.measure(r.rivalCost, rival)
	const likelihood = 0.3 // of a rival that ties, over the two axes
	r.eachNode(field, func(node, i int) {
		if r.rivalCost.Pix[i] <= tie*r.cost.Pix[i] {
			dx, dy := rival.Nodes[0][node]-field.Nodes[0][node], rival.Nodes[1][node]-field.Nodes[1][node]
			variance[node] = max(variance[node], likelihood*(dx*dx+dy*dy))
		}
	})
}

// Borrowed sets dst to a field whose nodes depart from a trend as those so many columns and rows further on do.
func Borrowed(dst, from, trend *record.Field, cols, rows int) {
	for axis := range 2 {
		out, nodes, base := dst.Plane(axis), from.Plane(axis), trend.Plane(axis)
		for row := range out.H {
			source := min(max(row+rows, 0), out.H-1)
			left, right := min(max(-cols, 0), out.W), max(min(out.W-cols, out.W), 0)
			copy(out.Row(row), nodes.Row(row))
			if left < right {
				vec.Linear(out.Row(row)[left:right], 1, nodes.Row(source)[left+cols:], -1, base.Row(source)[left+cols:], 0)
				vec.AddScaled(out.Row(row)[left:right], 1, base.Row(row)[left:])
			}
		}
	}
}

// Median gives each inner node of dst the median of the nine around it in src, which removes those that won by chance.
func Median(dst, src kernel.Plane) {
	median := func(a, b, c float32) float32 { return max(min(a, b), min(max(a, b), c)) }
	for row := 1; row < src.H-1; row++ {
		above, middle, below := src.Row(row-1), src.Row(row), src.Row(row+1)
		var lows, mids, highs [3]float32 // of the last three columns
		for col := range middle {
			a, b, c := above[col], middle[col], below[col]
			lows[col%3], mids[col%3], highs[col%3] = min(a, b, c), median(a, b, c), max(a, b, c)
			if col >= 2 {
				low, high := max(lows[0], lows[1], lows[2]), min(highs[0], highs[1], highs[2])
				dst.Set(col-1, row, median(low, median(mids[0], mids[1], mids[2]), high))
			}
		}
	}
}
