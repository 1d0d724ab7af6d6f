package scene

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Some detectors have their odd and even elements in two rows, and some scan alternate lines in opposite directions. No
// filter can be run across such an image, so it is straightened first. The image shows its own stagger, without the other
// detector: a column is most like the mean of its two neighbours at the shift s that maximises
//
//	C(s) = Σ_odd x Σ_y D(x, y)·(D(x-1, y+s) + D(x+1, y+s))
//
// where D is the image's change along track. Ground that slants favours s on one side and -s on the other, and cancels.

const (
	// staggerReach is the largest stagger that is looked for, in pixels, and a margin for interpolating C.
	staggerReach = 10
	// staggerSide bounds the patch that it is measured in, in pixels each way.
	staggerSide = 256
	// staggerT is the t statistic of C(s) - C(-s) from which there is a stagger. Chance does not reach it.
	staggerT = 6
	// lobes is the radius of Lanczos's kernel, in pixels.
	lobes = 3

	staggerValues = (2*staggerSide + 2*staggerReach + 3) * staggerSide
)

// Stagger is how far a detector's odd lines lie from its even ones across track, and its odd columns from its even ones
// along track, in its own pixels.
type Stagger [2]float32

// offsets returns the displacement of the even and of the odd ones along an axis. Whole pixels need no interpolation,
// and the rest is shared, so that both are smoothed alike.
func (s Stagger) offsets(axis int) [2]float32 {
	whole := int(math.Round(float64(s[axis])))
	even := -float32(whole/2) - (s[axis]-float32(whole))/2
	return [2]float32{even, even + s[axis]}
}

// Rows returns by how many whole rows the even and the odd columns are moved to straighten them.
func (s Stagger) Rows() [2]int {
	offsets := s.offsets(1)
	return [2]int{int(math.Round(float64(offsets[0]))), int(math.Round(float64(offsets[1])))}
}

// MovingStaggered reports whether the moving detector's stagger matters. A field lies on the fixed grid, and cannot hold it.
func (s *Scene) MovingStaggered() bool {
	const most = 0.3 // fixed pixels, which leaves each pixel half as far off: about the error of a poor pass
	return math.Hypot(float64(s.Staggers[1][0])/s.plan.ScaleX, float64(s.Staggers[1][1])/s.plan.ScaleY) > most
}

// Slips is how far each line of the fixed tile has slipped across track, and each column along it, in pixels. The
// image is straightened by them, so they are no part of a field until AddTo.
type Slips struct{ Lines, Columns []float32 }

// reset makes them those of a stagger.
func (s *Slips) reset(at record.Span, stagger Stagger) {
	s.Lines, s.Columns = s.Lines[:at.Lines], s.Columns[:at.Samples]
	for y := range s.Lines {
		s.Lines[y] = stagger.offsets(0)[(at.First+y)&1]
	}
	for x := range s.Columns {
		s.Columns[x] = stagger.offsets(1)[x&1]
	}
}

// AddTo makes the field of a straightened image that of the image as it came.
func (s *Slips) AddTo(f *record.Field) {
	vec.AddScaled(f.Jitter[0], 1, s.Lines)
	if vec.Dot(s.Columns, s.Columns) > 0 {
		vec.AddScaled(f.ColumnsOf(1), 1, s.Columns)
	}
}

// straighten moves the lines and the columns of an image back.
func (s *Slips) straighten(image *kernel.Stack, scratch []float32) {
	if vec.Dot(s.Lines, s.Lines)+vec.Dot(s.Columns, s.Columns) == 0 {
		return
	}
	for c := range image.N {
		plane := image.Plane(c)
		for y, slip := range s.Lines {
			slide(plane.Row(y), plane.W, 1, slip, scratch)
		}
		for x, slip := range s.Columns {
			slide(plane.Pix[x:], plane.H, plane.Stride, slip, scratch)
		}
	}
	for y := range image.H {
		image.Extend(image.Row(y))
	}
}

// slide moves n values, which lie stride apart, forwards by a distance. What comes from beyond their ends is missing.
func slide(values []float32, n, stride int, distance float32, scratch []float32) {
	if distance == 0 {
		return
	}
	first, taps := lanczos(-distance)
	padded, moved := scratch[:n+len(taps)], scratch[n+len(taps):][:n]
	for i := range padded {
		padded[i] = values[min(max(first+i, 0), n-1)*stride]
	}
	vec.Combine(moved, padded, 1, taps[:])
	for i, v := range moved {
		if from := float32(i) - distance; from < -0.5 || from > float32(n)-0.5 {
			v = stat.NaN
		}
		values[i*stride] = v
	}
}

