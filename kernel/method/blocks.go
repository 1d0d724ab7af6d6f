package method

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/distance"
	"github.com/hsregd/hsregd/kernel/internal/small"
	"github.com/hsregd/hsregd/kernel/raster"
)

const (
	// blockSide is the side of the blocks that are compared, in a level's pixels.
	blockSide = 16
	// agreeing is the significance from which a block counts as matched: for sharp detail, a correlation of about a half.
	agreeing = 5
)

// blocks holds, for each block of a level, how surely the images' fine detail correlates there and the squared
// error that the block suggests. A block with too few pixels, or no detail, has a significance of NaN.
type blocks struct {
	level                 int
	significance, squared kernel.Plane
}

func (r *run) newBlocks(level int) *blocks {
	a := r.arena
	var detail [2]raster.Image
	for side, im := range r.pyramid[level] {
		// Next to a border, even a ramp seems to have detail.
		detail[side] = raster.Image{Plane: a.Copy(im.Plane), Mask: a.Core(a.Core(im.Mask))}
		a.HighPass(detail[side].Plane, kernel.BinomialTaps)
		// Squashed, a few strong edges cannot make a block agree by chance.
		knee := max(2*distance.Eta(a, detail[side]), 1e-4)
		for i, v := range detail[side].Pix {
			detail[side].Pix[i] = v / float32(math.Sqrt(float64(v*v+knee*knee)))
		}
	}
	v := r.newView(level, detail)
	weight := a.Plane(v.fixed.W, v.fixed.H)
	v.place(r.result.Nodes)
	v.pull()
	v.overlap(weight)
	cols, rows := max((weight.W+blockSide/2)/blockSide, 1), max((weight.H+blockSide/2)/blockSide, 1)
	b := &blocks{level, a.Plane(cols, rows), a.Plane(cols, rows)}
	for row := range rows {
		for col := range cols {
			var s blockSums
			for y := row * weight.H / rows; y < (row+1)*weight.H/rows; y++ {
				for i := y*weight.W + col*weight.W/cols; i < y*weight.W+(col+1)*weight.W/cols; i++ {
					if weight.Pix[i] > 0 {
						s.add(float64(v.fixed.Pix[i]), float64(v.warped.Pix[i]), float64(v.warped.Slope[0].Pix[i]), float64(v.warped.Slope[1].Pix[i]))
					}
				}
			}
			b.significance.Pix[row*cols+col], b.squared.Pix[row*cols+col] = s.conclude(min(blockSide*blockSide, len(weight.Pix)) / 3)
		}
	}
	return b
}

// cover returns the share of the blocks that agree, and whether that is more than chance gives.
func (b *blocks) cover() (share float64, matched bool) {
	var agree, all int
	for _, c := range b.significance.Pix {
		if c >= 0 {
			all++
		}
		if c >= agreeing {
			agree++
		}
	}
	return float64(agree) / float64(max(all, 1)), agree > 0 && agree >= min(3+all/20, all)
}

// blockSums holds a block's products of the fixed detail f, the warped detail m, and m's slopes x and y.
type blockSums struct {
	n, ff, fm, mm  float64
	fx, fy, mx, my float64
	slopes         small.Symmetric
}

func (s *blockSums) add(f, m, x, y float64) {
	s.n, s.fm = s.n+1, s.fm+f*m
	s.ff, s.mm = s.ff+f*f, s.mm+m*m
	s.fx, s.fy = s.fx+f*x, s.fy+f*y
	s.mx, s.my = s.mx+m*x, s.my+m*y
	s.slopes = small.Symmetric{XX: s.slopes.XX + x*x, XY: s.slopes.XY + x*y, YY: s.slopes.YY + y*y}
}

// dependence is how many pixels of smoothed detail count as one independent pixel.
const dependence = 4

// conclude returns the block's significance, and its squared error along one axis.
//
// The significance is Fisher's z of the correlation. Smooth detail has fewer independent pixels, and agrees
// more easily by chance. The error has two parts: the shift that a least-squares fit still finds, which is
// what the transformation could not follow, and that fit's variance.
func (s *blockSums) conclude(leastPixels int) (significance, squared float32) {
	if s.n < float64(leastPixels) || min(s.ff, s.mm) < 1e-4*s.n {
		return float32(math.NaN()), 0
	}
	correlation, gain := math.Abs(s.fm)/math.Sqrt(s.ff*s.mm), s.fm/s.mm
	trace := s.slopes.XX + s.slopes.YY
	ridge := 0.01*trace + 1e-6
	normal := small.Symmetric{XX: s.slopes.XX + ridge, XY: s.slopes.XY, YY: s.slopes.YY + ridge}
	dx, dy := normal.Solve(s.fx/gain-s.mx, s.fy/gain-s.my)
	noise := dependence * s.ff * max(1-correlation*correlation, 0) / (s.n * gain * gain)
	squared = float32(dx*dx+dy*dy+noise*(normal.XX+normal.YY)/normal.Determinant()) / 2
	if !(squared < 1) {
		squared = 1 // a fit sees no further than a pixel
	}
	independent := s.n * trace / s.mm / (2 * dependence)
	return float32(math.Atanh(min(correlation, 0.999)) * math.Sqrt(independent)), squared
}

// Errors in a level's pixels: what two unlike images leave however well they seem to match, and the least
// that is claimed where they do not match at all.
const floorSigma, unseenSigma = 0.04, 0.5

// errors sets each node's standard error from the blocks around it, and from the mean of all where those are few.
func (b *blocks) errors(r *Result) {
	// mean returns the mean squared error of some blocks and of one more that has the prior's, and whether
	// any of them nearly agrees.
	mean := func(left, top, right, bottom int, prior float32) (squared, seen float32) {
		sum, count := prior, float32(1)
		for row := max(top, 0); row <= min(bottom, b.squared.H-1); row++ {
			for col := max(left, 0); col <= min(right, b.squared.W-1); col++ {
				z := b.significance.At(col, row)
				if z >= 0 {
					sum, count = sum+b.squared.At(col, row), count+1
				}
				if z >= 0.7*agreeing {
					seen = 1
				}
			}
		}
		return sum / count, seen
	}
	g := r.Grid
	overall, _ := mean(0, 0, b.squared.W, b.squared.H, 0.1)
	for row := range g.Rows {
		for col := range g.Cols {
			x := min(int(max(g.Place(col), 0))*b.squared.W/g.W, b.squared.W-1)
			y := min(int(max(g.Place(row), 0))*b.squared.H/g.H, b.squared.H-1)
			squared, seen := mean(x-1, y-1, x+1, y+1, overall)
			squared += floorSigma*floorSigma + (1-seen)*unseenSigma*unseenSigma
			r.Sigma.Set(col, row, float32(int(1)<<b.level)*float32(math.Sqrt(float64(squared))))
			r.Seen.Set(col, row, seen)
		}
	}
}
