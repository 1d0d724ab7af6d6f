package verify

import (
	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/vec"
)

// This file turns a verification into standard errors, sources and flags.

const (
	// unknownSigma is the standard error, in pixels, from which a node that was not measured is unknown.
	unknownSigma = 1.0
	// mostMisfit is as far as one step of Lucas and Kanade sees, in a level's pixels.
	mostMisfit = 1.0
	// A window's shift counts as misfit beyond noiseAllowance times the variance that its noise explains.
	noiseAllowance = 2
	// unlikeShare of what differs between a window's two images is taken to look like a shift.
	unlikeShare = 0.07
	// unseenGrowth is the variance, in a level's px^2, that a field gains with each cell of distance from evidence.
	unseenGrowth = 0.003
	// lostVariance, in px^2, is that of a field that nothing nearby vouches for: it may lie anywhere in the search's reach.
	lostVariance = afreshReach * afreshReach / 3
	// informationPixels is how many the mutual information is estimated from.
	informationPixels = 4096
	// keptWindows is about how many windows a tile keeps for people to look at.
	keptWindows = 48
)

// Assess adds what is needed only of the best solution, given the channels that Check returned.
func (v *Verifier) Assess(r *Report, channels *compare.Channels) {
	r.measureMisfit()
	r.loseBroken()
	for i, distance := range r.rivalled[:len(r.windows)] {
		r.misfit.Pix[i] = max(r.misfit.Pix[i], distance*distance/2)
	}
	r.MIAfter = v.mutualInformation(channels.Under(&r.Solution.Field))
	v.searchAfresh(r, channels)
	// This is zero if the frame in hand lies so far off that nothing of it is in place.
	v.rigid.Shape(r.Solution.Field.Span, lddmm.Spacing)
	r.MIBefore = v.mutualInformation(channels.Under(&v.rigid))
}

// loseBroken gives up the field on the rows and columns that mostly disagree. Lines can slip, and modules step, by any
// distance, so their neighbours say nothing of them.
func (r *Report) loseBroken() {
	const leastRun = 3 // one edge that runs the whole way can break two
	for axis, n := range [2]int{r.rows, r.cols} {
		run := 0 // of those that mostly disagree
		for i := range n + 1 {
			if i < n && broken(r.count(axis, i)) {
				run++
				continue
			}
			for k := 0; k < run*len(r.windows)/n && run >= leastRun; k++ {
				at, along := i-1-k%run, k/run
				r.misfit.Pix[[2]int{at*r.cols + along, along*r.cols + at}[axis]] = lostVariance
			}
			run = 0
		}
	}
}

// mutualInformation returns that of the first channel's two images, in bits.
func (v *Verifier) mutualInformation(images compare.Aligned) float32 {
	fixed, moving := images.Fixed, images.Moving
	w := vec.Pad(fixed.W)
	rows := min(max(informationPixels/w, 1), fixed.H)
	a, b := v.scratch[:rows*w], v.scratch[rows*w:2*rows*w]
	vec.Fill(a, stat.NaN)
	for k := range rows {
		y := (2*k + 1) * fixed.H / (2 * rows)
		copy(a[k*w:], fixed.Plane(0).Row(y))
		xs, ys := images.Warp.Places(y, v.scratch[2*rows*w:])
		moving.Sample(b[k*w:], w, 1, xs, ys)
	}
	return float32(kernel.MutualInformation(a, b))
}

