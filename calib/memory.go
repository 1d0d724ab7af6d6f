package calib

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/keystone"
	"github.com/hsregd/hsregd/kernel/lddmm"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/kernel/search"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Memory returns how many bytes NewTracker would take, or slightly more, without taking them.
func Memory(g *Geometry, o Options, workers int) int64 {
	const small = 1 << 18 // whatever does not grow with the geometry
	if o.ApplyOnly {
		return small
	}
	o = o.withDefaults(g)
	w, h, window := g.Fixed.Samples, o.TileLines, movingWindow(g, o)
	values := sideValues(&g.Fixed, frame{w: w, h: h}, 1, 1, workers) + sideValues(&g.Moving, window, g.ScaleX, g.ScaleY, workers) +
		lddmm.Values(lddmm.NewGrid(w, h), workers) +
		search.Values(kernel.Half(w), kernel.Half(h), kernel.Half(o.MaxShift), kernel.Half(o.MaxLag), workers) +
		(2*(1+maxComponents)+2*slopeComponents+4)*int64(max(pairPixels, w)) +
		int64(workers+1)*2*(1+maxComponents)*int64(kernel.Pitch(max(w, window.w)))
	values += 2 * 6 * int64(kernel.SplineNodes(w, leastSpacing(&o))) * int64(kernel.SplineNodes(h, leastSpacing(&o)))
	bytes := 4*(values+values/16) + small // the allocator rounds each buffer up
	bytes += blurGaugeBytes(g) + 4*(farValues(&g.Fixed, workers)+farValues(&g.Moving, workers))
	if o.usesPapers() {
		bytes += publishedMemory(g, o)
	}
	if !o.Reduce.Canonical() {
		bytes += reduce.Memory(o.Reduce, g.Fixed.toReduce(), g.Moving.toReduce())
	}
	return bytes
}

// sideValues returns the float32 values that one detector's loader, pyramid and gauge take.
func sideValues(d *Detector, f frame, scaleX, scaleY float64, workers int) int64 {
	bands, components, samples := int64(vec.Pad(d.Bands)), int64(min(d.Bands, maxComponents)), int64(vec.Pad(d.Samples))
	values := (int64(d.Bands)+bands)*texturePixels + bands*(bands+4*maxComponents+32) + 4*samples + 4*int64(float64(f.h)*scaleY)

	each := (int64(d.Bands) + components) * samples
	if scaleX != 1 || scaleY != 1 {
		rows := int64(math.Ceil((loadRows+5)*max(scaleY, 1))) + 6
		each += (components*rows + 4*int64(scaleY) + 32) * samples
	}
	pitch := int64(kernel.Pitch(f.w))
	values += int64(workers)*each + (kernel.StripeRows*components+2)*pitch + (2*(1+components)+lddmm.MaxChannels)*pitch*int64(f.h)
	for level := 1; level < lddmm.Levels; level++ {
		values += (1 + min(components, coarseComponents)) * int64(kernel.Pitch(lddmm.Shrink(f.w, level))) * int64(lddmm.Shrink(f.h, level))
	}
	w, h := patchSize(*d)
	return values + 2*keystone.Values(w, h, d.Bands)
}
