package feature

import (
	"fmt"
	"math"
	"testing"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/raster"
)

const side = 64

func draw(shade func(x, y float64) float64) raster.Image {
	p := kernel.NewPlane(side, side)
	for i := range p.Pix {
		p.Pix[i] = float32(shade(float64(i%side), float64(i/side)))
	}
	return (&raster.Arena{}).Image(p)
}

func fromCircle(x, y float64) float64 { return math.Hypot(x-31.3, y-30.6) - 20 }

func TestCannyDrawsAThinCircle(t *testing.T) {
	edges, count := Canny(&raster.Arena{}, draw(func(x, y float64) float64 { return math.Tanh(2 * fromCircle(x, y)) }), 1), 0
	for i, v := range edges.Pix {
		if off := math.Abs(fromCircle(float64(i%side), float64(i/side))); v != 0 && (v != 1 || off > 0.8) {
			t.Fatalf("a value of %g lies %.2f pixels from the circle", v, off)
		}
		count += int(v)
	}
	// A digital circle has from 4*sqrt(2) to 8 pixels for each of its radius.
	if count < 113 || count > 160 {
		t.Errorf("the circle has %d pixels", count)
	}
}

func TestCannyKeepsAWeakEdgeOnlyIfItJoinsAStrongOne(t *testing.T) {
	// Stripes set the thresholds. One step fades below the high one, and the other is as weak all along.
	edges := Canny(&raster.Arena{}, draw(func(x, y float64) float64 {
		if x < 30 {
			return 0.5 * (math.Abs(math.Mod(x, 10)-5) - 5)
		}
		return (2-1.3*min(y/40, 1))*min(max((x-39)/2, 0), 1) + 0.7*min(max((x-54)/2, 0), 1)
	}), 0.2)
	if joined, alone := edges.At(40, 55), edges.At(55, 55); joined != 1 || alone != 0 {
		t.Errorf("the joined edge is %g and the lone one %g", joined, alone)
	}
}

func TestShearletWindowsTileTheDirections(t *testing.T) {
	for angle := 0.; angle < math.Pi; angle += 0.01 {
		sin, cos := math.Sincos(angle)
		var sum float64
		for shear := range 4 * shears(0) {
			for _, sign := range []float64{1, -1} {
				sum += math.Pow(octave(math.Remainder(float64(shears(0))*shearCoordinate(sign*cos, sign*sin)-float64(shear), float64(8*shears(0)))), 2)
			}
		}
		if math.Abs(sum-1) > 1e-9 {
			t.Fatalf("at %.2f radians the squared windows add to %g", angle, sum)
		}
	}
}

func TestShearletFeaturesFollowEdgesOfEitherContrast(t *testing.T) {
	a := &raster.Arena{}
	features := func(sign float64) raster.Image {
		return NewSpectrum(a, draw(func(x, y float64) float64 { return sign * math.Tanh(2*fromCircle(x, y)) })).Shearlet(1)
	}
	bright, dark := features(1), features(-3)
	for i, v := range bright.Pix {
		off := math.Abs(fromCircle(float64(i%bright.W*2), float64(i/bright.W*2)))
		if math.Abs(float64(v-dark.Pix[i])) > 1e-3 || off < 1 && v < 0.8 || off > 12 && v > 0 {
			t.Fatalf("%.1f pixels from the circle the features are %g and %g", off, v, dark.Pix[i])
		}
	}
}

func TestWaveletGains(t *testing.T) {
	for w := 0.; w < math.Pi; w += 0.1 {
		if sum := math.Pow(BandPass(w, 0), 2) + math.Pow(LowPass(2*w, 0), 2); math.Abs(sum-math.Pow(LowPass(w, 0), 2)) > 1e-12 {
			t.Errorf("at %.1f a level's two parts hold %g of its energy", w, sum)
		}
		// The spline's gain from its definition, with the autocorrelation summed over the aliases.
		spline := func(w float64) float64 { return math.Pow(math.Sin(w/2)/(w/2), 4) }
		var samples, autocorrelation float64
		for k := -50.; k <= 50; k++ {
			s := spline(w + 1e-6 + 2*math.Pi*k)
			samples, autocorrelation = samples+s, autocorrelation+s*s
		}
		if got, want := Spline(w, 0), spline(w+1e-6)*samples/autocorrelation; math.Abs(got-want) > 1e-4 {
			t.Errorf("at %.1f the spline's gain is %g, want %g", w, got, want)
		}
	}
}

func ExampleCanny() {
	a, p := &raster.Arena{}, kernel.NewPlane(7, 5)
	for y := range p.H {
		copy(p.Row(y), []float32{0, 0, 0, 0.5, 1, 1, 1})
	}
	fmt.Println(Canny(a, a.Image(p), 0.2).Row(2))
	// Output: [0 0 0 1 0 0 0]
}
