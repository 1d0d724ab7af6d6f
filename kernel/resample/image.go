package resample

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel/vec"
)

// Image is some rows of one band of the source, with NaN for missing values.
type Image[T float32 | float64] struct {
	pix           []T
	present       []bool
	first         int
	width, stride int
}

// NewImage returns an image with room for the given number of rows. It grows if it is asked for more.
func NewImage[T float32 | float64](width, rows int) *Image[T] {
	stride := vec.Pad(width)
	return &Image[T]{pix: make([]T, rows*stride), present: make([]bool, 0, rows), width: width, stride: stride}
}

// Lend gives an image the memory for its rows, each padded by [vec.Pad], and for the list of those that are present.
func (im *Image[T]) Lend(pix []T, present []bool) { im.pix, im.present = pix, present[:0] }

// Cover makes the image stand for the rows from first on. Those that are not present are missing in every
// band, and cost nothing to resample around. The others must be filled through Row.
func (im *Image[T]) Cover(first int, present []bool) {
	im.first, im.present = first, append(im.present[:0], present...)
	if size := len(present) * im.stride; size > len(im.pix) {
		im.pix = make([]T, size)
	}
	for i, there := range present {
		if !there {
			clear(im.Row(first + i))
		}
	}
}

// Row returns one of the rows that the image covers.
func (im *Image[T]) Row(y int) []T { return im.pix[(y-im.first)*im.stride:][:im.width] }

func (im *Image[T]) has(y int) bool {
	i := y - im.first
	return i >= 0 && i < len(im.present) && im.present[i]
}

// hasAll reports whether the rows [from, to) are present.
func (im *Image[T]) hasAll(from, to int) bool {
	return from >= im.first && to <= im.first+len(im.present) && !slices.Contains(im.present[from-im.first:to-im.first], false)
}

// At returns the resampled value at sample u of row v, or NaN. It is the slow, exact twin of Plan.Row.
func At[T float32 | float64](p *Plan, im *Image[T], u, v float32) float64 {
	x, y := Round(u), Round(v)
	if x < 0 || x >= im.width {
		return math.NaN()
	}
	centre := math.NaN()
	if im.has(y) {
		centre = float64(im.Row(y)[x])
	}
	area := p.x.finer || p.y.finer
	if !math.IsNaN(centre) {
		if mean, _, whole := im.mean(&p.x.sharp, &p.y.sharp, u, v, centre, true); whole {
			return mean
		}
	} else if centre = 0; !area {
		return math.NaN()
	}
	mean, share, _ := im.mean(&p.x.soft, &p.y.soft, u, v, centre, false)
	if area && share < 0.5 {
		return math.NaN()
	}
	return mean
}

// mean returns the weighted mean of the values around a place, their share of the weight, and whether
// none was missing. If strict, it gives up at the first that is. Rows go on sideways with their edge
// values. Summing differences from base keeps a flat field exactly flat.
func (im *Image[T]) mean(fx, fy *filter, u, v float32, base float64, strict bool) (mean, share float64, whole bool) {
	left, across := fx.at(u)
	top, down := fy.at(v)
	var sum float64
	whole = true
	for j, wy := range down {
		if wy == 0 {
			continue
		}
		if !im.has(top + j) {
			whole = false
			continue
		}
		row := im.Row(top + j)
		var rowSum, rowShare float64
		for i, wx := range across {
			if value := float64(row[min(max(left+i, 0), len(row)-1)]); !math.IsNaN(value) {
				rowSum += float64(wx) * (value - base)
				rowShare += float64(wx)
			} else if wx != 0 {
				whole = false
			}
		}
		if strict && !whole {
			return 0, 0, false
		}
		sum += float64(wy) * rowSum
		share += float64(wy) * rowShare
	}
	return base + sum/share, share, whole
}
