package search

import (
	"image"
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/fft"
	"github.com/hsregd/hsregd/kernel/transform"
	"github.com/hsregd/hsregd/kernel/vec"
)

// peaksEach is how many peaks are taken from the correlation of one map. Repeating patterns give several.
const peaksEach = 3

// worker is one goroutine's memory.
type worker struct {
	plan *fft.Plan
	// array is a complex image, and then its correlation.
	array []float32
	// warped is the moving image as an alignment shows it, with a border for the shifts.
	warped kernel.Stack
	// Each of these holds a row.
	ramp, xs, ys, spare, overlap []float32
	surfaces                     surfaces
}

// rowLength returns the length of the longest row that a worker handles.
func rowLength(fixed, moving image.Point) int {
	size := transformSize(fixed, moving, math.Log(maxGrowth), 0.2)
	return max(min(max(size.X, size.Y), maxSide), kernel.Pitch(fixed.X+2*surfaceSide))
}

func newWorker(side int) worker {
	w := worker{plan: fft.NewBarePlan(side)}
	for _, row := range [...]*[]float32{&w.ramp, &w.xs, &w.ys, &w.spare, &w.overlap} {
		*row = make([]float32, 2*side)
	}
	for x := range w.ramp {
		w.ramp[x] = float32(x)
	}
	return w
}

func (w *worker) zeroMissing(row []float32) { vec.Mask(row, w.spare[:len(row)]) }

// sampleRow fills re and im, which lie pitch apart, with the edges that a displacement pulls onto row y. The
// edges turn with the image: by twice its angle, and into their conjugates where it is flipped.
func (w *worker) sampleRow(dst []float32, pitch, n int, edges *kernel.Stack, by transform.Affine, y int) {
	dx, dy := by.At(0, float64(y))
	vec.Affine(w.xs[:n], float32(1+by[1]), w.ramp, float32(dx))
	vec.Affine(w.ys[:n], float32(by[4]), w.ramp, float32(float64(y-1)+dy))
	edges.Sample(dst, pitch, 2, w.xs[:n], w.ys[:n])
	re, im := dst[:n], dst[pitch:][:n]
	w.zeroMissing(re)
	w.zeroMissing(im)
	hand := math.Copysign(1, (1+by[1])*(1+by[5]))
	sin, cos := math.Sincos(2 * math.Atan2(by[4]-hand*by[2], 1+by[1]+hand*(1+by[5])))
	vec.Linear(w.xs[:n], float32(cos), re, float32(sin), im, 0)
	vec.Linear(im, float32(-hand*sin), re, float32(hand*cos), im, 0)
	copy(re, w.xs)
}

// transformMoving sets the aligner's spectrum to that of the sweep's moving level, with unit mean power.
func (w *worker) transformMoving(a *Aligner) {
	size, moving := a.sweep.size, &a.moving[a.sweep.level]
	spectrum := a.spectrum
	for y := range moving.H {
		for c := range 2 {
			row := spectrum[(c*size.Y+y)*size.X:][:moving.W]
			copy(row, moving.Channel(moving.Row(y), c))
			w.zeroMissing(row)
		}
	}
	power := float64(vec.Dot(spectrum, spectrum)) / float64(moving.W*moving.H)
	vec.Affine(spectrum, float32(1/math.Sqrt(power+1e-30)), spectrum, 0)
	w.plan.Resize(size.X, size.Y)
	w.plan.Forward(spectrum)
}

// invert returns the inverse of a displacement.
func invert(a transform.Affine) transform.Affine {
	area := (1+a[1])*(1+a[5]) - a[2]*a[4]
	linear := transform.Affine{1: (1+a[5])/area - 1, 2: -a[2] / area, 4: -a[4] / area, 5: (1+a[1])/area - 1}
	return linear.After(transform.Affine{0: -a[0], 3: -a[3]})
}

// template is the fixed image under a linear map.
type template struct {
	// Affine takes the fixed image's middle to (middle[0], middle[1]).
	transform.Affine
	middle, sides [2]float64
}

