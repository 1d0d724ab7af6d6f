// Package experiment reruns the experiments of five papers on a scene, simulated or real. Each misaligns
// the scene's bands in a known way, and sets the paper's claims beside what is then measured. The same
// scene and options give the same figures.
//
// It is a building block: users reach it through the eval command.
package experiment

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/transform"
)

// Experiment is one paper's.
type Experiment struct {
	Name, About string
	// Synthetic marks one that draws its own images, and needs no scene.
	Synthetic bool

	run func(*trial)
}

// All lists the experiments.
func All() []Experiment {
	return []Experiment{
		{"liao", "Liao (2019): Canny edges in LDDMM, the choice of a band pair, and other pairs' fields", false, liao},
		{"disc", "Liao (2019): a disc deformed into a C stays invertible", true, disc},
		{"xu", "Xu, Chen and Varshney (2013): registrability and error of each reduction at 10 dB", false, xu},
		{"lee", "Lee et al. (2015): ngf-curv against parametric methods, on flat and rugged terrain", false, lee},
		{"murphy", "Murphy (2014): how far off a start may be, with and without shearlets", false, murphy},
		{"dai", "Dai and Tian: offsets of each band and of each group of lines", false, dai},
	}
}

// DefaultTrials is how often an experiment repeats what it repeats, unless told.
const DefaultTrials = 10

// Options steer an experiment.
type Options struct {
	// Seed draws the noise and the misalignments.
	Seed uint64
	// Trials is the number of draws of noise in xu, and of starts each way in murphy.
	Trials int
}

// trial is one run of an experiment. Once it has failed, its registrations do nothing.
type trial struct {
	*Result
	ctx    context.Context
	scene  *Scene
	rng    *rand.Rand
	trials int
	err    error
}

// Run runs the experiment. The scene may be nil for a synthetic one.
func (e *Experiment) Run(ctx context.Context, scene *Scene, o Options) (*Result, error) {
	t := &trial{
		Result: &Result{Experiment: e.Name, Scene: "drawn shapes"}, ctx: ctx, scene: scene,
		rng: rand.New(rand.NewPCG(o.Seed, 0)), trials: cmp.Or(o.Trials, DefaultTrials),
	}
	if !e.Synthetic {
		t.Scene = scene.Name
	}
	if e.run(t); t.failed() {
		return nil, fmt.Errorf("%s on %s: %w", e.Name, t.Scene, t.err)
	}
	return t.Result, nil
}

func (t *trial) failed() bool {
	t.err = cmp.Or(t.err, context.Cause(t.ctx))
	return t.err != nil
}

// register returns a method's result, which after a failure is no displacement.
func (t *trial) register(fixed, moving kernel.Plane, s method.Settings, guess transform.Affine, observer method.Observer) (r *method.Result) {
	if !t.failed() {
		r, t.err = method.Register(fixed, moving, s, guess, observer)
	}
	if r == nil {
		grid := transform.NewGrid(fixed.W, fixed.H, 64)
		r = &method.Result{Grid: grid, Nodes: make([]float32, grid.Size())}
	}
	return r
}
