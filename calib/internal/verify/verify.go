// Package verify judges a field without knowing which method found it, and gives each of its nodes a source and a
// standard error.
//
// It aligns the images by the field, and matches a small window around each corner of a grid of cells afresh, with no
// prior and no neighbours. A window of n independent pixels agrees if its correlation r is beyond chance, by Fisher's z:
//
//	atanh(r)·√n ≥ agreeingZ
//
// It then tells -n·ln(1 - r²)/2 nats for the field, and one step of Lucas and Kanade (1981) says how far it lies off.
package verify

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/moments"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

const (
	// A window agrees if its correlation is agreeingZ standard deviations above chance, and is at least
	// agreeingShare of the tile's. A faint match is looked for in windows of up to widestReach cells each way.
	agreeingZ, agreeingShare, widestReach = 3.5, 0.4, 4
	// A window tells both directions if its weaker one has leastRoundness of the other's information.
	leastRoundness = 0.1
	// It disagrees, whatever the rest shows, if leastOutliers of its four cells do. That finds small raised things.
	leastOutliers = 2
	// A window is astray if it lies astrayPixels, of a level, off the field.
	astrayPixels = 0.5
	// coarserLevels is how many levels above the finest a sure start is verified at, if the finest shows no match.
	coarserLevels = 2
)

// finding is what a window shows.
type finding uint8

const (
	outside   finding = iota // the detectors do not overlap
	plain                    // a detector has no texture
	clouded                  // it does not agree, and is bright enough to be the cloud that a mask is for
	disagrees                // both have texture, and it does not agree
	agrees
)

// window is one corner's result. Lengths are in full-size pixels.
type window struct {
	finding finding
	reach   uint8 // in cells each way
	// dx and dy are the displacement that the field lacks, and variance is that of each, from noise.
	dx, dy, variance float32
	correlation      float32
	// unlikeness is the variance that the shift would have if the window were one independent value.
	unlikeness float32
	// blue is the darkest blue around it, and pinned is set if it tells both directions, as an edge alone does not.
	blue   float32
	pinned bool
}

// Report is what is found of one solution.
type Report struct {
	record.Score
	// Solution is the one that is checked. The report only reads it.
	Solution *record.Solution
	// Rival is the distance, in pixels, to another field that is as good, or zero.
	Rival float64
	// MIBefore and MIAfter are the mutual information, in bits, without and with the field.
	MIBefore, MIAfter float32

	cols, rows int
	windows    []window
	// grain is how many pixels make one independent value.
	grain float64
	// rivalled has, for each window, the distance to another solution that matches as well there, in pixels.
	rivalled []float32
	// cloudSeen is the greatest share of a rival that was cloud.
	cloudSeen float64
	// misfit is the variance that verification adds at each corner of its cells, in px^2, and spread is scratch.
	misfit kernel.Plane
	spread []float32
}

// NewReport prepares for a solution of tiles up to a size.
func NewReport(of *record.Solution, largest record.Span) *Report {
	cols, rows := compare.CellCount(largest.Samples)+1, compare.CellCount(largest.Lines)+1
	return &Report{Solution: of, windows: make([]window, cols*rows), misfit: kernel.NewPlane(cols, rows), rivalled: make([]float32, cols*rows), spread: make([]float32, cols*rows)}
}

// Verifier holds the memory for one check after another.
type Verifier struct {
	plan   *record.Plan
	arena  *raster.Arena
	cells  compare.Cells
	afresh *afresh
	// rigid is a field without any bending, and scratch holds a sample of both images and two rows.
	rigid   record.Field
	scratch []float32
}

// New prepares for a pass. Check borrows from the arena.
func New(p *record.Plan, arena *raster.Arena) *Verifier {
	v := &Verifier{plan: p, arena: arena, cells: compare.NewCells(p.Fixed.Samples, p.TileLines), afresh: newAfresh()}
	v.rigid.Shape(p.LargestTile(), lddmm.Spacing)
	v.scratch = make([]float32, scratchValues(p))
	return v
}

func scratchValues(p *record.Plan) int { return 2*informationPixels + 4*kernel.Pitch(p.Fixed.Samples) }

// Values returns about how many float32 values New and two reports take, and at most how many Check borrows beside the
// finest channels.
func Values(p *record.Plan) (own, borrowed int64) {
	const each = moments.Rows + 2*7 + 4 // a cell's sums, its window in both reports, and its node
	cells := int64(compare.CellCount(p.Fixed.Samples)+1) * int64(compare.CellCount(p.TileLines)+1)
	return each*cells + int64(scratchValues(p)), scene.FilterValues(p, p.Finest()+1) * 5 / 4
}

// Check fills a report on its solution. match is what the solver has made already. It returns the match that the
// report rests on, which stays borrowed from the arena.
func (v *Verifier) Check(r *Report, s *scene.Scene, match scene.Match) scene.Match {
	field := &r.Solution.Field
	r.Cover, r.Rival, r.cloudSeen = 0, 0, 0
	clear(r.rivalled)
	for level := s.Finest; r.Cover == 0 && level <= min(s.Finest+coarserLevels, s.Coarsest); level++ {
		if level > s.Finest && (!r.Solution.From.Sure || !s.Textured()) {
			break
		}
		if match.Fixed == nil || level > s.Finest {
			channels, alike := s.Filter(level, level == s.Finest).Channels(field)
			match = scene.Match{Channels: channels}
			if !alike {
				continue
			}
		}
		v.Recheck(r, s, match)
		if !v.beyondChance(r, s, &match.Channels) {
			r.Cover = 0
		}
	}
	return match
}