// lanczos returns the weights that interpolate at a place, and the index of the first (Duchon 1979).
func lanczos(place float32) (first int, taps [2 * lobes]float32) {
	first = int(math.Floor(float64(place))) - lobes + 1
	var sum float32
	for k := range taps {
		t := math.Pi*(float64(first+k)-float64(place)) + 1e-9
		taps[k] = float32(lobes * math.Sin(t) * math.Sin(t/lobes) / (t * t))
		sum += taps[k]
	}
	vec.Affine(taps[:], 1/sum, taps[:], 0)
	return first, taps
}

// measureStagger looks at one band, in the middle of the lines that the components were fitted to.
func (im *Image) measureStagger(arena *raster.Arena) (s Stagger) {
	defer arena.Release(arena.Mark())
	w, h := min(im.Samples, staggerSide), min(im.Paired[1]-im.Paired[0], staggerSide)
	if h < 1 || !im.screened {
		return s
	}
	left, top := (im.Samples-w)/2&^1, (im.Paired[0]+im.Paired[1]-h)/2&^1
	patch, turned := arena.Plane(w, h), arena.Plane(h, w)
	for y := range h {
		vec.Fill(im.pair[0], stat.NaN)
		if im.has(top + y) {
			im.Band(im.pair[0], top+y, im.Used[len(im.Used)/2])
		}
		copy(patch.Row(y), im.pair[0][left:])
	}
	vec.Transpose(turned.Pix, h, patch.Pix, w, w, h)
	return Stagger{staggerOfColumns(turned, arena), staggerOfColumns(patch, arena)}
}

// staggerOfColumns returns how far an image's odd columns lie from its even ones, or zero. It overwrites the image.
func staggerOfColumns(image kernel.Plane, arena *raster.Arena) float32 {
	const shifts = 2*staggerReach + 1
	defer arena.Release(arena.Mark())
	rows := image.H - shifts
	if min(rows, image.W) < 2*record.LeastSide {
		return 0
	}
	takeChanges(image, arena.Floats(image.W))
	// Row k has each column's product with the next one, k - staggerReach lines on.
	products := arena.Plane(image.W-1, shifts)
	for k := range shifts {
		vec.SumProducts(products.Row(k), image.Pix[staggerReach*image.W:], image.Pix[k*image.W+1:], image.W, rows)
	}
	var total [shifts]float32
	for x := 1; x < products.W; x += 2 {
		for k := range total {
			total[k] += products.At(x, k) + products.At(x-1, shifts-1-k)
		}
	}
	best := peakOf(total[:])
	// Each column's C(s) - C(-s).
	leads := arena.Floats(products.W)
	for _, sign := range [...]float32{1, -1} {
		first, taps := lanczos(sign*best + staggerReach)
		for k, tap := range taps {
			vec.AddScaled(leads, sign*tap, products.Row(min(first+k, shifts-1)))
		}
	}
	var sum, squares, n float32
	for x := 1; x < products.W; x += 2 {
		lead := leads[x] - leads[x-1]
		sum, squares, n = sum+lead, squares+lead*lead, n+1
	}
	if sum <= staggerT*stat.Sqrt(max(squares-sum*sum/n, 0)) {
		return 0
	}
	return best
}

// peakOf returns the shift at which C is greatest, given its values at whole shifts. It bisects around the best of those.
func peakOf(values []float32) (shift float32) {
	const finest = 1. / 64 // pixels
	inner := values[lobes+1 : len(values)-lobes-1]
	peak := slices.Max(inner)
	shift = float32(slices.Index(inner, peak) + lobes + 1 - staggerReach)
	for step := float32(0.5); step >= finest; step /= 2 {
		for _, s := range [...]float32{shift - step, shift + step} {
			first, taps := lanczos(s + staggerReach)
			if value := vec.Dot(taps[:], values[first:]); value > peak {
				shift, peak = s, value
			}
		}
	}
	return shift
}

// takeChanges replaces each row but the last by its difference from the next, bounded so that no wild value decides a
// sum. What is missing becomes zero.
func takeChanges(image kernel.Plane, scratch []float32) {
	changes := image.Pix[:len(image.Pix)-image.W]
	for y := range image.H - 1 {
		vec.Linear(image.Row(y), -1, image.Row(y), 1, image.Row(y+1), 0)
		vec.Mask(image.Row(y), scratch)
	}
	power := vec.Dot(changes, changes)/float32(len(changes)) + 1e-30
	for y := range image.H - 1 {
		vec.Fill(scratch, power)
		vec.AddProduct(scratch, image.Row(y), image.Row(y))
		vec.Sqrt(scratch, scratch)
		vec.Div(image.Row(y), image.Row(y), scratch)
	}
}
