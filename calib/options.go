package calib

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/start"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/kernel/transform"
)

// Observer watches a method other than the default. Its calls come one at a time, in the order of the tiles.
type Observer interface {
	// Attempt is called before each run of the method on the fixed lines [first, first+lines). A tile has a
	// further attempt, from another start, only if the last one did not match.
	Attempt(first, lines int)
	method.Observer
}

// Options steer the estimator. The zero value is the default method, which needs no tuning.
type Options struct {
	// MaxLag and MaxShift bound the initial search, in fixed lines and samples. Zero means 64 and 32 for a tile, and
	// no bound for [Locate]. A tile whose match lies beyond a bound that was given is not measured.
	MaxLag, MaxShift int
	// TileLines is the length of a tile. Zero chooses it from the geometry.
	TileLines int
	// ApplyOnly measures nothing: every tile takes its field from the calibration.
	ApplyOnly bool
	// Without leaves ingredients out of the method, to measure what each adds.
	Without Ingredients
	// Method chooses another method than the default, or another start. It must have passed its Check.
	Method method.Settings
	// Reduce chooses how bands become what is compared. Named bands must have been through its Resolve.
	Reduce reduce.Spec
	// Observer, unless nil, is told of each step of a method other than the default.
	Observer Observer
	// Placement, unless nil, is where [Locate] found the pair. Each tile's search then centres on it.
	Placement *Placement
	// Near leaves out a tile's search for other scales, for a caller that turns to [Locate] when in doubt.
	Near bool
	// Mask, unless nil, keeps pixels from being matched.
	Mask Mask

	// bounded says which of MaxShift and MaxLag were given, and defaulted that it has been set.
	bounded   [2]bool
	defaulted bool
}

// tileOverlap is how many lines a tile shares with the next, over which the field fades from one to the other.
const tileOverlap = 32

// withDefaults fills in the settings that were left at zero.
func (o Options) withDefaults(g *Geometry) Options {
	if !o.defaulted {
		o.bounded, o.defaulted = [2]bool{o.MaxShift != 0, o.MaxLag != 0}, true
	}
	if o.MaxLag == 0 {
		o.MaxLag = 64
	}
	if o.MaxShift == 0 {
		o.MaxShift = 32
	}
	if o.TileLines == 0 {
		// Narrow swaths get longer tiles, for evidence; many or fine bands get shorter ones, for memory.
		values := float64(g.Fixed.Samples*g.Fixed.Bands) + float64(g.Moving.Samples*g.Moving.Bands)*g.ScaleY
		o.TileLines = min(max(int(min(16e6/values, 150e3/float64(g.Fixed.Samples))), 144), 304) / 16 * 16
	}
	o.TileLines = max(o.TileLines, 2*tileOverlap)
	return o
}

// usesPapers reports whether package method has work to do.
func (o *Options) usesPapers() bool {
	return !o.Method.Default() || o.Method.Start == method.StartShearlet
}

// expected returns the displacement that a pass has before anything is measured.
func (o *Options) expected(g *Geometry) transform.Affine {
	if o.Placement != nil {
		return o.Placement.place.Affine
	}
	return transform.Affine{0: g.OffsetX, 3: g.OffsetY}
}

// plan returns what the stages need to know of a pass.
func (o *Options) plan(g *Geometry) record.Plan {
	a := o.expected(g)
	across, down := float64(g.Fixed.Samples)/2, float64(o.TileLines)/2
	return record.Plan{
		Fixed: record.Detector(g.Fixed), Moving: record.Detector(g.Moving), ScaleX: g.ScaleX, ScaleY: g.ScaleY,
		TileLines: o.TileLines, Expected: a, MaxShift: o.MaxShift, MaxLag: o.MaxLag,
		ReachX:  o.MaxShift + record.ReachMargin + int((start.NearSlope+math.Abs(a[1]))*across+math.Abs(a[2])*down),
		ReachY:  o.MaxLag + record.ReachMargin + int(math.Abs(a[4])*across+math.Abs(a[5])*down),
		Without: o.Without.each(),
	}
}

// Tiling says how a pass is cut into tiles. It follows from the geometry alone, never from the data.
//
// Tile k starts at fixed line k*Step() and has Lines lines, or fewer at the end of the pass. A last tile
// that would lie wholly inside the one before it is not made.
type Tiling struct {
	Lines, Overlap int

	reach          int
	offset, scaleY float64
}

// NewTiling returns the tiling that a Tracker for the same geometry and options expects.
func NewTiling(g *Geometry, o Options) Tiling {
	o = o.withDefaults(g)
	reach := o.plan(g).ReachY
	// In the middle of the slit, fixed line y shows moving line (y + lag + drift*y) * ScaleY.
	expected := o.expected(g)
	_, lag := expected.At(float64(g.Fixed.Samples-1)/2, 0)
	pace := 1 + expected[5]
	return Tiling{Lines: o.TileLines, Overlap: tileOverlap, reach: int(math.Ceil(float64(reach) / pace)), offset: lag / pace, scaleY: g.ScaleY * pace}
}

// Pace returns how the detectors' lines are expected to pair up: fixed line y with moving line (y + offset) * scale.
// They are the geometry's OffsetY and ScaleY, unless the options have a placement.
func (t Tiling) Pace() (offset, scale float64) { return t.offset, t.scaleY }

// Step returns the number of lines from the start of one tile to the start of the next.
func (t Tiling) Step() int { return t.Lines - t.Overlap }

// Moving returns the moving lines [from, to) that the estimator and the resampler may read for the fixed
// lines [first, first+lines). They may lie outside the pass.
func (t Tiling) Moving(first, lines int) (from, to int) {
	return int(math.Floor((float64(first-t.reach) + t.offset) * t.scaleY)),
		int(math.Ceil((float64(first+lines+t.reach) + t.offset) * t.scaleY))
}
