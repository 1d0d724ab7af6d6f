package calib

import (
	"context"

	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/calib/internal/start"
	"github.com/hsregd/hsregd/kernel"
)

// Cube is all the lines of one detector, as a file has them.
type Cube struct {
	Lines
	Count int
}

// Placement is where a search of a whole pair has put it. See [Locate].
type Placement struct {
	// ScaleX and ScaleY are the scales that the geometry must be given, and Reversed says that the moving lines
	// must be fed last first. The rest holds once that is done.
	ScaleX, ScaleY float64
	Reversed       bool

	place start.Placement
}

// found returns the placement as the search gave it, or nil.
func (p *Placement) found() *start.Placement {
	if p == nil {
		return nil
	}
	return &p.place
}

// Locate searches a whole pair at a low resolution, in bounded memory. It tries any shift that leaves a fifth of
// overlap, unless the options bound it, slits up to 10 degrees apart, a mirror and a backwards scan. Unless keepScale
// is set it also tries scales from 1/1.5 to 1.5 of the geometry's, a shared line trigger, and pixels of one size.
//
// It reads each cube in order, at most three times. It returns nil if it finds nothing, or ctx ends.
func Locate(ctx context.Context, g *Geometry, o Options, fixed, moving Cube, keepScale bool, team *kernel.Team) *Placement {
	o.Placement = nil
	o = o.withDefaults(g)
	plan, bounds := o.plan(g), start.Bounds{Scale: keepScale, Shift: o.bounded[0], Lag: o.bounded[1]}
	masked := start.Cube{Lines: &scene.View{Lines: fixed.Lines, To: fixed.Count, Mask: o.Mask}, Count: fixed.Count}
	found := start.Locate(ctx, &plan, masked, start.Cube{Lines: moving.Lines, Count: moving.Count}, bounds, team)
	if found == nil {
		return nil
	}
	return &Placement{ScaleX: found.ScaleX, ScaleY: found.ScaleY, Reversed: found.Reversed, place: *found}
}
