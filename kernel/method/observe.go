package method

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/optimise"
	"github.com/hsregd/hsregd/kernel/transform"
)

// Iterate is the state after one step of an optimiser. Iteration 0 is where a descent starts.
type Iterate struct {
	// Stage is shearlet, wavelet, parametric, trial (of an alpha, with pixels held out) or dense.
	Stage            string
	Level, Iteration int
	// Energy is Distance plus Penalty, the regulariser's part.
	Energy, Distance, Penalty float64
	// MI is the mutual information, in bits, of what is compared at this level.
	MI float64
}

// Observer watches a registration. Its calls come one at a time.
type Observer interface {
	Iterate(Iterate)
	// Frame gives the moving image, on the fixed grid and scaled to span about 0 to 1, as a flow carries it
	// from its start (index 0) to its end (count-1). NaN marks what is missing. The image lasts for the call.
	Frame(index, count int, image kernel.Plane)
}

const mostFrames = 11

// Frames returns how many frames the method shows to an Observer: none unless it is a flow.
func (s *Settings) Frames() int {
	if steps := s.resolved().TimeSteps; steps > 0 {
		return min(steps+1, mostFrames)
	}
	return 0
}

// watch returns the callback that tells the observer of each step. distance may be nil if it is all the energy.
func (r *run) watch(stage string, v *view, distance *float64) func(int, float64) {
	if r.Observer == nil {
		return nil
	}
	return func(iteration int, energy float64) {
		it := Iterate{Stage: stage, Level: v.level, Iteration: iteration, Energy: energy, Distance: energy, MI: v.information()}
		if distance != nil {
			it.Distance, it.Penalty = *distance, energy-*distance
		}
		r.Observer.Iterate(it)
	}
}

// count adds a descent to the result.
func (r *run) count(report optimise.Report) {
	r.result.Iterations += report.Iterations
	r.result.Stop = report.Stop
}

// showFrames shows the observer the path that was last applied.
func (r *run) showFrames(path *transform.Path) {
	if r.Observer == nil {
		return
	}
	a, g, count := r.arena, r.result.Grid, r.Frames()
	defer a.Release(a.Mark())
	v, nodes := r.newView(0, r.pyramid[0]), a.Floats(g.Size())
	for index := range count {
		mark := a.Mark()
		path.Trace(nodes, index*path.Steps()/(count-1))
		g.Compose(nodes, r.result.Affine)
		v.place(nodes)
		v.pull()
		r.Observer.Frame(index, count, v.masked())
		a.Release(mark)
	}
}
