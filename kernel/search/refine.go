package search

import (
	"image"
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/transform"
	"github.com/hsregd/hsregd/kernel/vec"
)

const (
	// The fixed image is cut into about maxCells cells, each of which is correlated at shifts of up to radius.
	maxCells    = 96
	radius      = 3
	surfaceSide = 2*radius + 1
	// leastCell is the least side of a cell at the finest level, in pixels.
	leastCell = 8
	// A scale or tilt costs up to departureCost of the score, and half that at departure. So it stays nominal where
	// the images leave it open, as on a small object.
	departureCost, departure = 0.015, 0.02
	// Refining may overstep the limits of scale and tilt by this much.
	limitSlack = 0.03
	// A refined peak that is distantRatio times behind the best is no rival, nor one that is hopelessRatio times before that.
	distantRatio, hopelessRatio = 1.5 * clearRatio, 5
)

// refinePeaks refines a.peaks from a level down to the finest, and drops the worse ones on the way.
func (a *Aligner) refinePeaks(top int) {
	defer a.arena.Release(a.arena.Mark())
	for i := range a.workers {
		a.workers[i].warped = a.arena.Stack(a.fixed[0].W+surfaceSide+vec.Lanes, a.fixed[0].H+surfaceSide, 2)
	}
	a.dropBehind(hopelessRatio)
	for a.level = top; a.level >= 0; a.level-- {
		a.team.Run((*refinement)(a), len(a.peaks))
		if len(a.peaks) == 1 {
			continue
		}
		sorted := a.peaks[:0]
		for _, peak := range a.peaks {
			sorted = a.insert(sorted, &peak, max(len(a.peaks)/2, maxRivals), a.level)
		}
		a.peaks = sorted
		a.dropBehind(distantRatio)
	}
}

// dropBehind drops the peaks, which are sorted, that the best one exceeds by more than a ratio.
func (a *Aligner) dropBehind(ratio float64) {
	for len(a.peaks) > 1 && a.peaks[0].merit() > ratio*a.peaks[len(a.peaks)-1].merit() {
		a.peaks = a.peaks[:len(a.peaks)-1]
	}
}

// refinement is the job of refining each peak at one level.
type refinement Aligner

func (job *refinement) Do(worker, part int) {
	const rounds = 3
	a := (*Aligner)(job)
	w, peak := &a.workers[worker], &a.peaks[part]
	at := rescale(peak.Affine, -a.level)
	var correction transform.Affine
	for range rounds {
		w.measure(a, at)
		var moved float64
		correction, moved = w.surfaces.climb(a, at)
		at = at.After(correction)
		if moved < radius-1.5 {
			break
		}
	}
	peak.Affine = rescale(at, a.level)
	w.surfaces.judge(peak, correction)
}

// surfaces holds each cell's correlation near an alignment.
type surfaces struct {
	count int
	// middles are the cells', and weights the standard deviations of their sums under chance.
	middles [maxCells][2]float64
	weights [maxCells]float64
	// sums are in standard deviations of their total under chance.
	// Their last row and column are spare: eight each way are the quickest to find.
	sums [maxCells][vec.Lanes * vec.Lanes]float32
}

// measure fills the surfaces for an alignment at the aligner's level.
func (w *worker) measure(a *Aligner, at transform.Affine) {
	fixed, s := &a.fixed[a.level], &w.surfaces
	w.warped.Shape(fixed.W+surfaceSide+vec.Lanes, fixed.H+surfaceSide, 2)
	bordered := at.After(transform.Affine{0: -radius, 3: -radius})
	for y := range w.warped.H {
		w.sampleRow(w.warped.Row(y)[kernel.Margin:], w.warped.Pitch, vec.Pad(w.warped.W), &a.moving[a.level], bordered, y)
	}
	cols, rows := cellGrid(a.fixed[0].W, a.fixed[0].H)
	s.count = cols * rows
	var variance float64
	for i := range s.count {
		col, row := i%cols, i/cols
		cell := image.Rect(col*fixed.W/cols, row*fixed.H/rows, (col+1)*fixed.W/cols, (row+1)*fixed.H/rows)
		s.middles[i] = [2]float64{float64(cell.Min.X+cell.Max.X-1) / 2, float64(cell.Min.Y+cell.Max.Y-1) / 2}
		s.sums[i], s.weights[i] = [len(s.sums[i])]float32{}, 0
		product := energy(fixed, cell) * energy(&w.warped, cell.Add(image.Pt(radius, radius)))
		if product > 0 {
			Correlate(kernel.Plane{Pix: s.sums[i][:], W: surfaceSide, H: vec.Lanes, Stride: vec.Lanes}, fixed, &w.warped, cell)
			s.weights[i] = math.Sqrt(float64(product) / float64(2*cell.Dx()*cell.Dy()))
			variance += s.weights[i] * s.weights[i]
		}
	}
	for i := range s.count {
		vec.Affine(s.sums[i][:], float32(1/math.Sqrt(variance+1e-30)), s.sums[i][:], 0)
	}
}

// cellGrid returns how many nearly square cells an image is cut into, each way.
func cellGrid(w, h int) (cols, rows int) {
	side := max(math.Sqrt(float64(w)*float64(h)/maxCells), leastCell)
	cols = min(max(int(float64(w)/side), 1), maxCells)
	return cols, min(max(int(float64(h)/side), 1), maxCells/cols)
}

