package distance_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/distance"
	"github.com/hsregd/hsregd/kernel/internal/taylor"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

const w, h = 37, 30

func plane(pix []float32) kernel.Plane { return kernel.Plane{Pix: pix, W: w, H: h, Stride: w} }

// pair returns two correlated images, and weights of which some are zero.
func pair() (fixed, warped, weight kernel.Plane) {
	fixed, warped, weight = plane(taylor.Random(1, w*h, 0.15)), plane(taylor.Random(2, w*h, 0.1)), plane(taylor.Random(3, w*h, 1))
	vec.Affine(fixed.Pix, 1, fixed.Pix, 0.5)
	vec.Linear(warped.Pix, 1, warped.Pix, -0.7, fixed.Pix, 0.9)
	for i, v := range weight.Pix {
		weight.Pix[i] = max(v+1, 0)
	}
	return fixed, warped, weight
}

func constant(v float32) kernel.Plane {
	p := kernel.NewPlane(w, h)
	vec.Fill(p.Pix, v)
	return p
}

func TestGradients(t *testing.T) {
	a := &raster.Arena{}
	fixed, warped, weight := pair()
	for name, d := range map[string]distance.Distance{
		"ssd": distance.NewSSD(a, fixed), "ncc": distance.NewNCC(a, fixed), "mi": distance.NewMI(fixed), "ngf": distance.NewNGF(a, fixed, 0.05, 0.03),
	} {
		t.Run(name, func(t *testing.T) {
			taylor.Check(t, func(gradient, x []float32) float64 { return d.Measure(plane(gradient), plane(x), weight) }, warped.Pix, 0.004)
			if got := d.Measure(constant(0), warped, constant(0)); got != 0 {
				t.Errorf("with no overlap the distance is %g", got)
			}
		})
	}
}

func TestNCCAgainstGonum(t *testing.T) {
	fixed, warped, weight := pair()
	wide := func(p kernel.Plane) (values []float64) {
		for _, v := range p.Pix {
			values = append(values, float64(v))
		}
		return values
	}
	r, total := stat.Correlation(wide(fixed), wide(warped), wide(weight)), stat.Mean(wide(weight), nil)*w*h
	if got := distance.NewNCC(&raster.Arena{}, fixed).Measure(constant(0), warped, weight) / total; math.Abs(got-(1-r*r)) > 1e-5 {
		t.Errorf("got %g, want %g", got, 1-r*r)
	}
}

func TestMIOfTwoShadesIsOneBit(t *testing.T) {
	fixed, warped := constant(0.1), constant(0.8)
	vec.Fill(fixed.Pix[:w*h/2], 0.9)
	vec.Fill(warped.Pix[:w*h/2], 0.3)
	if got := distance.NewMI(fixed).Measure(constant(0), warped, constant(1)) / (w * h); math.Abs(got+math.Ln2) > 1e-5 {
		t.Errorf("got %g nats, want %g", got, -math.Ln2)
	}
}

func TestNGFOfRampsIsTheSquaredSine(t *testing.T) {
	const angle = 2.5
	fixed, warped := constant(0), constant(0)
	for i := range fixed.Pix {
		fixed.Pix[i], warped.Pix[i] = float32(i%w), float32(3*(math.Cos(angle)*float64(i%w)+math.Sin(angle)*float64(i/w)))
	}
	a := &raster.Arena{}
	got := distance.NewNGF(a, fixed, 1e-3, 1e-3).Measure(constant(0), warped, a.Core(constant(1))) / ((w - 2) * (h - 2))
	if want := math.Pow(math.Sin(angle), 2); math.Abs(got-want) > 1e-4 {
		t.Errorf("got %g, want %g", got, want)
	}
}

func ExampleNCC() {
	row := func(values ...float32) kernel.Plane { return kernel.Plane{Pix: values, W: 4, H: 1, Stride: 4} }
	fixed, negative, force, weight := row(0, 1, 0.5, 0.5), row(1, 0, 0.5, 0.5), row(0, 0, 0, 0), row(1, 1, 1, 1)
	a := &raster.Arena{}
	fmt.Println(distance.NewSSD(a, fixed).Measure(force, negative, weight), distance.NewNCC(a, fixed).Measure(force, negative, weight))
	// Output: 2 0
}
