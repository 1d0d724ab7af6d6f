package stream

import (
	"cmp"
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel/resample"
)

// Keystone along track is rounded to 1/keystoneSteps of a line, so that bands can share their weights, and
// is corrected up to maxKeystone lines.
const (
	keystoneSteps = 32
	maxKeystone   = 2
)

// route takes a band of a source to a band of the cube, shifted by its keystone.
type route struct {
	from, to         int
	gain, offset, dy float32
}

func (r *route) shifted() bool { return r.gain != 1 || r.offset != 0 || r.dy != 0 }

// transfer is how one source's bands get into the cube.
type transfer struct {
	in, out *codec
	routes  []route
	// geometry has the source as its moving detector.
	geometry calib.Geometry
	plan     *resample.Plan
	nearest  bool
	// verbatim says that stored values mean the same in the cube, and wide that float32 cannot hold them.
	verbatim, wide bool
}

func newTransfer(from, to *Format, method resample.Method, scaleX, scaleY float64) *transfer {
	t := &transfer{
		in: newCodec(from), out: newCodec(to), nearest: method == resample.Nearest, wide: !Float32.holds(from.Type),
		geometry: calib.Geometry{Moving: calib.Detector{Samples: from.Samples}, ScaleX: scaleX, ScaleY: scaleY},
		plan:     resample.NewPlan(method, from.Samples, to.Samples, scaleX, scaleY),
	}
	t.verbatim = from.Type == to.Type && (math.IsNaN(t.in.noData) || t.in.noData == t.out.noData) &&
		!slices.ContainsFunc(t.in.special, func(v float64) bool { return !t.out.spares(v) })
	return t
}

// aim sets the routes' keystone, and sorts them so that those with the same weights follow each other.
// Nearest neighbour takes none: it would mix the spectra of neighbouring pixels.
func (t *transfer) aim(keystone []calib.Keystone) {
	for i := range t.routes {
		r := &t.routes[i]
		r.gain, r.offset, r.dy = 1, 0, 0
		if t.nearest || len(keystone) == 0 {
			continue
		}
		k, span := keystone[r.from], float32(max(t.in.samples-1, 1))
		if size := math.Abs(float64(k.DX)) + math.Abs(float64(k.Slope)) + math.Abs(float64(k.DY)); size < float64(span)/4 {
			r.gain, r.offset = 1+2*k.Slope/span, k.DX-k.Slope
			r.dy = float32(math.Round(float64(min(max(k.DY, -maxKeystone), maxKeystone))*keystoneSteps)) / keystoneSteps
		}
	}
	slices.SortFunc(t.routes, func(a, b route) int { return cmp.Or(cmp.Compare(a.dy, b.dy), a.to-b.to) })
}