// measureMisfit sets each corner's variance beyond the solver's own: by how much the windows around it lie further
// off the field than their noise explains.
func (r *Report) measureMisfit() {
	r.misfit = r.misfit.Resized(r.cols, r.rows)
	pixel := float32(int(1) << r.Level)
	excess := func(w *window) float32 {
		return min((w.dx*w.dx+w.dy*w.dy)/2, mostMisfit*mostMisfit*pixel*pixel) - noiseAllowance*w.variance
	}
	for i := range r.windows {
		var sum, count float32
		for j := range 9 {
			col, row := i%r.cols+j%3-1, i/r.cols+j/3-1
			if min(col, row) >= 0 && col < r.cols && row < r.rows && r.windows[row*r.cols+col].finding == agrees {
				sum += excess(&r.windows[row*r.cols+col])
				count++
			}
		}
		r.misfit.Pix[i] = max(sum, 0) / max(count, 1)
		if w := &r.windows[i]; w.finding == agrees {
			// What the detectors do not share can look like a shift, and no number of pixels averages that away.
			r.misfit.Pix[i] += unlikeShare * unlikeShare * w.unlikeness
		}
	}
}

// Labels has a standard error, a source and flags for each node of a field.
type Labels struct {
	Sigma          []float32
	Sources, Flags []byte
}

// Doubt is what else is known of a field's error.
type Doubt struct {
	// Slit has the variance of the slit at each column of nodes. Far from any texture the field is the slit's, and has
	// that error too. Area is how many nodes make one independent value.
	Slit []float64
	Area float64
	// Bias is the error that keystone and blur leave, in pixels.
	Bias float32
	// History is the field that the instrument's earlier tiles expect, or nil. Nothing under cloud contradicts it, so the
	// error there is at most its own and the distance from it.
	History *record.Solution
}

// Label fills dst for the nodes of a field, which is the solution's or a small correction of it. It returns the mean
// standard error, with zero on flat ground, where an error changes no spectrum.
func (r *Report) Label(dst Labels, field *record.Field, s *scene.Scene, doubt Doubt) (textureSigma float32) {
	r.spreadMisfit()
	shared := record.FloorSigma*record.FloorSigma + doubt.Bias*doubt.Bias
	for i := range dst.Sigma {
		ofSlit := doubt.Slit[i%len(doubt.Slit)]
		x, y := field.PixelNear(i%len(doubt.Slit), i/len(doubt.Slit))
		corner, solved := r.nearestCorner(x, y), r.Solution.NodeAt(x, y)
		unseen := float32(ofSlit / (1 + r.Information(x, y)*doubt.Area*ofSlit))
		variance := r.Solution.Variance.Pix[solved] + unseen + r.misfit.Pix[corner] + shared
		if len(r.Solution.Doubt) > 0 {
			variance += r.Solution.Doubt[i]
		}
		dst.Sources[i], dst.Flags[i] = record.Unknown, 0
		switch found := r.windows[corner].finding; {
		case found == clouded, s.Masked() && s.SuspectAt(field, x, y):
			dst.Flags[i] = record.Clouded
			if h := doubt.History; h != nil {
				own, expected := field.Near(x, y), h.Field.Near(x, y)
				dx, dy := own[0]-expected[0], own[1]-expected[1]
				variance = min(variance, h.Variance.Pix[solved]+dx*dx+dy*dy+shared)
			}
		case found == disagrees, (found == plain || r.windows[corner].reach > 1) && r.amidDisagreement(corner):
			dst.Flags[i] = record.Mismatched
		case found == agrees:
			dst.Sources[i] = record.Measured
		}
		dst.Sigma[i] = stat.Sqrt(variance)
		if dst.Sources[i] != record.Measured && dst.Sigma[i] < unknownSigma {
			dst.Sources[i] = record.Calibrated
		}
		if inside := i == field.NodeNear(x, y); inside && (dst.Flags[i] != 0 || r.windows[corner].finding == agrees) {
			textureSigma += dst.Sigma[i]
		}
	}
	return textureSigma * float32(field.Spacing*field.Spacing) / float32((field.Samples+field.Spacing)*(field.Lines+field.Spacing))
}

