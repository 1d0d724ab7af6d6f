package experiment

import (
	"math"
	"math/rand/v2"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/kernel/transform"
)

// field gives each pixel's displacement. It pulls, as every field does.
type field func(x, y int) (dx, dy float64)

func still(int, int) (dx, dy float64) { return 0, 0 }

func affine(a transform.Affine) field {
	return func(x, y int) (dx, dy float64) { return a.At(float64(x), float64(y)) }
}

func found(r *method.Result) field {
	dx, dy := r.Dense()
	return func(x, y int) (float64, float64) { return float64(dx.At(x, y)), float64(dy.At(x, y)) }
}

// terrain returns an affine field plus random hills: a sum of waves with an RMS on each axis, and about a
// wavelength, in pixels.
func terrain(rng *rand.Rand, a transform.Affine, rms, wavelength float64) field {
	const count = 6
	var waves [2][count][3]float64
	for axis := range waves {
		for i := range count {
			sin, cos := math.Sincos(2 * math.Pi * rng.Float64())
			k := 2 * math.Pi / wavelength * (0.7 + 0.6*rng.Float64())
			waves[axis][i] = [3]float64{k * cos, k * sin, 2 * math.Pi * rng.Float64()}
		}
	}
	return func(x, y int) (dx, dy float64) {
		var d [2]float64
		d[0], d[1] = a.At(float64(x), float64(y))
		for axis := range waves {
			for _, w := range &waves[axis] {
				d[axis] += rms * math.Sqrt(2./count) * math.Sin(w[0]*float64(x)+w[1]*float64(y)+w[2])
			}
		}
		return d[0], d[1]
	}
}

// distance returns the mean distance between two fields, over the pixels of an image that are there.
func distance(a, b field, over kernel.Plane) float64 {
	var n, sum float64
	for y := 0; y < over.H; y += 2 {
		for x := 0; x < over.W; x += 2 {
			if !math.IsNaN(float64(over.At(x, y))) {
				ax, ay := a(x, y)
				bx, by := b(x, y)
				n, sum = n+1, sum+math.Hypot(ax-bx, ay-by)
			}
		}
	}
	return sum / n
}

// pull returns the image at (x + dx, y + dy), with NaN beyond its edges.
func pull(p kernel.Plane, f field) kernel.Plane {
	return draw(p.W, p.H, func(x, y int) float64 {
		dx, dy := f(x, y)
		return resample.Sinc(p, float64(x)+dx, float64(y)+dy)
	})
}
