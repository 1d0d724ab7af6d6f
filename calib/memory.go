package calib

import (
	"github.com/hsregd/hsregd/calib/internal/gauge"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/calib/internal/solve"
	"github.com/hsregd/hsregd/calib/internal/start"
	"github.com/hsregd/hsregd/calib/internal/verify"
)

// Memory returns how many bytes NewTracker would take, or slightly more, without taking them.
func Memory(g *Geometry, o Options, workers int) int64 {
	const small = 1 << 18 // whatever does not grow with the geometry
	if o.ApplyOnly {
		return small
	}
	o = o.withDefaults(g)
	plan := o.plan(g)
	own, borrowed := values(&plan, &o, workers)
	return 4*(own+own/16+borrowed) + small // the allocator rounds each buffer up
}

// values returns how many float32 values the stages take for themselves, and the most that they borrow at once.
func values(p *record.Plan, o *Options, workers int) (own, borrowed int64) {
	add := func(beside int64) func(stageOwn, stageBorrowed int64) {
		return func(stageOwn, stageBorrowed int64) {
			own += stageOwn
			borrowed = max(borrowed, beside+stageBorrowed)
		}
	}
	alone, besideChannels := add(0), add(scene.FilterValues(p, p.Finest()))
	alone(3*record.SolutionValues(p.LargestTile()), 0)
	alone(scene.Values(p, o.Reduce, workers))
	alone(start.Values(p, workers))
	besideChannels(gauge.Values(p, workers))
	besideChannels(verify.Values(p))
	if o.Method.Default() {
		besideChannels(solve.DefaultValues(p, workers))
	}
	if o.usesPapers() {
		alone(solve.PublishedValues(p, &o.Method), 0)
	}
	return own, borrowed
}
