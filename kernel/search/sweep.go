package search

import (
	"image"
	"math"

	"github.com/hsregd/hsregd/kernel/fft"
	"github.com/hsregd/hsregd/kernel/transform"
)

// stage is one sweep over linear maps.
type stage struct {
	// scale and tilt cap the Limits.
	scale, tilt float64
	// aspects lets the two axes' scales differ, and flips tries those that the Limits allow.
	aspects, flips bool
	// budget is the most points that the stage's transforms would have together, were all shifts allowed. It sets the level.
	budget float64
	peaks  int
}

// stages run from the likely and cheap to the unlikely and dear.
var stages = [...]stage{
	{flips: true, budget: 4e5, peaks: 6},
	{scale: 0.05, tilt: 0.05, flips: true, budget: 3e6, peaks: 8},
	{scale: 1, aspects: true, budget: 2e7, peaks: 16},
	{scale: 1, tilt: 1, budget: 2e7, peaks: 16},
	{scale: 1, tilt: 1, aspects: true, flips: true, budget: 6e7, peaks: maxPeaks},
}

const (
	maxPeaks = 32
	// stepPixels is how far neighbouring maps of a sweep lie apart at the image's edge, in pixels of its level.
	stepPixels = 2.8
	// maxPoints and maxSide bound a transform, and so the memory.
	maxPoints, maxSide = 1 << 20, 1 << 15
	// maxGrowth bounds how much a map of a sweep enlarges the fixed image's sides.
	maxGrowth = 1.6
	// batch is how many maps are correlated between two mergers of their peaks.
	batch = 16
)

// sweep is a grid of linear maps at one level.
type sweep struct {
	stage
	level int
	// steps counts, to each side of zero, those of the two scales and the tilt.
	steps [3]int
	// turns is 2 if a tilt is tried both as that of the slit alone and as a turn of the whole image, or else 1.
	turns int
	// mirrors and reversals are 2 if that flip is tried, or else 1.
	mirrors, reversals int
	size               image.Point // of the transform

	first int // the first map of the batch in hand
	found [batch][peaksEach]Alignment
}

// transformPoints returns the most points of any transform.
func transformPoints(fixed, moving image.Point) int {
	size := transformSize(fixed, moving, math.Log(maxGrowth), 0.2)
	return int(min(int64(size.X)*int64(size.Y), maxPoints))
}

// transformSize returns a size at which no shift with enough overlap wraps round onto another.
func transformSize(fixed, moving image.Point, scale, tilt float64) image.Point {
	side := func(own, other, moving int) int {
		template := min(math.Exp(scale), maxGrowth) * (float64(own) + tilt*float64(other))
		shared := leastOverlap * min(math.Exp(-scale)*float64(own), float64(moving))
		return fft.Size(max(moving+int(template-shared)+2, 8))
	}
	return image.Pt(side(fixed.X, fixed.Y, moving.X), side(fixed.Y, fixed.X, moving.Y))
}

// plan lays out a stage at the finest level that its budget allows. It reports whether the stage has anything
// to try that the one before it had not.
func (a *Aligner) plan(of stage) bool {
	s, l := &a.sweep, &a.limits
	if of.scale > stages[1].scale && l.Scale <= stages[1].scale && l.Tilt <= stages[1].tilt {
		return false
	}
	s.stage = of
	s.scale, s.tilt = min(of.scale, l.Scale), min(of.tilt, l.Tilt)
	s.mirrors, s.reversals = oneOrTwo(of.flips && l.MirrorAbout != 0), oneOrTwo(of.flips && l.ReverseAbout != 0)
	for level := range a.fixed {
		// At the coarsest level the budget is kept by longer steps.
		for step := stepPixels; a.layOut(level, step); step *= 1.2 {
			if s.maps() == s.mirrors*s.reversals && level == len(a.fixed)-1 || float64(s.maps())*float64(s.size.X*s.size.Y) <= s.budget {
				a.trimTransform()
				return true
			}
			if level < len(a.fixed)-1 {
				break
			}
		}
	}
	return false
}

// layOut sets the sweep's grid for a level and a step, and reports whether its transform fits in memory.
func (a *Aligner) layOut(level int, step float64) bool {
	s := &a.sweep
	fixed, moving := &a.fixed[level], &a.moving[level]
	steps := func(limit float64, pixels int) int { return int(limit*float64(pixels)/2/step + 0.5) }
	s.level = level
	s.steps = [3]int{steps(s.scale, fixed.W), steps(s.scale, fixed.H), steps(s.tilt, fixed.W)}
	if !s.aspects {
		s.steps[0], s.steps[1] = max(s.steps[0], s.steps[1]), 0
	}
	s.turns = oneOrTwo(steps(s.tilt, fixed.H) > 0 && s.steps[2] > 0)
	s.size = transformSize(image.Pt(fixed.W, fixed.H), image.Pt(moving.W, moving.H), s.scale, s.tilt*float64(s.turns)/2)
	return max(s.size.X, s.size.Y) <= maxSide && s.size.X*s.size.Y <= a.points
}

