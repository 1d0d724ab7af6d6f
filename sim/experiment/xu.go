package experiment

import (
	"math"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/kernel/transform"
)

const (
	xuDecibels = 10
	// xuShift is the true displacement along both axes, as in the paper's second experiment.
	xuShift = 2
	xuSize  = 128
)

// xu registers noisy cubes by mutual information after each reduction: two draws of noise on the same
// bands, and then the two detectors.
func xu(t *trial) {
	w, h := min(t.scene.width-xuShift, xuSize), min(t.scene.lines-xuShift, xuSize)
	left, top := (t.scene.width-xuShift-w)/2, (t.scene.lines-xuShift-h)/2
	same, other := t.scene.visible.crop(left+xuShift, top+xuShift, w, h), t.scene.infrared.crop(left+xuShift, top+xuShift, w, h)
	moving, specs := t.scene.visible.crop(left, top, w, h), reduce.Separate(reduce.Translation)

	kept, own := t.registrability(moving, specs)
	errors := [][]float64{
		t.reductionErrors(same, moving, reduce.Translation), t.reductionErrors(same, moving, reduce.Rigid),
		t.reductionErrors(other, moving, reduce.Translation), t.reductionErrors(other, moving, reduce.Rigid),
	}
	if t.failed() {
		return
	}
	table := t.table("Each reduction at 10 dB: registrability kept, and RMS error in pixels",
		"kept", "kept, autoregressive", "same bands, translation", "same bands, rigid", "two detectors, translation", "two detectors, rigid")
	for i, spec := range specs {
		table.add(spec.String(), kept[i], own[i], errors[0][i], errors[1][i], errors[2][i], errors[3][i])
	}
	t.Figures = append(t.Figures, table.figure("Registrability kept at 10 dB", "share", false, 0, 1), table.figure("RMS error at 10 dB", "pixels", true, 2, 3, 4, 5))
	// rival returns the best of the paper's baselines.
	rival := func(values []float64, sign float64) (name reduce.Spec, best float64) {
		for i, spec := range specs {
			if spec.Kind != reduce.CRLB && spec.Kind != reduce.SNR && (name.Canonical() || sign*values[i] > sign*best) {
				name, best = spec, values[i]
			}
		}
		return name, best
	}
	name, best := rival(kept, 1)
	t.claim("crlb keeps the most registrability", "0.82 against 0.16 for the next", kept[0] > best, "%.2f against %.2f for %s", kept[0], best, name)
	for i, c := range [2][2]string{{"on the same bands", "0.0036 px against 0.0046"}, {"between two detectors", "0.050 px against 0.067, without added noise"}} {
		name, best := rival(errors[2*i], -1)
		t.claim("crlb has the least error at 10 dB, "+c[0], c[1], errors[2*i][0] < best, "%.3f px against %.3f for %s", errors[2*i][0], best, name)
	}
}

// noisy returns a function that draws the bands with noise, and the noise's standard deviations.
func (t *trial) noisy(clean bands) (next func() (bands, *reduce.Sample), deviations []float64) {
	deviations = lists.Map(clean, func(band kernel.Plane) float64 { return noiseOf(band, xuDecibels) })
	sample := reduce.NewSample(reduce.Detector{Samples: clean[0].W, Bands: len(clean)}, samplePixels)
	return func() (b bands, s *reduce.Sample) {
		b = lists.Make(len(clean), func(i int) kernel.Plane { return withNoise(t.rng, clean[i], deviations[i]) })
		if !sample.Take(reduce.View{Lines: b, To: b[0].H}) {
			t.err = errNoTexture
		}
		return b, sample
	}, deviations
}

// registrability fits each reduction to noisy bands, and returns the share of all bands' information on a
// translation that it keeps: with the clean gradients and the true noise, and as the paper estimates both.
func (t *trial) registrability(clean bands, specs []reduce.Spec) (kept, estimated []float64) {
	next, deviations := t.noisy(clean)
	_, sample := next()
	if t.failed() {
		return nil, nil
	}
	var all float64
	for i, band := range clean {
		if deviations[i] > 0 {
			all += gradientEnergy(band) / (deviations[i] * deviations[i])
		}
	}
	for _, spec := range specs {
		mix, variance := sample.Mix(spec), 0.0
		for i, band := range mix.Used {
			variance += math.Pow(float64(mix.Weights[i])*deviations[band], 2)
		}
		kept = append(kept, gradientEnergy(clean.image(mix))/variance/all)
		own, whole := sample.Bounds(reduce.Translation, reduce.Autoregressive, []reduce.Mix{mix})
		estimated = append(estimated, whole*whole/(own[0]*own[0]))
	}
	return kept, estimated
}

func gradientEnergy(p kernel.Plane) float64 {
	var n, sum float64
	for y := 1; y < p.H-1; y++ {
		for x := 1; x < p.W-1; x++ {
			if gx, gy := float64(p.At(x+1, y)-p.At(x-1, y)), float64(p.At(x, y+1)-p.At(x, y-1)); !math.IsNaN(gx + gy) {
				n, sum = n+1, sum+gx*gx+gy*gy
			}
		}
	}
	return sum / n
}

// reductionErrors returns each reduction's RMS error over the trials.
func (t *trial) reductionErrors(fixed, moving bands, model reduce.Model) []float64 {
	specs, settings := reduce.Separate(model), method.Settings{Method: method.RigidMI, Transform: model.String()}
	errors, truth := make([]float64, len(specs)), affine(transform.Affine{0: xuShift, 3: xuShift})
	nextFixed, _ := t.noisy(fixed)
	nextMoving, _ := t.noisy(moving)
	for range t.trials {
		a, sampleA := nextFixed()
		b, sampleB := nextMoving()
		if t.failed() {
			break
		}
		for i, spec := range specs {
			r := t.register(a.image(sampleA.Mix(spec)), b.image(sampleB.Mix(spec)), settings, transform.Affine{}, nil)
			errors[i] = math.Hypot(errors[i], distance(affine(r.Affine), truth, a[0])/math.Sqrt(float64(t.trials)))
		}
	}
	return errors
}
