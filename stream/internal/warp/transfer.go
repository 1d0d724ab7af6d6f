// Package warp carries the bands of one source into a cube: as they are, or resampled once along a field.
package warp

import (
	"cmp"
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/stream/internal/sample"
)

// Keystone along track is rounded to 1/keystoneSteps of a line, so that bands can share their weights, and
// is corrected up to MaxKeystone lines.
const (
	keystoneSteps = 32
	MaxKeystone   = 10
)

// Route takes a band of a source to a band of the cube, shifted by its keystone.
type Route struct {
	From, To int
	// Good says that the band is one of those that a line's Plain speaks for.
	Good             bool
	gain, offset, dy float32
}

func (r *Route) shifted() bool { return r.gain != 1 || r.offset != 0 || r.dy != 0 }

// Transfer is how one source's bands get into the cube.
type Transfer struct {
	In, Out *sample.Codec
	Routes  []Route
	// geometry has the source as its moving detector.
	geometry         calib.Geometry
	plan             *resample.Plan
	nearest, blurred bool
	// verbatim says that stored values mean the same in the cube, and wide that float32 cannot hold them.
	verbatim, wide bool
}

// NewTransfer returns a transfer without routes. The scales are source pixels for each pixel of the cube.
func NewTransfer(in, out *sample.Codec, method resample.Method, scaleX, scaleY float64) *Transfer {
	return &Transfer{
		In: in, Out: out,
		geometry: calib.Geometry{Moving: calib.Detector{Samples: in.Samples}, ScaleX: scaleX, ScaleY: scaleY},
		plan:     resample.NewPlan(method, in.Samples, out.Samples, scaleX, scaleY),
		nearest:  method == resample.Nearest,
		verbatim: in.Verbatim(out),
		wide:     in.Correction == nil && !sample.Float32.Holds(in.Type),
	}
}

// Reach returns how many source lines on either side of a place can have weight, keystone included.
func (t *Transfer) Reach() int { return t.plan.Reach() + MaxKeystone + 1 }

// Blur sets a blur across and along track, in pixels of the cube. A Warper serves any blur up to the one
// that it was made with.
func (t *Transfer) Blur(sigma [2]float64) {
	t.plan.Blur(sigma[0]*t.geometry.ScaleX, sigma[1]*t.geometry.ScaleY)
	t.blurred = sigma != [2]float64{}
}

// Aim sets the routes' keystone, and sorts them so that those with the same weights follow each other.
// Nearest neighbour takes none: it would mix the spectra of neighbouring pixels.
func (t *Transfer) Aim(keystone []calib.Keystone) {
	for i := range t.Routes {
		r := &t.Routes[i]
		r.gain, r.offset, r.dy = 1, 0, 0
		if t.nearest || len(keystone) == 0 {
			continue
		}
		k, span := keystone[r.From], float32(max(t.In.Samples-1, 1))
		if size := math.Abs(float64(k.DX)) + math.Abs(float64(k.Slope)) + math.Abs(float64(k.DY)); size < max(float64(span)/4, min(float64(span), 2*MaxKeystone)) && k.Slope > -span/4 {
			r.gain, r.offset = 1+2*k.Slope/span, k.DX-k.Slope
			r.dy = float32(math.Round(float64(min(max(k.DY, -MaxKeystone), MaxKeystone))*keystoneSteps)) / keystoneSteps
		}
	}
	slices.SortFunc(t.Routes, func(a, b Route) int { return cmp.Or(cmp.Compare(a.dy, b.dy), a.To-b.To) })
}
