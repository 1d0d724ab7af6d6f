package verify

import (
	"image"
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/search"
	"github.com/hsregd/hsregd/kernel/transform"
	"github.com/hsregd/hsregd/kernel/vec"
)

// A window that disagrees may show something that stands above the ground, or moves. It is searched for nearby, and
// the field's error there is as large as the distance at which it is found.
const (
	// afreshReach is how far it is searched for each way, in a level's pixels, and afreshSide the number of shifts.
	afreshReach, afreshSide = 15, 32
	// afreshWindows bounds how many are searched for in a tile. The others take their neighbours' distance.
	afreshWindows = 96
	// The best of so many shifts is a match from foundZ standard deviations above the rest, or from foundCorrelation.
	foundZ, foundCorrelation = 5, 0.92
	// lostSigma is the standard error, in a level's pixels, where a window is found nowhere.
	lostSigma = 0.15

	windowSide = 2 * compare.CellSide
)

// afresh holds the memory for that search.
type afresh struct {
	fixed, moving kernel.Stack
	// surface is the last window's correlation at each shift, and votes counts the windows so far that match as well
	// there as with no shift.
	surface, votes [afreshSide * afreshSide]float32
	windows        float32
	// energy has, for each row of moving, the sums of squares over the width of a window.
	energy      [(windowSide + afreshSide) * afreshSide]float32
	ones        [windowSide]float32
	xs, ys, row [windowSide + afreshSide]float32
	spare       [2 * (windowSide + afreshSide)]float32
}

func newAfresh() *afresh {
	const around = windowSide + afreshSide
	a := &afresh{fixed: kernel.NewStack(windowSide, windowSide, lddmm.MaxChannels), moving: kernel.NewStack(around, around, lddmm.MaxChannels)}
	vec.Fill(a.ones[:], 1)
	return a
}

// searchAfresh raises the misfit around the windows that disagree.
func (v *Verifier) searchAfresh(r *Report, channels *compare.Channels) {
	var count int
	for row := range r.rows {
		count += r.count(0, row)[disagrees]
	}
	pixel := float32(int(1) << r.Level)
	stride := int(math.Ceil(math.Sqrt(float64(count) / afreshWindows)))
	for i, w := range r.windows {
		col, row := i%r.cols, i/r.cols
		if w.finding != disagrees {
			continue
		}
		r.misfit.Pix[i] = max(r.misfit.Pix[i], lostSigma*lostSigma*pixel*pixel)
		if col%stride != 0 || row%stride != 0 {
			continue
		}
		distance, found, _ := v.afresh.findWindow(r, channels, col, row)
		if found {
			r.noteFound(col, row, stride, distance)
		}
	}
}

// noteFound gives the windows within reach of one the distance at which that was found, unless they agree.
func (r *Report) noteFound(col, row, reach int, distance float32) {
	pixels := distance * float32(int(1)<<r.Level)
	for y := max(row-reach, 0); y <= min(row+reach, r.rows-1); y++ {
		for x := max(col-reach, 0); x <= min(col+reach, r.cols-1); x++ {
			if r.windows[y*r.cols+x].finding != agrees {
				r.misfit.Set(x, y, max(r.misfit.At(x, y), pixels*pixels/2))
			}
		}
	}
}

// findWindow returns how far from the field the window around a corner matches best, in the level's pixels, and
// whether that is more than chance. unique says that it matches nowhere else.
func (a *afresh) findWindow(r *Report, channels *compare.Channels, col, row int) (distance float32, found, unique bool) {
	scale := 1 / float32(int(1)<<r.Level)
	d, origin := r.Solution.Field.Near(r.corner(col, row)), channels.Origin
	x, y := col*compare.CellSide, row*compare.CellSide
	a.cutOut(&a.fixed, channels.Fixed, channels, x, y, transform.Affine{})
	// The window keeps the scale and the tilt that a search gave the whole tile, and none of the solver's bending.
	unbent := r.Solution.Field.Affine(&r.Solution.From.Trend)
	unbent[0], unbent[3] = float64((d[0]-origin[0])*scale), float64((d[1]-origin[1])*scale)
	a.cutOut(&a.moving, channels.Moving, channels, x, y, unbent)
	surface := kernel.Plane{Pix: a.surface[:], W: afreshSide, H: afreshSide, Stride: afreshSide}
	search.Correlate(surface, &a.fixed, &a.moving, image.Rect(0, 0, windowSide, windowSide))
	a.normalise()
	best := slices.Index(surface.Pix, slices.Max(surface.Pix))
	chance := stat.Sqrt(vec.Dot(surface.Pix, surface.Pix) / float32(len(surface.Pix)))
	unique = surface.Pix[best] > foundZ*chance
	return float32(shiftLength(best)), unique || surface.Pix[best] > foundCorrelation, unique
}

