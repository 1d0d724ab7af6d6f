package offset

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/internal/small"
	"github.com/hsregd/hsregd/kernel/vec"
)

const (
	// side is about that of a window, and border the samples at each end of a line that are in none.
	side   = 8
	border = 3
)

// Reference is a band that others are compared with. Once set, many Matchers may share it.
type Reference struct {
	filter
	// top and bottom bound the measured rows, and xs and ys the windows, ys counting from top.
	top, bottom int
	xs, ys      []int
	// images are the smoothed band and its derivatives by x and y.
	images  [3]kernel.Plane
	windows []window
}

// window holds the reference's sums over one window, about their means.
type window struct {
	x, y, pixels float64
	means        [3]float64
	squares      float64
	// along is each derivative's regression on the image. curvature has the products xx, xy and yy of what
	// that leaves of them.
	along     [2]float64
	curvature small.Symmetric
}

// moments are an image's sums over one window, about its mean: of its squares, and of its products with
// the reference and with what is left of the reference's derivatives. They are NaN if a pixel is missing.
type moments struct {
	mean, squares, value float64
	slopes               [2]float64
}

// Set takes the reference, and changes it. NaN marks missing pixels. The rows [top, bottom) are measured.
func (r *Reference) Set(band kernel.Plane, top, bottom int) {
	r.sharpen(band)
	r.top, r.bottom = top, bottom
	r.xs, r.ys = divide(r.xs[:0], border, band.W-border), divide(r.ys[:0], 0, bottom-top)
	for i, axis := range [3]int{noAxis, 0, 1} {
		smooth := r.apply(band, r, [2]float64{}, axis)
		r.images[i] = r.images[i].Resized(smooth.W, smooth.H)
		copy(r.images[i].Pix, smooth.Pix)
	}
	r.windows = r.windows[:0]
	for j := 1; j < len(r.ys); j++ {
		for i := 1; i < len(r.xs); i++ {
			r.windows = append(r.windows, window{
				x: float64(r.xs[i-1]+r.xs[i]-1) / 2, y: float64(top) + float64(r.ys[j-1]+r.ys[j]-1)/2,
				pixels: float64((r.xs[i] - r.xs[i-1]) * (r.ys[j] - r.ys[j-1])),
			})
		}
	}
	// With the windows still blank, moments gives plain products.
	var raw [3][]moments
	for k, image := range r.images {
		raw[k] = r.moments(nil, r, image)
	}
	for i := range r.windows {
		w, v := &r.windows[i], &raw[0][i]
		x, y := &raw[1][i], &raw[2][i]
		w.means, w.squares = [3]float64{v.mean, x.mean, y.mean}, v.squares
		vx, vy := x.value-w.pixels*x.mean*v.mean, y.value-w.pixels*y.mean*v.mean
		w.along = [2]float64{vx / v.squares, vy / v.squares}
		w.curvature = small.Symmetric{
			XX: x.squares - vx*w.along[0],
			XY: x.slopes[1] - w.pixels*x.mean*y.mean - vx*w.along[1],
			YY: y.squares - vy*w.along[1],
		}
	}
}

// divide appends the bounds of equal parts of [from, to), each about a window's side.
func divide(dst []int, from, to int) []int {
	if to-from < side/2 {
		return dst
	}
	parts := max((to-from+side/2)/side, 1)
	for k := range parts + 1 {
		dst = append(dst, from+k*(to-from)/parts)
	}
	return dst
}

// moments fills dst with those of an image of the measured rows, for each window.
func (f *filter) moments(dst []moments, r *Reference, image kernel.Plane) []moments {
	dst, f.sums = dst[:0], f.sums.Resized(image.W, 5)
	for j := 1; j < len(r.ys); j++ {
		clear(f.sums.Pix)
		for y := r.ys[j-1]; y < r.ys[j]; y++ {
			row := image.Row(y)
			vec.AddScaled(f.sums.Row(0), 1, row)
			vec.AddProduct(f.sums.Row(1), row, row)
			for k, other := range r.images {
				vec.AddProduct(f.sums.Row(2+k), row, other.Row(y))
			}
		}
		for i := 1; i < len(r.xs); i++ {
			var s [5]float64
			for k := range s {
				for _, v := range f.sums.Row(k)[r.xs[i-1]:r.xs[i]] {
					s[k] += float64(v)
				}
			}
			w := &r.windows[len(dst)]
			value := s[2] - s[0]*w.means[0]
			dst = append(dst, moments{
				mean: s[0] / w.pixels, squares: s[1] - s[0]*s[0]/w.pixels, value: value,
				slopes: [2]float64{s[3] - s[0]*w.means[1] - value*w.along[0], s[4] - s[0]*w.means[2] - value*w.along[1]},
			})
		}
	}
	return dst
}

// standardise brings a plane to about zero mean and unit spread, so that float32 sums keep their digits.
func standardise(p kernel.Plane) {
	var n, mean, squares float64
	for y := range p.H {
		for x := y % 7; x < p.W; x += 7 {
			if v := float64(p.At(x, y)); !math.IsNaN(v) {
				n++
				squares += (v - mean) * (v - mean) * (n - 1) / n
				mean += (v - mean) / n
			}
		}
	}
	gain := 1 / math.Sqrt(squares/n)
	for y := range p.H {
		vec.Affine(p.Row(y), float32(gain), p.Row(y), float32(-gain*mean))
	}
}
