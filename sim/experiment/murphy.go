package experiment

import (
	"math"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/transform"
)

const (
	// furthestStart is the largest RT, as a share of the scene's side. The talk does not give its own.
	furthestStart = 0.2
	// converged is the error, in pixels, below which a registration has converged.
	converged = 1
)

// murphy starts ever further off, by a rotation of RT degrees and a shift of RT pixels along both axes, and
// counts how often each kind of feature finds its way back.
func murphy(t *trial) {
	visible := t.scene.visible.mean(0.7, 1)
	t.starts("one image", "77% against 54%", visible, visible)
	t.starts("two detectors", "20% against 8%, and 59% against 54%", t.scene.infrared.mean(0.4, 0.6), t.scene.visible.mean(0, 0.45))
}

func (t *trial) starts(name, paper string, ground, moving kernel.Plane) {
	turned := func(rt float64) transform.Affine {
		return transform.RST(rt*math.Pi/180, 1, rt, rt, float64(ground.W-1)/2, float64(ground.H-1)/2)
	}
	truth := affine(turned(0.3))
	fixed, step := pull(ground, truth), furthestStart*float64(min(ground.W, ground.H))/float64(t.trials)
	table := t.table("Starts on "+name, "converged (%)", "error of those (px)")
	figure := Figure{Title: "Error from each start, on " + name, XLabel: "RT (degrees and pixels)", YLabel: "pixels", Log: true, Scattered: true}
	for _, wavelet := range method.Choices("wavelet") {
		for _, alone := range [2]bool{true, false} {
			curve, count, squares := Curve{Name: map[bool]string{false: "shearlets, then "}[alone] + wavelet}, 0.0, 0.0
			for k := -t.trials; k < t.trials; k++ {
				rt := (float64(k) + 0.5) * step
				r := t.register(fixed, moving, method.Settings{Method: method.Shearlet, Transform: "rigid", Wavelet: wavelet, WaveletsOnly: alone}, turned(rt), nil)
				off := distance(affine(r.Affine), truth, fixed)
				if curve.add(rt, off); off < converged {
					count, squares = count+1, squares+off*off
				}
			}
			if table.add(curve.Name, 100*count/float64(2*t.trials), math.Sqrt(squares/count)); wavelet == "spline" {
				figure.Curves = append(figure.Curves, curve)
			}
		}
	}
	t.Figures = append(t.Figures, figure)
	alone, both := table.Rows[0].Values[0], table.Rows[1].Values[0]
	t.claim("the shearlet start converges from more offsets than spline wavelets alone, on "+name, paper, both > alone, "%.0f%% against %.0f%%", both, alone)
}