// correlate finds the best shifts for a linear map, by Re IFFT(conj(FFT template) · FFT moving) / √overlap.
func (w *worker) correlate(dst *[peaksEach]Alignment, a *Aligner, linear transform.Affine) {
	size, fixed := a.sweep.size, &a.fixed[a.sweep.level]
	n := size.X * size.Y
	fw, fh := float64(fixed.W-1), float64(fixed.H-1)
	t := template{sides: [2]float64{math.Abs(1+linear[1]) * fw, math.Abs(1+linear[5]) * fh}}
	t.middle = [2]float64{(t.sides[0] + math.Abs(linear[2])*fh) / 2, (t.sides[1] + math.Abs(linear[4])*fw) / 2}
	t.Affine = transform.Affine{0: t.middle[0], 3: t.middle[1]}.After(linear).After(transform.Affine{0: -fw / 2, 3: -fh / 2})

	array, back := w.array[:2*n], invert(t.Affine)
	clear(array)
	for y := range min(int(2*t.middle[1])+1, size.Y) {
		w.sampleRow(array[y*size.X:], n, min(vec.Pad(int(2*t.middle[0])+1), size.X), fixed, back, y)
	}
	power := float64(vec.Dot(array, array)) / (t.sides[0] * t.sides[1])
	w.plan.Resize(size.X, size.Y)
	w.plan.Forward(array)
	for at := 0; at < n; at += size.Y {
		re, im, spare := array[at:][:size.Y], array[n+at:][:size.Y], w.spare[:size.Y]
		vec.Mul(spare, im, a.spectrum[at:])
		vec.Affine(spare, -1, spare, 0)
		vec.AddProduct(spare, re, a.spectrum[n+at:])
		vec.Mul(re, re, a.spectrum[at:])
		vec.AddProduct(re, im, a.spectrum[n+at:])
		copy(im, spare)
	}
	w.plan.Inverse(array)
	w.pickPeaks(dst, a, &t, math.Sqrt(2/(power+1e-30))/float64(n))
}

// shiftAt returns the shift along an axis that index i of a correlation stands for, and the length over which
// the images then overlap. That is zero for a shift outside the limits.
func (a *Aligner) shiftAt(t *template, axis, i int) (shift, overlap float64) {
	s, l := &a.sweep, &a.limits
	period, length := s.size.X, a.moving[s.level].W
	if axis == 1 {
		period, length = s.size.Y, a.moving[s.level].H
	}
	shift = float64(i)
	if shift+t.middle[axis] > float64(length+period)/2 {
		shift -= float64(period)
	}
	place, pixel := shift+t.middle[axis], float64(int(1)<<s.level)
	middleX, middleY := a.middle()
	if axis == 0 && !allows(place*pixel, middleX, l.X, l.ReachX+pixel/2, l.MirrorAbout, t.Affine[1] < -1) ||
		axis == 1 && !allows(place*pixel, middleY, l.Y, l.ReachY+pixel/2, l.ReverseAbout, t.Affine[5] < -1) {
		return shift, 0
	}
	return shift, max(min(place+t.sides[axis]/2, float64(length))-max(place-t.sides[axis]/2, 0), 0)
}

// pickPeaks fills dst with the highest local maxima of the correlation, times gain, in any order.
func (w *worker) pickPeaks(dst *[peaksEach]Alignment, a *Aligner, t *template, gain float64) {
	size, moving := a.sweep.size, &a.moving[a.sweep.level]
	least := float32(leastOverlap * min(t.sides[0]*t.sides[1], float64(moving.W*moving.H)))
	for x := range size.X {
		_, overlap := a.shiftAt(t, 0, x)
		w.overlap[x] = float32(overlap)
	}
	*dst = [peaksEach]Alignment{}
	lowest := &dst[0]
	for y := range size.Y {
		shiftY, down := a.shiftAt(t, 1, y)
		for x := 0; x < size.X && down > 0; x++ {
			sum, overlap := w.array[y*size.X+x], w.overlap[x]*float32(down)
			bar := float32(lowest.Score / gain)
			if sum*max(sum, 0) <= bar*bar*overlap || overlap < least || !w.isPeak(size, x, y) {
				continue
			}
			shiftX, _ := a.shiftAt(t, 0, x)
			lowest.Affine = rescale(transform.Affine{0: shiftX, 3: shiftY}.After(t.Affine), a.sweep.level)
			lowest.Score = gain * float64(sum) / math.Sqrt(float64(overlap))
			for i := range dst {
				if dst[i].Score < lowest.Score {
					lowest = &dst[i]
				}
			}
		}
	}
}

func (w *worker) isPeak(size image.Point, x, y int) bool {
	for i := range 9 {
		if w.array[(y+i/3-1+size.Y)%size.Y*size.X+(x+i%3-1+size.X)%size.X] > w.array[y*size.X+x] {
			return false
		}
	}
	return true
}

// rescale returns a displacement for a level that is finer by so many halvings, or coarser if that is negative.
func rescale(a transform.Affine, levels int) transform.Affine {
	a[0], a[3] = math.Ldexp(a[0], levels), math.Ldexp(a[3], levels)
	return a
}
