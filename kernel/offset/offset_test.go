package offset

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// texture returns a random sum of waves of unit variance, which can be sampled anywhere exactly.
func texture(rng *rand.Rand) func(x, y float64) float64 {
	var waves [24][3]float64
	for i := range waves {
		waves[i] = [3]float64{0.7 * rng.NormFloat64(), 0.7 * rng.NormFloat64(), 7 * rng.Float64()}
	}
	return func(x, y float64) (sum float64) {
		for _, w := range waves {
			sum += math.Sin(w[0]*x+w[1]*y+w[2]) / math.Sqrt(float64(len(waves))/2)
		}
		return sum
	}
}

func draw(rng *rand.Rand, w, h int, noise float64, f func(x, y float64) float64) kernel.Plane {
	p := kernel.NewPlane(w, h)
	for i := range p.Pix {
		p.Pix[i] = float32(5000 + 10*(f(float64(i%w), float64(i/w))+noise*rng.NormFloat64()))
	}
	return p
}

func measure(reference, band kernel.Plane) (Offset, bool) {
	var r Reference
	var m Matcher
	r.Set(reference, Margin, reference.H-Margin)
	if !m.Measure(&r, band, &Guess{}) {
		return Offset{}, false
	}
	t := Tally{From: Margin, To: reference.H - Margin}
	m.AddTo(&t, 0)
	if o := t.Estimate().Offset(); o != nil {
		return *o, true
	}
	return Offset{}, false
}

func TestKnownOffsets(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, want := range []Offset{{}, {DX: 0.25, DY: -0.5}, {DX: -0.1, DY: 0.07, Slope: 0.2}, {DX: 1.6, DY: -2.8}, {DX: 2}, {DY: -2.4}, {DX: -3, DY: 3}} {
		ground := texture(rng)
		band := draw(rng, 120, 100, 0.02, func(x, y float64) float64 {
			v := ground(x-want.DX-want.Slope*kernel.Across(x, 120), y-want.DY)
			if y > 50 {
				return -3 * v // contrast reverses over half of the scene
			}
			return v
		})
		vec.Fill(band.Row(30)[20:60], float32(math.NaN()))
		got, ok := measure(draw(rng, 120, 100, 0.02, ground), band)
		if !ok || math.Hypot(got.DX-want.DX, got.DY-want.DY) > 0.015 || math.Abs(got.Slope-want.Slope) > 0.02 {
			t.Errorf("got %+.3f, %t; want %+.3f", got, ok, want)
		}
	}
}

func TestErrorBarsMatchTheErrors(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	const trials = 25
	for name, c := range map[string]struct{ noise, other float64 }{"noise": {0.7, 0}, "unlike bands": {0.05, 0.8}} {
		rng := rand.New(rand.NewPCG(2, 2))
		var squares, bias float64
		for range trials {
			ground, other := texture(rng), texture(rng)
			band := draw(rng, 60, 70, c.noise, func(x, y float64) float64 { return ground(x-0.25, y+0.8) + c.other*other(x, y) })
			got, ok := measure(draw(rng, 60, 70, c.noise, ground), band)
			if !ok {
				t.Fatalf("%s: not measured", name)
			}
			x, y := (got.DX-0.25)/got.DXError, (got.DY+0.8)/got.DYError
			squares, bias = squares+x*x+y*y, bias+x+y
		}
		if rms := math.Sqrt(squares / (2 * trials)); rms < 0.7 || rms > 1.4 || math.Abs(bias)/(2*trials) > 0.4 {
			t.Errorf("%s: errors are %.2f RMS and %.2f on average, in standard errors", name, rms, bias/(2*trials))
		}
	}
}

func TestNothingInCommon(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	flat := func(_, _ float64) float64 { return 0 }
	for i := range 30 {
		w, h := []int{1, 7, 32, 90}[i%4], []int{17, 40, 80}[i%3]
		for name, band := range map[string]kernel.Plane{
			"other ground": draw(rng, w, h, 0.1, texture(rng)), "noise": draw(rng, w, h, 1, flat), "constant": draw(rng, w, h, 0, flat),
			"missing": draw(rng, w, h, math.NaN(), flat),
		} {
			if got, ok := measure(draw(rng, w, h, 0.1, texture(rng)), band); ok {
				t.Errorf("%s, %d x %d: measured %+.2f", name, w, h, got)
			}
		}
	}
}
