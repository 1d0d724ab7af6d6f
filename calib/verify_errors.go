package calib

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// This file turns a verification into standard errors, sources and flags.

const (
	// floorSigma is the error, in pixels, that interpolation and aliasing leave whatever the images tell.
	floorSigma = 0.01
	// unknownSigma is the standard error, in pixels, from which a node that was not measured is unknown.
	unknownSigma = 1.0
	// mostMisfit is as far as one step of Lucas and Kanade sees, in a level's pixels.
	mostMisfit = 1.0
	// A window's shift counts as misfit beyond noiseAllowance times the variance that its noise explains.
	noiseAllowance = 2
	// unlikeSigma is the error, in a level's pixels, of a window whose two images are half alike.
	unlikeSigma = 0.1
	// unseenGrowth is the variance, in a level's px^2, that a field gains with each cell of distance from evidence.
	unseenGrowth = 0.003
	// keptWindows is about how many windows a tile keeps for people to look at.
	keptWindows = 48
)

// assess adds what is needed only of the best solution, while its images are still aligned.
func (e *estimator) assess(s *solution) {
	s.tile.Quality.MIAfter = e.mutualInformation(e.warp(&s.tile, s.level))
	e.measureMisfit(s)
	e.searchAfresh(s)
	s.tile.Quality.MIBefore = e.informationBefore(s.level)
}

// informationBefore returns the mutual information with no field at all. That is zero if the frame in hand lies so
// far off that nothing of it is in place.
func (e *estimator) informationBefore(level int) float32 {
	e.nominal.setTrend(e.span, &trendOfNothing)
	return e.mutualInformation(e.warp(&e.nominal, level))
}

// mutualInformation returns that of the first channel's two images, as a warp aligns them, in bits.
func (e *estimator) mutualInformation(warp *compare.Warp) float32 {
	fixed, moving := e.channels.images()
	w, values := vec.Pad(fixed.W), e.channels.samples
	rows := min(max(samplePixels/2/w, 1), fixed.H)
	a, b := values[0][:rows*w], values[1][:rows*w]
	vec.Fill(a, nan)
	for k := range rows {
		y := (2*k + 1) * fixed.H / (2 * rows)
		copy(a[k*w:], fixed.Plane(0).Row(y))
		xs, ys := warp.Places(y, e.channels.scratch)
		moving.Sample(b[k*w:], w, 1, xs, ys)
	}
	return float32(kernel.MutualInformation(a, b))
}

// measureMisfit sets each corner's variance beyond the solver's own: by how much the windows around it lie further
// off the field than their noise explains.
func (e *estimator) measureMisfit(s *solution) {
	s.misfit = s.misfit.Resized(s.cols, s.rows)
	pixel := float32(int(1) << s.level)
	excess := func(w *window) float32 {
		return min((w.dx*w.dx+w.dy*w.dy)/2, mostMisfit*mostMisfit*pixel*pixel) - noiseAllowance*w.variance
	}
	for i := range s.windows {
		var sum, count float32
		for j := range 9 {
			col, row := i%s.cols+j%3-1, i/s.cols+j/3-1
			if min(col, row) >= 0 && col < s.cols && row < s.rows && s.windows[row*s.cols+col].finding == agrees {
				sum += excess(&s.windows[row*s.cols+col])
				count++
			}
		}
		s.misfit.Pix[i] = max(sum, 0) / max(count, 1)
		if w := &s.windows[i]; w.finding == agrees {
			// What the detectors do not share can look like a shift, and no number of pixels averages that away.
			unlike := unlikeSigma * pixel
			s.misfit.Pix[i] += unlike * unlike * (1 - w.correlation) / max(w.correlation, 0.1)
		}
	}
}