// at returns a cell's sum under a small correction, by Catmull-Rom interpolation. Beyond the surface it is that at
// the surface's edge.
func (s *surfaces) at(cell int, correction *transform.Affine) (sum float32) {
	dx, dy := correction.At(s.middles[cell][0], s.middles[cell][1])
	var across, down [4]float32
	left, top := catmullRom(&across, float32(dx)), catmullRom(&down, float32(dy))
	for j, weight := range &down {
		v := s.sums[cell][(top+j)*vec.Lanes+left:][:4]
		sum += weight * (across[0]*v[0] + across[1]*v[1] + across[2]*v[2] + across[3]*v[3])
	}
	return sum
}

// catmullRom sets the weights for a shift along one axis of a surface, and returns the index of the first.
func catmullRom(weights *[4]float32, shift float32) (first int) {
	const least, most = 1, 2*radius - 1.001
	place := shift + radius
	if !(place >= least) {
		place = least
	} else if place > most {
		place = most
	}
	whole := int(place)
	t := place - float32(whole)
	u := 1 - t
	weights[0], weights[3] = -t*u*u/2, -u*t*t/2
	weights[1], weights[2] = 1+t*t*(1.5*t-2.5), 1+u*u*(1.5*u-2.5)
	return whole - 1
}

// objective returns the score of an alignment after a correction, less its costs. It is -Inf outside the limits.
func (s *surfaces) objective(a *Aligner, at, correction transform.Affine) float64 {
	total, l := rescale(at.After(correction), a.level), &a.limits
	scaleX, scaleY := math.Log(math.Abs(1+total[1])), math.Log(math.Abs(1+total[5]))
	tilt, lean := total[4]/(1+total[5]), total[2]/(1+total[1])
	x, y := a.middle()
	dx, dy := total.At(x, y)
	slack := float64(int(1)<<a.level) - 0.5
	if max(scaleX, -scaleX, scaleY, -scaleY) > l.Scale+limitSlack || max(tilt, -tilt, lean, -lean) > l.Tilt+limitSlack ||
		!allows(x+dx, x, l.X, l.ReachX+slack, l.MirrorAbout, total[1] < -1) ||
		!allows(y+dy, y, l.Y, l.ReachY+slack, l.ReverseAbout, total[5] < -1) {
		return math.Inf(-1)
	}
	var score, cost float64
	for cell := range s.count {
		if s.weights[cell] > 0 {
			score += float64(s.at(cell, &correction))
		}
	}
	for _, v := range [...]float64{scaleX, scaleY, tilt, lean} {
		cost += departureCost * math.Abs(v) / (math.Abs(v) + departure)
	}
	return score - cost*math.Abs(score)
}

// climb finds the correction with the best objective by compass search (Kolda, Lewis and Torczon 2003). It also
// returns how far that moves a corner of the image, in pixels.
func (s *surfaces) climb(a *Aligner, at transform.Affine) (correction transform.Affine, moved float64) {
	const longest, shortest, patience = 1, 0.12, 6 // steps in pixels, and sweeps at each
	fixed := &a.fixed[a.level]
	// Scales and tilts pivot about the edges' centre of weight, so that they leave the shift alone.
	var total, pivotX, pivotY float64
	for cell, weight := range s.weights[:s.count] {
		total += weight * weight
		pivotX += weight * weight * s.middles[cell][0]
		pivotY += weight * weight * s.middles[cell][1]
	}
	pivotX, pivotY = pivotX/(total+1e-30), pivotY/(total+1e-30)
	perX, perY := 2/float64(fixed.W), 2/float64(fixed.H)
	moves := [3][3]float64{{1, 0, 0}, {-pivotX * perX, perX, 0}, {-pivotY * perY, 0, perY}}
	best := s.objective(a, at, correction)
	for step := float64(longest); step > shortest; step /= 2 {
		for sweep, improved := 0, true; improved && sweep < patience; sweep++ {
			improved = false
			for i := range 12 {
				trial := correction
				for k, v := range moves[i/4] {
					trial[3*(i/2%2)+k] += step * v * float64(1-i%2*2)
				}
				if value := s.objective(a, at, trial); value > best {
					correction, best = trial, value
					improved = true
				}
			}
		}
	}
	for corner := range 4 {
		dx, dy := correction.At(float64(corner%2*fixed.W), float64(corner/2*fixed.H))
		moved = max(moved, dx, -dx, dy, -dy)
	}
	return correction, moved
}

// judge scores an alignment after a correction. The coarser level's score counts too, for half as much: two
// unlike images may share little of their finest detail.
func (s *surfaces) judge(dst *Alignment, correction transform.Affine) {
	var fitting, total float64
	dst.Score = 0
	for cell, weight := range s.weights[:s.count] {
		sum := s.at(cell, &correction)
		dst.cells[cell] = (2*sum + dst.cells[cell]) / 3
		dst.Score += float64(dst.cells[cell])
		var highest float32
		for i, v := range s.sums[cell][:surfaceSide*vec.Lanes] {
			if i%vec.Lanes < surfaceSide {
				highest = max(highest, v)
			}
		}
		total += weight * weight
		if sum > 0.7*highest {
			fitting += weight * weight
		}
	}
	dst.Fit = max(dst.Fit, fitting/(total+1e-30))
}
