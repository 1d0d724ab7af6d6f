package calib

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/detail"
	"github.com/hsregd/hsregd/calib/internal/linepath"
	"github.com/hsregd/hsregd/calib/internal/pattern"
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
	w, h := g.Fixed.Samples, o.TileLines
	fixed, moving := alignerSizes(g, &o)
	aligner, _ := search.AlignerValues(fixed, moving, workers)
	paths, _ := linepath.Values(w, h, lddmm.MaxChannels)
	blur, _ := blurGaugeValues(g, workers)
	values := sideValues(&g.Fixed, frame{w: w, h: h}, 1, 1, workers) +
		sideValues(&g.Moving, largestWindow(g, &o), g.ScaleX, g.ScaleY, workers) +
		samplerValues(w, [2]int{min(g.Fixed.Bands, maxComponents), min(g.Moving.Bands, maxComponents)}) + aligner + paths + blur +
		2*solutionValues(w, h) + compare.Values(w, workers)
	if o.Method.Default() {
		steps, _ := detail.StepsValues(w, h, workers)
		values += lddmm.Values(lddmm.NewGrid(w, h), workers) + steps + solutionValues(w, h)
	}
	bytes := 4*(values+values/16) + small // the allocator rounds each buffer up
	bytes += 4 * borrowedValues(g, &o, workers)
	if o.usesPapers() {
		bytes += publishedMemory(g, o)
	}
	if !o.Reduce.Canonical() {
		bytes += reduce.Memory(o.Reduce, g.Fixed.toReduce(), g.Moving.toReduce())
	}
	return bytes
}

// borrowedValues returns the most float32 values that any stage takes from the estimator's arena.
func borrowedValues(g *Geometry, o *Options, workers int) int64 {
	w, h := g.Fixed.Samples, o.TileLines
	fixed, moving := alignerSizes(g, o)
	_, aligner := search.AlignerValues(fixed, moving, workers)
	_, fixedFar := farValues(&g.Fixed, workers)
	_, movingFar := farValues(&g.Moving, workers)
	_, blur := blurGaugeValues(g, workers)
	_, besideChannels := linepath.Values(w, h, lddmm.MaxChannels)
	if o.Method.Default() {
		_, steps := detail.StepsValues(w, h, workers)
		besideChannels = max(besideChannels, steps, detail.Values(w, h)+detail.Products*int64(kernel.Pitch(w))*int64(h))
	}
	channels := passedValues(frame{w: w, h: h}, &g.Fixed) + passedValues(largestWindow(g, o), &g.Moving)
	return max(aligner, blur, fixedFar+movingFar, int64(g.Fixed.Bands+g.Moving.Bands)*texturePixels, channels+besideChannels)
}

// sideValues returns the float32 values that one detector's loader, pyramid and gauge take.
func sideValues(d *Detector, f frame, scaleX, scaleY float64, workers int) int64 {
	bands, components, samples := int64(vec.Pad(d.Bands)), int64(min(d.Bands, maxComponents)), int64(vec.Pad(d.Samples))
	values := bands*(bands+4*maxComponents+320) + 1<<12 + 4*samples + 4*int64(float64(f.h)*scaleY)

	each := (int64(d.Bands) + components + 3) * samples
	if scaleX != 1 || scaleY != 1 {
		rows := int64(math.Ceil((loadRows+5)*max(scaleY, 1))) + 6
		each += (components*rows + 4*int64(scaleY) + 32) * samples
	}
	pitch := int64(kernel.Pitch(f.w))
	values += int64(workers)*each + (kernel.StripeRows*components+7+int64(f.h)/8)*pitch + pyramidValues(f.w, f.h, int(components), workers)
	far, _ := farValues(d, workers)
	values += pattern.Values(d.Samples, d.Bands) + far
	w, h := patchSize(*d)
	return values + 2*keystone.Values(w, h, d.Bands)
}