// label sets each node's standard error, source and flags. Far from any texture the field is the slit's, and has
// that error too. area is how many nodes make one independent value, and bias the error that keystone leaves.
func (e *estimator) label(tile *Tile, slit Slit, area float64, bias float32) {
	s, sigma := e.best, tile.grid(tile.Sigma)
	tile.Flags = zeroed(tile.Flags, len(tile.Sources))
	s.spreadMisfit()
	shared := floorSigma*floorSigma + bias*bias
	var flagged Flags
	var clouded float32
	for col := range sigma.W {
		_, ofSlit := slit.At(tile.nodeAcross(col))
		for row := range sigma.H {
			x, y := min(max((col-1)*tile.Spacing, 0), tile.Samples-1), min(max((row-1)*tile.Spacing, 0), tile.Lines-1)
			corner := s.nearestCorner(x, y)
			solved := s.nodeAt(x, y)
			unseen := float32(ofSlit[0] / (1 + float64(s.information.Pix[solved])*area*ofSlit[0]))
			total := sqrt(s.variance.Pix[solved] + unseen + s.misfit.Pix[corner] + shared)
			source, flags := Unknown, e.cloudFlag(tile, x, y)
			switch outcome := s.windows[corner].finding; {
			case outcome == agrees && flags == 0:
				source = Measured
			case outcome == disagrees && flags == 0:
				flags = Mismatched
			}
			if source != Measured && total < unknownSigma {
				source = Calibrated
			}
			sigma.Set(col, row, total)
			tile.Sources[row*sigma.W+col], tile.Flags[row*sigma.W+col] = byte(source), byte(flags)
			flagged |= flags
			if flags == Clouded {
				clouded++
			}
		}
	}
	tile.Quality.Cloud = clouded / float32(len(tile.Flags))
	if flagged == 0 {
		tile.Flags = tile.Flags[:0]
	}
}

// spreadMisfit gives each corner that does not agree at least the error of its nearest that does, and more with the
// distance. It is a chamfer distance transform (Borgefors 1986) of the variance.
func (s *solution) spreadMisfit() {
	growth := unseenGrowth * float32(int(1)<<(2*s.level))
	spread := s.spread[:len(s.windows)]
	for i, w := range s.windows {
		spread[i] = math.MaxFloat32 / 2
		if w.finding == agrees {
			spread[i] = s.misfit.Pix[i]
		}
	}
	for _, way := range [...]int{1, -1} {
		for k := range spread {
			i := k
			if way < 0 {
				i = len(spread) - 1 - k
			}
			col, row := i%s.cols-way, i/s.cols-way
			if s.windows[i].finding != agrees && col >= 0 && col < s.cols {
				spread[i] = min(spread[i], spread[i-way]+growth)
			}
			if s.windows[i].finding != agrees && row >= 0 && row < s.rows {
				spread[i] = min(spread[i], spread[i-way*s.cols]+growth)
			}
		}
	}
	for i, v := range spread {
		s.misfit.Pix[i] = max(s.misfit.Pix[i], v)
	}
}

// nearestCorner returns the index of the window that is nearest to a pixel.
func (s *solution) nearestCorner(x, y int) int {
	side := compare.CellSide << s.level
	return min((y+side/2)/side, s.rows-1)*s.cols + min((x+side/2)/side, s.cols-1)
}

// nodeAt returns the index of the solver's node that is nearest to a pixel.
func (s *solution) nodeAt(x, y int) int {
	return ((y+s.spacing/2)/s.spacing+1)*s.variance.W + (x+s.spacing/2)/s.spacing + 1
}

// record sums up the verification in a tile that has been labelled.
func (s *solution) record(tile *Tile) {
	var counts [agrees + 1]float32
	var measured, predicted float32
	for _, w := range s.windows {
		counts[w.finding]++
	}
	every, seen := int(counts[agrees])/keptWindows+1, 0
	for i, w := range s.windows {
		if w.finding != agrees {
			continue
		}
		x, y := s.corner(i%s.cols, i/s.cols)
		variance := s.variance.Pix[s.nodeAt(x, y)] + w.variance
		most := mostMisfit * float32(int(1)<<s.level)
		dx, dy := min(max(w.dx, -most), most), min(max(w.dy, -most), most)
		measured += dx*dx + dy*dy
		predicted += 2 * min(variance, most*most)
		if seen%every == 0 {
			tile.Windows = append(tile.Windows, Window{Sample: x, Line: tile.First + y, DX: dx, DY: dy, Sigma: min(sqrt(variance), most)})
		}
		seen++
	}
	q, all := &tile.Quality, float32(len(s.windows))
	q.Agreement, q.Mismatch = counts[agrees]/all, counts[disagrees]/all
	q.Misfit, q.Predicted = sqrt(measured/max(counts[agrees], 1)), sqrt(predicted/max(counts[agrees], 1))
}
