package experiment

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/transform"
)

// lee has the three cases of the paper's Table I. The first infrared band stands in for LiDAR intensity,
// and the lower visible bands, with a gamma curve and noise, for a photograph.
func lee(t *trial) {
	s := t.scene
	placed := transform.RST(math.Pi/180, 1.01, 2.3, -1.6, float64(s.width)/2, float64(s.lines)/2)
	photograph := s.visible.mean(0, 0.3)
	values, _ := paired(photograph, photograph)
	black := stat.Mean(values, nil) - 2*stat.StdDev(values, nil)
	photograph = draw(s.width, s.lines, func(x, y int) float64 { return math.Pow(max(float64(photograph.At(x, y))-black, 0), 1/2.2) })
	photograph = withNoise(t.rng, photograph, noiseOf(photograph, 20))
	for _, c := range []struct {
		name, paper     string
		fixed, moving   kernel.Plane
		rms, wavelength float64
	}{
		{"LiDAR intensity", "0.71 against 0.68", s.infrared[0], s.visible.mean(0.7, 1), 0.3, 80},
		{"a photograph, on flat terrain", "0.62 against 0.52", s.visible.mean(0.3, 0.5), photograph, 0.6, 80},
		{"a photograph, on rugged terrain", "0.55 against 0.35", s.visible.mean(0.3, 0.5), photograph, 3, 130},
	} {
		truth := terrain(t.rng, placed, c.rms, c.wavelength)
		fixed := pull(c.fixed, truth)
		table := t.table(fmt.Sprintf("With %s (%g px of relief)", c.name, c.rms), "correlation", "error (px)")
		score := func(name string, f field) float64 {
			a, b := paired(fixed, pull(c.moving, f))
			table.add(name, stat.Correlation(a, b, nil), distance(f, truth, fixed))
			return table.Rows[len(table.Rows)-1].Values[0]
		}
		score("as given", still)
		parametric := -1.0
		for _, d := range [...]string{"ncc", "mi", "ngf"} {
			r := t.register(fixed, c.moving, method.Settings{Method: method.RigidMI, Distance: d, Transform: "affine"}, transform.Affine{}, nil)
			parametric = max(parametric, score("affine "+d, found(r)))
		}
		dense := score(method.NGFCurv, found(t.register(fixed, c.moving, method.Settings{Method: method.NGFCurv}, transform.Affine{}, nil)))
		score("the true field", truth)
		t.Figures = append(t.Figures, table.figure(table.Title, "correlation", false, 0))
		t.claim("ngf-curv beats the parametric methods in correlation, with "+c.name, c.paper, dense > parametric, "%.3f against %.3f", dense, parametric)
	}
}
