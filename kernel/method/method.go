// Package method registers two images by the published methods: Liao's (2019) LDDMM with and without Canny
// edges and its geodesic shooting, the normalised gradient fields and curvature of Lee et al. (2015),
// parametric mutual information, and Murphy's (2014) shearlet and wavelet features.
//
// Each is one objective, put together from a distance, a regulariser and a transformation, and handed to
// an optimiser. [Settings] can exchange any of them.
//
// It is for users who have two images: call [Register]. Cubes and streams go through package calib.
package method

import (
	"errors"
	"fmt"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/feature"
	"github.com/hsregd/hsregd/kernel/optimise"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/regular"
	"github.com/hsregd/hsregd/kernel/transform"
)

// LeastSide is the fewest pixels, each way, that an image needs.
const LeastSide = 8

// Problem is two images with pixels of one size, in which NaN marks what is missing.
type Problem struct {
	Fixed, Moving kernel.Plane
	// Guess is where the method starts.
	Guess transform.Affine
	// Near says that the guess is within a few pixels. Features that see further could then only lead away.
	Near bool
	// Alike says that the images are in the same units. Otherwise each is scaled to span 0 to 1 on its own.
	Alike bool
	// Finest is the finest level of the pyramid at which both images have detail.
	Finest int
	// Observer may be nil.
	Observer Observer
}

// Result is a displacement that does not fold: fixed pixel (x, y) shows moving position (x + dx, y + dy).
type Result struct {
	Grid  transform.Grid
	Nodes []float32
	// Affine is the whole displacement of a parametric method, and the start of a dense one.
	Affine transform.Affine
	// Sigma is the standard error at each node, in pixels. Seen is 1 where the images agree near a node, and
	// 0 where its displacement is only carried over from elsewhere.
	Sigma, Seen kernel.Plane
	// Cover is the share of the overlap where the images agree, and Matched whether that is more than chance.
	Cover   float64
	Matched bool
	// Correlation is that of the registered images. The mutual information is in bits; before means at the guess.
	Correlation, MIBefore, MIAfter float64
	MinJacobian                    float32
	// Alpha and Eta are those used at the finest level, given or chosen; zero if there are none.
	Alpha, Eta            float64
	Iterations, TimeSteps int
	Stop                  optimise.Stop
}

// Dense returns the displacement of each fixed pixel.
func (r *Result) Dense() (dx, dy kernel.Plane) {
	field := [2]kernel.Plane{kernel.NewPlane(r.Grid.W, r.Grid.H), kernel.NewPlane(r.Grid.W, r.Grid.H)}
	r.Grid.Expand(&raster.Arena{}, &field, r.Nodes, 0)
	return field[0], field[1]
}

// Register registers two images from a guess, in memory of its own. The observer may be nil. Images that
// have nothing in common are no error: the result is then not Matched.
func Register(fixed, moving kernel.Plane, s Settings, guess transform.Affine, observer Observer) (*Result, error) {
	if err := s.Check(); err != nil {
		return nil, err
	}
	if s.Default() {
		return nil, errors.New("method " + LDDMMEdge + " needs cubes, not two images")
	}
	if least := min(fixed.W, fixed.H, moving.W, moving.H); least < LeastSide {
		return nil, fmt.Errorf("an image has a side of %d pixels; %d or more are needed", least, LeastSide)
	}
	team := kernel.NewTeam(1)
	defer team.Close()
	return Solve(&raster.Arena{}, team, &Problem{Fixed: fixed, Moving: moving, Guess: guess, Observer: observer}, &s), nil
}

// run is the state of one registration.
type run struct {
	Settings
	*Problem
	arena   *raster.Arena
	team    *kernel.Team
	pyramid [][2]raster.Image // fixed and moving
	result  *Result
}

func newRun(a *raster.Arena, team *kernel.Team, p *Problem, s *Settings) *run {
	r := &run{Settings: s.resolved(), Problem: p, arena: a, team: team}
	grid := transform.NewGrid(p.Fixed.W, p.Fixed.H, r.Spacing<<p.Finest)
	r.result = &Result{Grid: grid, Nodes: a.Floats(grid.Size()), Affine: p.Guess}
	r.result.Sigma, r.result.Seen = a.Plane(grid.Cols, grid.Rows), a.Plane(grid.Cols, grid.Rows)
	return r
}

// Solve is Register for settings that have passed Check and images of [LeastSide] pixels at the finest
// level. The result stays in the arena, which needs [Settings.Values] for it.
func Solve(a *raster.Arena, team *kernel.Team, p *Problem, s *Settings) *Result {
	r := newRun(a, team, p, s)
	defer a.Release(a.Mark())
	if r.Start == StartShearlet && r.Method != Shearlet {
		start := ShearletStart(a, team, p, s)
		r.result.Affine, r.result.Iterations = start.Affine, start.Iterations
	}
	r.buildPyramid()
	switch r.Method {
	case Shearlet:
		r.matchFeatures()
	case RigidMI:
		r.fitParameters(r.family(), r.Levels, r.optimiser())
	default:
		if r.Start == StartAffine || r.Start == StartShearlet {
			r.affineStart()
		}
		r.deform()
	}
	r.result.Grid.Compose(r.result.Nodes, r.result.Affine)
	r.judge()
	return r.result
}

// ShearletStart runs the shearlet method alone, with the settings that concern it, as the start of another.
func ShearletStart(a *raster.Arena, team *kernel.Team, p *Problem, s *Settings) *Result {
	own := Settings{Method: Shearlet, Wavelet: s.Wavelet, WaveletsOnly: s.WaveletsOnly}
	if s.Method != RigidMI {
		own.Transform = s.Transform
	}
	if s.Default() || s.Method == Shearlet {
		own.Levels, own.Iterations = s.Levels, s.Iterations
	}
	return Solve(a, team, p, &own)
}

// Sizes is the largest problem that an arena is to serve.
type Sizes struct{ FixedW, FixedH, MovingW, MovingH, Finest int }

// Values returns how many values of an arena Solve takes at most, and the largest Fourier transform.
func (s *Settings) Values(z Sizes) (values int64, planW, planH int) {
	all := s.resolved()
	// Planes are counted a little larger, for their levels' odd sizes and for rows of scratch.
	fixed, moving := int64(z.FixedW+8)*int64(z.FixedH+8), int64(z.MovingW+8)*int64(z.MovingH+8)
	g := transform.NewGrid(z.FixedW, z.FixedH, all.Spacing<<z.Finest)
	planW, planH = regular.Padded(g.Cols), regular.Padded(g.Rows)
	values = 28*fixed + 12*moving + 9*int64(g.Size()) + 1<<14

	field, steps := 2*int64(planW)*int64(planH), int64(all.TimeSteps)
	switch all.Method {
	case LDDMM, LDDMMCanny:
		vectors := int64(3)
		if all.Optimiser != "descent" {
			vectors = optimise.Vectors
		}
		values += field * (4 + steps*(3+vectors))
	case Shooting, NGFCurv:
		values += field * (9 + optimise.Vectors + 4*steps)
	}
	if all.Method == Shearlet || all.Start == StartShearlet {
		w, h := feature.Padded(max(z.FixedW, z.MovingW)), feature.Padded(max(z.FixedH, z.MovingH))
		values, planW, planH = values+7*int64(w)*int64(h), max(planW, w), max(planH, h)
	}
	return values, planW, planH
}
