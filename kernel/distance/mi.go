package distance

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/internal/mutual"
)

const (
	// The histogram has this many bins for the values from -0.25 to 1.25, and a spline's reach beyond.
	bins    = mutual.MaxBins - 4
	binGain = bins / 1.5
)

// MI is the negative mutual information, in nats, times the total weight. It asks only that one image's
// shade should tell something of the other's. Warped values enter the joint histogram through a cubic
// B-spline, which makes it differentiable (Thévenaz and Unser 2000), and fixed values linearly.
type MI struct {
	fixed kernel.Plane
	joint mutual.Histogram
}

// NewMI returns the distance from a fixed image.
func NewMI(fixed kernel.Plane) *MI { return &MI{fixed: fixed} }

// bin returns a value's cell and fraction, and the fraction's derivative.
func bin(v float32) (cell int, fraction, slope float32) {
	place := (v + 0.25) * binGain
	if place >= bins {
		return bins, 0, 0
	}
	if place > 0 {
		return int(place), place - float32(int(place)), binGain
	}
	return 0, 0, 0
}

// Measure implements Distance.
func (d *MI) Measure(force, warped, weight kernel.Plane) float64 {
	d.joint = mutual.Histogram{}
	for p, w := range weight.Pix {
		if w == 0 {
			continue
		}
		i, s, _ := bin(d.fixed.Pix[p])
		j, t, _ := bin(warped.Pix[p])
		below, above := d.joint[i][j:j+4], d.joint[i+1][j:j+4]
		for k, share := range kernel.SplineWeights(t) {
			below[k] += float64(w * share * (1 - s))
			above[k] += float64(w * share * s)
		}
	}
	clear(force.Pix)
	information, _ := d.joint.Pointwise()
	for p, w := range weight.Pix {
		if w == 0 {
			continue
		}
		i, s, _ := bin(d.fixed.Pix[p])
		j, t, slope := bin(warped.Pix[p])
		below, above, u := d.joint[i][j:j+4], d.joint[i+1][j:j+4], 1-t
		var sum float32
		for k, change := range [4]float32{-u * u / 2, t * (1.5*t - 2), u * (2 - 1.5*u), t * t / 2} {
			sum += change * (float32(below[k])*(1-s) + float32(above[k])*s)
		}
		force.Pix[p] = -w * slope * sum
	}
	return -information
}
