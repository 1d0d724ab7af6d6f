package method

import (
	"testing"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/internal/taylor"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/regular"
	"github.com/hsregd/hsregd/kernel/transform"
)

func testRun(t *testing.T, s Settings) *run {
	team := kernel.NewTeam(1)
	t.Cleanup(team.Close)
	guess := transform.RST(0.1, 1.05, 4, 3, 20, 20)
	p := &Problem{Fixed: draw(45, 40, ground(1), guess.At), Moving: draw(56, 52, ground(1), still), Guess: guess}
	r := newRun(&raster.Arena{}, team, p, &s)
	r.buildPyramid()
	return r
}

// Each whole energy: from the unknowns through the spline and the warp to the distance, with the regulariser.
func TestEnergyGradients(t *testing.T) {
	for _, name := range []string{LDDMM, LDDMMCanny, Shooting, NGFCurv, RigidMI} {
		for i, distance := range Choices("distance") {
			t.Run(name+"/"+distance, func(t *testing.T) {
				r := testRun(t, Settings{Method: name, Distance: distance, Spacing: 6})
				r.TimeSteps = 4
				var model transform.Transformation = &transform.Parametric{Grid: r.result.Grid, Family: transform.General}
				var basis *regular.Basis
				if name != RigidMI {
					basis = regular.NewBasis(r.arena, r.result.Grid.Cols, r.result.Grid.Rows)
					basis.Set(r.regulariser(2), 0.5, nil)
					model, _ = r.newModel(basis)
				}
				x := taylor.Random(1, model.Size(), 0.6)
				taylor.Check(t, r.newObjective(i%2, model, basis, x).evaluate, x, 0.02)
			})
		}
	}
}

func TestChiSquaredGradient(t *testing.T) {
	for level, family := range map[int]string{0: "affine", 1: "stretch"} {
		r := testRun(t, Settings{Method: Shearlet, Transform: family})
		// The overlap changes in jumps, so all of the fixed image that counts is kept inside the moving one.
		images := r.pyramid[level]
		clear(images[0].Mask.Pix)
		for y := images[0].H / 4; y < images[0].H*3/4; y++ {
			for x := images[0].W / 4; x < images[0].W*3/4; x++ {
				images[0].Mask.Set(x, y, 1)
			}
		}
		s := r.newSquares(r.newView(level, images), r.family())
		n := s.parametric.Size()
		taylor.Check(t, func(gradient, x []float32) float64 {
			half := make([]float64, n)
			chi := s.evaluate(make([]float64, n*n), half, x)
			for k, v := range half {
				gradient[k] = float32(2 * v)
			}
			return chi
		}, taylor.Random(1, n, 0.5), 0.05)
	}
}