// trimTransform shortens the sweep's transform where the limits allow few shifts. Only those need be free of
// wrap-round, which for a template of length t, whose middle lies at most d from that of an image of length m,
// takes a period of (t + m)/2 + d.
func (a *Aligner) trimTransform() {
	const spare = 4 // pixels, for rounding and for a peak's neighbours
	s, l := &a.sweep, &a.limits
	fixed, moving, pixel := &a.fixed[s.level], &a.moving[s.level], float64(int(1)<<s.level)
	period := func(own, other, length int, expected, reach, flipAbout float64) int {
		template, middle := math.Exp(s.scale)*(float64(own)+s.tilt*float64(other)), float64(length)/2
		apart := math.Abs(expected/pixel - middle)
		if flipAbout != 0 {
			apart = max(apart, math.Abs((2*flipAbout-expected)/pixel-middle))
		}
		return fft.Size(int(min(max(template, 2*middle, template/2+middle+apart+reach/pixel+spare), maxSide)) + 1)
	}
	x, y := a.middle()
	s.size.X = min(s.size.X, period(fixed.W, fixed.H, moving.W, x+l.X, l.ReachX, l.MirrorAbout))
	s.size.Y = min(s.size.Y, period(fixed.H, fixed.W, moving.H, y+l.Y, l.ReachY, l.ReverseAbout))
}

func oneOrTwo(two bool) int {
	if two {
		return 2
	}
	return 1
}

// maps returns how many the sweep has.
func (s *sweep) maps() int {
	return (2*s.steps[0] + 1) * (2*s.steps[1] + 1) * (2*s.steps[2]*s.turns + 1) * s.mirrors * s.reversals
}

// linear returns map number i, as a displacement that leaves the origin in place.
func (s *sweep) linear(i int) transform.Affine {
	digit := func(base int) int {
		d := i % base
		i /= base
		return d
	}
	// Each step stands for an equal part of the range.
	value := func(k, steps int, limit float64) float64 { return limit * float64(k) / (float64(steps) + 0.5) }
	scaleX := math.Exp(value(digit(2*s.steps[0]+1)-s.steps[0], s.steps[0], s.scale))
	scaleY := math.Exp(value(digit(2*s.steps[1]+1)-s.steps[1], s.steps[1], s.scale))
	if !s.aspects {
		scaleY = scaleX
	}
	var tilt, lean float64
	if k := digit(2*s.steps[2]*s.turns+1) - 1; k >= 0 {
		tilt = value(k/2/s.turns+1, s.steps[2], s.tilt) * float64(1-k%2*2)
		lean = -tilt * float64(k/2%s.turns)
	}
	scaleX *= float64(1 - 2*digit(s.mirrors))
	scaleY *= float64(1 - 2*digit(s.reversals))
	return transform.Affine{1: scaleX - 1, 2: scaleX * lean, 4: scaleY * tilt, 5: scaleY - 1}
}

// findPeaks runs the sweep, and leaves its best peaks in a.peaks.
func (a *Aligner) findPeaks() {
	s := &a.sweep
	defer a.arena.Release(a.arena.Mark())
	n := 2 * s.size.X * s.size.Y
	a.spectrum = a.arena.Floats(n)
	for i := range a.workers {
		a.workers[i].array = a.arena.Floats(n)
		a.workers[i].plan.Lend(a.arena.Floats(n))
	}
	a.workers[0].transformMoving(a)
	a.peaks = a.peaks[:0]
	for s.first = 0; s.first < s.maps(); s.first += batch {
		maps := min(batch, s.maps()-s.first)
		a.team.Run((*correlation)(a), maps)
		for i := range maps * peaksEach {
			a.peaks = a.insert(a.peaks, &s.found[i/peaksEach][i%peaksEach], s.peaks, s.level)
		}
	}
}

// correlation is the job of correlating a batch of maps.
type correlation Aligner

func (a *correlation) Do(worker, part int) {
	s := &a.sweep
	a.workers[worker].correlate(&s.found[part], (*Aligner)(a), s.linear(s.first+part))
}
