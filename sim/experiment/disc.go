package experiment

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/transform"
)

const discSize = 96

// shape draws the region where a signed distance, in pixels from the middle, is negative.
func shape(outside func(x, y float64) float64) kernel.Plane {
	return draw(discSize, discSize, func(x, y int) float64 {
		return 1 / (1 + math.Exp(1.5*outside(float64(x)-(discSize-1)/2., float64(y)-(discSize-1)/2.)))
	})
}

// disc deforms a disc into a C, which no small displacement can do.
func disc(t *trial) {
	moving := shape(func(x, y float64) float64 { return math.Hypot(x, y) - 22 })
	fixed := shape(func(x, y float64) float64 {
		gap := math.Inf(-1)
		if x > 0 {
			gap = 8 - math.Abs(y)
		}
		return max(math.Hypot(x, y)-28, 12-math.Hypot(x, y), gap)
	})
	mismatch := func(f field) float64 {
		a, b := paired(fixed, pull(moving, f))
		return math.Pow(floats.Distance(a, b, 2), 2)
	}
	table := t.table("A disc of radius 22 px into a C of radius 28 px", "squared difference left", "least Jacobian", "largest move (px)")
	for _, s := range []method.Settings{
		{Method: method.LDDMM, Preset: "fast", Iterations: 100, TimeSteps: 16},
		{Method: method.LDDMM},
		{Method: method.LDDMMCanny},
		{Method: method.Shooting, Iterations: 100, TimeSteps: 16},
	} {
		s.Start, s.Spacing = method.StartNone, 3
		r := t.register(fixed, moving, s, transform.Affine{}, nil)
		f, largest := found(r), 0.0
		for i := range fixed.Pix {
			largest = max(largest, math.Hypot(f(i%discSize, i/discSize)))
		}
		name := s.Method
		if s.Preset != "" {
			name += ", " + s.Preset
		}
		table.add(name, mismatch(f)/mismatch(still), float64(r.MinJacobian), largest)
	}
	t.Figures = append(t.Figures, table.figure(table.Title, "share", true, 0, 1))
	v := table.Rows[0].Values
	t.claim("a large deformation stays invertible", "1.8% of the squared difference is left", v[0] < 0.1 && v[1] > 0,
		"%.1f%% is left, with moves of %.0f px and a least Jacobian of %.2g", 100*v[0], v[2], v[1])
}