// amidDisagreement reports whether a third of the textured windows around one disagree. A window that is plain, or
// agrees only once it is widened, has its neighbours' field, and so is no better than theirs.
func (r *Report) amidDisagreement(window int) bool {
	const reach = 3 // cells
	var counts [agrees + 1]int
	for row := max(window/r.cols-reach, 0); row <= min(window/r.cols+reach, r.rows-1); row++ {
		for col := max(window%r.cols-reach, 0); col <= min(window%r.cols+reach, r.cols-1); col++ {
			counts[r.windows[row*r.cols+col].finding]++
		}
	}
	return 2*counts[disagrees] > counts[agrees]
}

// Information returns the Fisher information at the solver's node that is nearest to a pixel, in 1/px^2. It is zero
// where the images were not found to agree.
func (r *Report) Information(x, y int) float64 {
	s := r.Solution
	x, y = (x+s.Spacing/2)/s.Spacing*s.Spacing, (y+s.Spacing/2)/s.Spacing*s.Spacing
	if r.windows[r.nearestCorner(x, y)].finding != agrees {
		return 0
	}
	return float64(s.Information.Pix[s.NodeAt(x, y)])
}

// spreadMisfit gives each corner that is not pinned at least the error of its nearest that is, and more with the
// distance. It is a chamfer distance transform (Borgefors 1986) of the variance.
func (r *Report) spreadMisfit() {
	growth := unseenGrowth * float32(int(1)<<(2*r.Level))
	spread := r.spread[:len(r.windows)]
	for i, w := range r.windows {
		spread[i] = lostVariance
		if w.pinned {
			spread[i] = r.misfit.Pix[i]
		}
	}
	for _, way := range [...]int{1, -1} {
		for k := range spread {
			i := k
			if way < 0 {
				i = len(spread) - 1 - k
			}
			col, row := i%r.cols-way, i/r.cols-way
			if !r.windows[i].pinned && col >= 0 && col < r.cols {
				spread[i] = min(spread[i], spread[i-way]+growth)
			}
			if !r.windows[i].pinned && row >= 0 && row < r.rows {
				spread[i] = min(spread[i], spread[i-way*r.cols]+growth)
			}
		}
	}
	for i, v := range spread {
		r.misfit.Pix[i] = max(r.misfit.Pix[i], v)
	}
}

// nearestCorner returns the index of the window that is nearest to a pixel.
func (r *Report) nearestCorner(x, y int) int {
	side := compare.CellSide << r.Level
	return min((y+side/2)/side, r.rows-1)*r.cols + min((x+side/2)/side, r.cols-1)
}

// Window is one that was matched afresh. It is calib.Window.
type Window struct {
	Sample, Line  int
	DX, DY, Sigma float32
}

// Summary has the figures of calib.Quality that verification gives.
type Summary struct{ Agreement, Mismatch, Misfit, Predicted float32 }

// Summarise sums up the windows, and gives keep an even sample of those that agree.
func (r *Report) Summarise(keep func(Window)) (q Summary) {
	var counts [agrees + 1]float32
	var measured, predicted float32
	for _, w := range r.windows {
		counts[w.finding]++
	}
	every, seen := int(counts[agrees])/keptWindows+1, 0
	for i, w := range r.windows {
		if w.finding != agrees {
			continue
		}
		x, y := r.corner(i%r.cols, i/r.cols)
		variance := r.Solution.Variance.Pix[r.Solution.NodeAt(x, y)] + w.variance
		most := mostMisfit * float32(int(1)<<r.Level)
		dx, dy := min(max(w.dx, -most), most), min(max(w.dy, -most), most)
		measured += dx*dx + dy*dy
		predicted += 2 * min(variance, most*most)
		if seen%every == 0 {
			keep(Window{Sample: x, Line: r.Solution.Field.First + y, DX: dx, DY: dy, Sigma: min(stat.Sqrt(variance), most)})
		}
		seen++
	}
	all := float32(len(r.windows))
	q.Agreement, q.Mismatch = counts[agrees]/all, counts[disagrees]/all
	q.Misfit, q.Predicted = stat.Sqrt(measured/max(counts[agrees], 1)), stat.Sqrt(predicted/max(counts[agrees], 1))
	return q
}