// Recheck matches the windows of a solution that is known to be no chance.
func (v *Verifier) Recheck(r *Report, s *scene.Scene, match scene.Match) {
	if match.Cells == nil {
		match.Cells = &v.cells
		s.Comparison().Sum(match.Cells, nil, match.Under(&r.Solution.Field))
	}
	r.checkWindows(s, match.Cells, match.Level, v.grain(match.Fixed.Plane(0)))
}

// grain returns about how many pixels of an image make one independent value, up to a limit. For the
// correlation ρ between neighbours that is 1 + 2Σρ²ᵏ = (1+ρ²)/(1-ρ²) along each axis (Bartlett 1935).
func (v *Verifier) grain(image kernel.Plane) float64 {
	const most = 25
	row, valid := v.scratch[:image.W], v.scratch[image.W:2*image.W]
	var next, own float32
	for y := 0; y < image.H; y += 1 + image.H/32 {
		copy(row, image.Row(y))
		vec.Mask(row, valid)
		next += vec.Dot(row[1:], row)
		own += vec.Dot(row, row)
	}
	r := float64(max(next/(own+1e-30), 0))
	each := (1 + r*r) / (1 - r*r)
	return min(each*each, most)
}

// checkWindows matches each window of some cells.
func (r *Report) checkWindows(s *scene.Scene, cells *compare.Cells, level int, grain float64) {
	r.Score, r.grain = record.Score{Level: level}, grain
	r.cols, r.rows = cells.W+1, cells.H+1
	r.windows = r.windows[:r.cols*r.rows]
	r.Correlation = cells.Correlation()
	var agreeing, disagreeing int
	haze := s.Sky().Haze
	for row := range r.rows {
		for col := range r.cols {
			w, independent := r.checkWindow(s, cells, col, row)
			x, y := r.corner(col, row)
			w.blue = s.BlueAt(&r.Solution.Field, x, y)
			if w.finding == disagrees && s.Masked() && w.blue > haze {
				w.finding = clouded
			}
			r.windows[row*r.cols+col] = w
			if w.finding == agrees {
				if w.dx*w.dx+w.dy*w.dy > astrayPixels*astrayPixels*float32(int(1)<<(2*level))+4*w.variance {
					r.Astray++
				}
				// Each pixel lies in so many windows of this size.
				independent /= 4 * float64(w.reach) * float64(w.reach)
				r.Nats += independent * gaussianNats(float64(w.correlation))
			}
		}
	}
	for axis, n := range [2]int{r.rows, r.cols} {
		for i := range n {
			counts := r.count(axis, i)
			if broken(counts) {
				r.Broken[axis]++
			}
			agreeing += counts[agrees] * axis
			disagreeing += counts[disagrees] * axis
		}
	}
	r.Agreeing = agreeing
	r.Cover = float64(agreeing) / float64(max(agreeing+disagreeing, 1))
}

// count returns how many windows have each finding in a row, for axis 0, or in a column.
func (r *Report) count(axis, i int) (counts [agrees + 1]int) {
	first, step, n := i*r.cols, 1, r.cols
	if axis == 1 {
		first, step, n = i, r.cols, r.rows
	}
	for k := range n {
		counts[r.windows[first+k*step].finding]++
	}
	return counts
}

// broken reports whether a row or a column of windows mostly disagrees.
func broken(counts [agrees + 1]int) bool {
	return counts[disagrees] > 2*counts[agrees] && 3*counts[disagrees] > counts[outside]+counts[plain]+counts[clouded]+counts[agrees]
}

// gaussianNats returns the mutual information of two normal variables with a correlation r: -ln(1 - r²)/2.
func gaussianNats(r float64) float64 { return -math.Log(1-min(r*r, 0.999)) / 2 }

// checkWindow matches the smallest window around a corner that is large enough to tell. It also returns how many
// independent values that has.
func (r *Report) checkWindow(s *scene.Scene, cells *compare.Cells, col, row int) (w window, independent float64) {
	const leastPixels = compare.CellSide * compare.CellSide / 3
	pixel := float64(int(1) << r.Level)
	if cells.Outliers(col, row, agreeingShare*r.Correlation) >= leastOutliers {
		return window{finding: disagrees}, 0
	}
	for reach := 1; reach <= widestReach; reach *= 2 {
		sums := cells.Window(col, row, reach)
		if sums[moments.Count] < leastPixels {
			return w, 0
		}
		correlation := sums.Correlation()
		independent = float64(sums[moments.Count]) / r.grain
		// Fisher's z of a correlation has the standard deviation 1/√n.
		if correlation >= agreeingShare*r.Correlation && math.Atanh(min(correlation, 0.999))*math.Sqrt(independent) >= agreeingZ {
			dx, dy, variance := sums.Shift()
			return window{
				finding: agrees, reach: uint8(reach),
				dx: float32(dx * pixel), dy: float32(dy * pixel), variance: float32(variance * r.grain * pixel * pixel),
				correlation: float32(correlation), unlikeness: float32(variance * r.grain * independent * pixel * pixel), pinned: sums.Roundness() >= leastRoundness,
			}, independent
		}
		if r.Correlation*math.Sqrt(independent) >= 2*agreeingZ {
			break // a window this large would have shown the tile's usual match
		}
	}
	w.finding = plain
	if x, y := r.corner(col, row); s.TexturedAt(&r.Solution.Field, x, y) {
		w.finding = disagrees
	}
	return w, 0
}

// corner returns the tile's pixel at a corner of the verification's cells.
func (r *Report) corner(col, row int) (x, y int) {
	side := compare.CellSide << r.Level
	return min(col*side, r.Solution.Field.Samples-1), min(row*side, r.Solution.Field.Lines-1)
}
