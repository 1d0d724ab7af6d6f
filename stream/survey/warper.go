package survey

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/resample"
)

// warper carries one moving band onto the fixed grid.
type warper struct {
	*follower
	band, reach int
	source, out kernel.Plane
	// plan and image average a moving detector that is clearly the finer. Any other is interpolated.
	plan  *resample.Plan
	image *resample.Image[float32]
}

func newWarper(f *follower, band int) *warper {
	g, w := &f.geometry, &warper{follower: f, band: band, reach: resample.SincReach}
	if max(g.ScaleX, g.ScaleY) >= 1.5 {
		w.plan = resample.NewPlan(resample.Cubic, g.Moving.Samples, g.Fixed.Samples, g.ScaleX, g.ScaleY)
		w.image, w.reach = resample.NewImage[float32](g.Moving.Samples, 0), w.plan.Reach()
	}
	return w
}

// warp returns the band over a block that the tile covers, until the next call.
func (w *warper) warp(b block) kernel.Plane {
	low, high := math.Inf(1), math.Inf(-1)
	for line := b.first; line < b.end; line++ {
		dy := w.field(line).DY
		_, top := w.geometry.Position(0, float64(line), 0, float64(slices.Min(dy)), false)
		_, bottom := w.geometry.Position(0, float64(line), 0, float64(slices.Max(dy)), false)
		low, high = min(low, top), max(high, bottom)
	}
	lines := block{first: int(math.Floor(low)) - w.reach, end: int(math.Ceil(high)) + w.reach + 1}
	lines.read(&w.source, w.moving, w.band)
	at := func(u, v float64) float64 { return resample.Sinc(w.source, u, v) }
	if w.plan != nil {
		w.image.Cover(0, slices.Repeat([]bool{true}, w.source.H))
		for y := range w.source.H {
			copy(w.image.Row(y), w.source.Row(y))
		}
		at = func(u, v float64) float64 { return resample.At(w.plan, w.image, float32(u), float32(v)) }
	}
	b.shape(&w.out, w.geometry.Fixed.Samples)
	for y := range w.out.H {
		row := w.field(b.first + y)
		for x := range w.out.W {
			u, v := w.geometry.Position(float64(x), float64(b.first+y), float64(row.DX[x]), float64(row.DY[x]), row.Mirrored)
			w.out.Set(x, y, float32(at(u, v-float64(lines.first))))
		}
	}
	return w.out
}
