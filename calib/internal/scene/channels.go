package scene

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/canon"
	"github.com/hsregd/hsregd/kernel/lddmm"
)

const (
	// The ridges are shares of a detector's total variance. Coarse levels have fewer pixels to learn from.
	fineRidge, coarseRidge = 4e-6, 1e-3
	// leastPixels is the fewest that channels are estimated from, and pixelsEach the fewest for each component.
	// With fewer, many components would match by chance.
	leastPixels, pixelsEach = 64, 48
	// Above this canonical correlation the edges would add nothing, and are not made.
	edgelessCorrelation = 0.7
	// A channel is left out if it correlates less than leastCorrelation, or than the best one over weakRatio.
	leastCorrelation, weakRatio = 0.02, 5
	// edgeGain lowers the weight of the edges, whose neighbouring pixels repeat each other more.
	edgeGain = 0.3
)

// Filtered is one level of both detectors, band-passed. It and the channels that are made of it are borrowed from the
// scene's arena, and last until the caller releases that, or filters another level.
type Filtered struct {
	scene *Scene
	level int
	ridge float64
	// mark is the arena's after the band-passed images.
	mark int
}

// Filter band-passes a level. fine is set for the last level of a descent.
func (s *Scene) Filter(level int, fine bool) Filtered {
	for _, im := range s.Images {
		im.bandPass(s.arena, level, fine)
	}
	ridge := coarseRidge
	if fine {
		ridge = fineRidge
	}
	return Filtered{scene: s, level: level, ridge: ridge, mark: s.arena.Mark()}
}

// FilterValues returns the most float32 values that a level and its channels borrow.
func FilterValues(p *record.Plan, level int) (values int64) {
	frames := [2]record.Frame{{W: p.Fixed.Samples, H: p.TileLines}, p.LargestWindow()}
	for side, n := range components(p) {
		if level > 0 {
			n = min(n, CoarseComponents)
		}
		f := &frames[side]
		values += int64(kernel.Pitch(lddmm.Shrink(f.W, level))) * int64(lddmm.Shrink(f.H, level)) * int64(n+lddmm.MaxChannels)
	}
	return values
}

// builder gathers the channels that are to be made.
type builder struct {
	compare.Channels
	solver canon.Pairs
	count  int
	// mix and edgeScale are each detector's weights: see pyramid.
	mix       [2][]float32
	edgeScale [2]float32
}

func newBuilder() (b builder) {
	for side := range 2 {
		b.mix[side] = make([]float32, 0, MaxComponents*lddmm.MaxChannels)
	}
	return b
}

// Pairs finds the canonical pairs of the band-passed images as a warp aligns them. The ridge is a share of each
// detector's variance. It reports whether there is anything to compare.
func (f Filtered) Pairs(warp lddmm.Warp, ridge float64) (record.Mixes, bool) {
	s, b := &f.scene.sampler, &f.scene.builder
	b.Mixes = record.Mixes{}
	s.take(&f.scene.Images[0].passed, &f.scene.Images[1].passed, &warp, true)
	// A component's texture has a variance near one. Far less is what rounding leaves of a ramp.
	if s.pixels < leastPixels || min(s.product(0, 0, 0, 0), s.product(1, 0, 1, 0)) < 1e-8 {
		return b.Mixes, false
	}
	most := max(s.pixels/pixelsEach, 1)
	if f.scene.plan.Without.Canonical {
		most = 1
	}
	b.solver.Fit(b.Mixes.Pairs[:], s.rows(0, most), s.rows(1, most), s.slopes, s.n, ridge)
	return b.Mixes, true
}

// Channels makes those that suit the images as a field aligns them, in place of the last. It reports whether the
// images have anything in common.
func (f Filtered) Channels(field *record.Field) (compare.Channels, bool) {
	s, b := f.scene, &f.scene.builder
	if _, ok := f.Pairs(field.Warp(f.level, s.Origin()), f.ridge); !ok {
		return compare.Channels{}, false
	}
	filled, first := float64(s.sampler.pixels)/float64(s.sampler.n), b.Mixes.Pairs[0].Correlation
	var edges edgeFit
	if first < edgelessCorrelation && !s.plan.Without.Edges {
		edges = s.fitEdges(field, f.level)
	}
	b.clear(max(first, edges.correlation))
	room := len(b.Mixes.Pairs)
	if b.counts(edges.correlation) {
		room = lddmm.MaxChannels - 2
	}
	for k := range room {
		b.addPair(k, filled, [2]int{s.Images[0].passed.N, s.Images[1].passed.N})
	}
	if b.counts(edges.correlation) {
		b.addEdges(edges)
	}
	return f.combine()
}