// shiftLength returns that of the shift at an index of a surface.
func shiftLength(i int) float64 {
	return math.Hypot(float64(i%afreshSide-afreshReach), float64(i/afreshSide-afreshReach))
}

// normalise turns the surface's sums into correlations, by the energy of both images under each shift.
func (a *afresh) normalise() {
	var own float32
	for y := range a.fixed.H {
		for c := range a.fixed.N {
			values := a.fixed.Channel(a.fixed.Row(y), c)
			own += vec.Dot(values, values)
		}
	}
	clear(a.energy[:])
	for y := range a.moving.H {
		squares := a.row[:a.moving.W]
		clear(squares)
		for c := range a.moving.N {
			values := a.moving.Channel(a.moving.Row(y), c)
			vec.AddProduct(squares, values, values)
		}
		vec.Combine(a.energy[y*afreshSide:][:afreshSide], squares, 1, a.ones[:])
	}
	for y := range afreshSide {
		row, energy := a.surface[y*afreshSide:][:afreshSide], a.row[:afreshSide]
		vec.Combine(energy, a.energy[y*afreshSide:], afreshSide, a.ones[:])
		// The addition keeps a sliver of overlap from matching well.
		vec.Affine(energy, own, energy, own*own/100+1e-20)
		vec.Sqrt(energy, energy)
		vec.Div(row, row, energy)
	}
}

// vote counts the last window.
func (a *afresh) vote() {
	own := float64(a.surface[afreshReach*afreshSide+afreshReach])
	for i, r := range a.surface {
		if asGood(float64(r), own) {
			a.votes[i]++
		}
	}
	a.windows++
}

// rival returns the distance, in the level's pixels, to another shift within reach that most windows have voted for, or
// zero. Along the lines of a grating they vote for every shift that does not take them off the image.
func (a *afresh) rival(reachX, reachY int) (distance float64) {
	const majority = 0.6
	for i, votes := range a.votes {
		x, y := i%afreshSide-afreshReach, i/afreshSide-afreshReach
		if max(x, -x) <= reachX && max(y, -y) <= reachY && shiftLength(i) >= 2*rivalPixels && votes >= majority*a.windows {
			distance = max(distance, shiftLength(i))
		}
	}
	return distance
}

// cutOut fills dst with one detector's channels around a corner, squashed. by displaces the places, counted from there.
func (a *afresh) cutOut(dst, src *kernel.Stack, channels *compare.Channels, cornerX, cornerY int, by transform.Affine) {
	dst.Shape(dst.W, dst.H, src.N)
	xs, ys := a.xs[:dst.W], a.ys[:dst.W]
	first := -min(dst.W/2, compare.CellSide+afreshReach)
	for col := range xs {
		dx, dy := by.At(float64(first+col), float64(first))
		xs[col], ys[col] = float32(float64(cornerX+first+col)+dx), float32(float64(cornerY+first-1)+dy)
	}
	for row := range dst.H {
		src.Sample(dst.Row(row)[kernel.Margin:], dst.Pitch, dst.N, xs, ys)
		channels.Squash(dst.Row(row), dst.Pitch, a.spare[:])
		vec.Affine(xs, 1, xs, float32(by[2]))
		vec.Affine(ys, 1, ys, float32(1+by[5]))
	}
}
