package experiment

import (
	"errors"
	"fmt"
	"math"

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