// EdgeChannels is Channels with the edges alone, which need no alignment to be found.
func (f Filtered) EdgeChannels(field *record.Field) (compare.Channels, bool) {
	const nominal = 0.5
	edges := f.scene.fitEdges(field, f.level)
	edges.correlation = nominal
	f.scene.builder.clear(nominal)
	f.scene.builder.addEdges(edges)
	if f.scene.sampler.pixels < leastPixels {
		return compare.Channels{}, false
	}
	return f.combine()
}

func (b *builder) clear(best float64) {
	b.Best, b.count = best, 0
	for side := range 2 {
		b.mix[side], b.edgeScale[side] = b.mix[side][:0], 0
	}
}

// combine makes the channels that the builder has gathered.
func (f Filtered) combine() (compare.Channels, bool) {
	s, b := f.scene, &f.scene.builder
	if b.count == 0 {
		return compare.Channels{Mixes: b.Mixes}, false
	}
	s.arena.Release(f.mark)
	for side, im := range s.Images {
		im.combine(s.arena, b.mix[side], b.edgeScale[side])
	}
	b.Fixed, b.Moving = &s.Images[0].channels, &s.Images[1].channels
	b.Level, b.Origin = f.level, s.Origin()
	return b.Channels, true
}

// counts reports whether a channel is worth its time beside the best one.
func (b *builder) counts(correlation float64) bool {
	return correlation > max(leastCorrelation, b.Best/weakRatio)
}

// add counts a channel of two images with unit variance and the correlation r. It returns the factor that gives their
// difference unit variance. The weight r² lets each channel count by what it tells.
func (b *builder) add(r, gain float64) (scale float64) {
	b.Gains[b.count], b.Correlations[b.count] = float32(gain*r*r/(b.Best*b.Best)*max(b.Best*b.Best, b.Best/2)), float32(r)
	b.count++
	return 1 / math.Sqrt(2*max(1-r, 1e-4))
}

// addPair makes a channel of a canonical pair, which has unit variance over a sample that is partly filled.
func (b *builder) addPair(k int, filled float64, components [2]int) {
	pair := &b.Mixes.Pairs[k]
	if !b.counts(pair.Correlation) {
		return
	}
	scale := math.Sqrt(filled) * b.add(pair.Correlation, 1)
	b.Mixes.Weights[k] = pair.Correlation * scale * scale
	for side, mix := range [2][]float64{pair.Fixed[:], pair.Moving[:]} {
		for _, weight := range mix[:components[side]] {
			b.mix[side] = append(b.mix[side], float32(scale*weight))
		}
	}
}

// edgeFit relates the two detectors' edges.
type edgeFit struct {
	correlation float64
	// deviations are each detector's standard deviation.
	deviations [2]float64
}

func (s *Scene) fitEdges(field *record.Field, level int) (f edgeFit) {
	fixed, moving := s.Edges(level, level+1)
	sample, warp := &s.sampler, field.Warp(level, s.Origin())
	sample.take(&fixed[0], &moving[0], &warp, false)
	for side := range 2 {
		f.deviations[side] = math.Sqrt((sample.product(side, 0, side, 0)+sample.product(side, 1, side, 1))/2 + 1e-20)
	}
	f.correlation = (sample.product(0, 0, 1, 0) + sample.product(0, 1, 1, 1)) / (2 * f.deviations[0] * f.deviations[1])
	return f
}

// addEdges makes two channels of the edges.
func (b *builder) addEdges(f edgeFit) {
	b.add(f.correlation, edgeGain)
	scale := b.add(f.correlation, edgeGain)
	for side, deviation := range f.deviations {
		b.edgeScale[side] = float32(scale / deviation)
	}
}

// EdgeCorrelation returns that of the two detectors' edges as a field aligns them, and how many pixels it is from.
func (s *Scene) EdgeCorrelation(field *record.Field, level int) (r float64, pixels int) {
	return s.fitEdges(field, level).correlation, s.sampler.pixels
}

// Release gives back the filtered level and its channels, which are the first to be borrowed, and all after them.
func (s *Scene) Release() { s.arena.Release(0) }
