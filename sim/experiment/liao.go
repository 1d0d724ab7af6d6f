package experiment

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/kernel/transform"
)

var errNoTexture = errors.New("too few pixels of the scene have texture")

// liao misaligns the detectors as OMEGA's are, by two lines and some relief, and follows the thesis: it
// chooses a pair of bands, and registers it by LDDMM from no displacement.
func liao(t *trial) {
	truth := terrain(t.rng, transform.Affine{0: 0.5, 3: -2}, 0.6, 70)
	infrared, visible := t.scene.infrared, t.scene.visible
	pair := t.choosePair()
	fixed, moving := pull(infrared[pair.Fixed], truth), visible[pair.Moving]

	table := t.table("The chosen pair, registered from no displacement", "information (bits)", "error (px)", "least Jacobian")
	table.add("as given", kernel.MutualInformation(fixed.Pix, moving.Pix), distance(still, truth, fixed), 1)
	figure := Figure{Title: "Mutual information as LDDMM proceeds", XLabel: "iteration", YLabel: "bits"}
	run := func(name string, s method.Settings) (r *method.Result, bits float64) {
		s.Start = method.StartNone
		trace := &informationTrace{Curve{Name: name}}
		r = t.register(fixed, moving, s, transform.Affine{}, trace)
		bits = information(fixed, moving, found(r))
		table.add(name, bits, distance(found(r), truth, fixed), float64(r.MinJacobian))
		figure.Curves = append(figure.Curves, trace.Curve)
		return r, bits
	}
	_, plain := run("lddmm", method.Settings{Method: method.LDDMM})
	_, alike := run("lddmm, table 3.2", method.Settings{Method: method.LDDMM, Preset: "table-3.2"})
	edges, withEdges := run("lddmm-canny", method.Settings{Method: method.LDDMMCanny})
	table.add("the true field", information(fixed, moving, truth), 0, math.NaN())
	t.Figures = append(t.Figures, figure)
	t.claim("edges raise the final mutual information over plain LDDMM", "1.67 to 1.92", withEdges > max(plain, alike),
		"%.2f to %.2f bits (%.2f with the same settings and no edges)", plain, withEdges, alike)

	// The thesis's other two pairs lie at these shares of its detectors' bands.
	table = t.table("Other pairs by lddmm-canny", "from the chosen pair's field (px)", "error (px)")
	size, furthest := distance(found(edges), still, fixed), 0.0
	for i, place := range [2][2]float64{{3. / 113, 33. / 103}, {4. / 113, 27. / 103}} {
		a, b := pull(infrared.mean(place[0], 0), truth), visible.mean(place[1], 0)
		other := found(t.register(a, b, method.Settings{Method: method.LDDMMCanny, Start: method.StartNone}, transform.Affine{}, nil))
		apart := distance(other, found(edges), fixed)
		table.add(fmt.Sprintf("pair %d", i+2), apart, distance(other, truth, fixed))
		furthest = max(furthest, apart)
	}
	t.claim("other band pairs give like fields", "judged by eye", furthest < size/2, "up to %.2f px from a field of %.2f px", furthest, size)
}

func information(fixed, moving kernel.Plane, f field) float64 {
	return kernel.MutualInformation(fixed.Pix, pull(moving, f).Pix)
}

// choosePair runs Algorithm 1 for each share of the bands, with the detectors two lines apart.
func (t *trial) choosePair() (chosen reduce.Pair) {
	fixed, moving := t.scene.infrared.sample(), t.scene.visible.sample()
	if fixed == nil || moving == nil {
		t.err = errNoTexture
		return chosen
	}
	pairing := reduce.NewPairing(fixed, moving)
	pairing.Take(t.scene.visible, reduce.Alignment{ScaleX: 1, ScaleY: 1, DY: 2})
	chosen = pairing.Best(reduce.DefaultPercent)
	best, needed, curve := pairing.Best(100), 100, Curve{Name: "Algorithm 1"}
	for percent := 100; percent > 0; percent -= 5 {
		pair := pairing.Best(float64(percent))
		if curve.add(float64(percent), pair.Bits); pair.Bits == best.Bits {
			needed = percent
		}
	}
	pca := reduce.Spec{Kind: reduce.PCA}
	components := information(t.scene.infrared.image(fixed.Mix(pca)), t.scene.visible.image(moving.Mix(pca)), affine(transform.Affine{3: 2}))
	table := t.table("Choosing a pair, two lines apart", "information (bits)")
	table.add("entropy alone", pairing.Best(0).Bits)
	table.add("pca", components)
	table.add("half of the bands", chosen.Bits)
	table.add("all bands", best.Bits)
	t.Figures = append(t.Figures, Figure{Title: "The best pair among the bands of most entropy", XLabel: "bands kept (%)", YLabel: "bits", Curves: []Curve{curve}})
	t.claim("keeping half the bands finds the best pair", "44% were needed", needed <= reduce.DefaultPercent,
		"%d%% are needed; half finds %.0f%% of the best pair's information", needed, 100*chosen.Bits/best.Bits)
	return chosen
}

// informationTrace is an Observer that keeps the mutual information of each iteration.
type informationTrace struct{ Curve }

func (c *informationTrace) Iterate(it method.Iterate)    { c.add(float64(len(c.X)), it.MI) }
func (c *informationTrace) Frame(int, int, kernel.Plane) {}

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
