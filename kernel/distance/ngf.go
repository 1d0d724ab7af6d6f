package distance

import (
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

// NGF is the distance of normalised gradient fields (Lee et al. 2015, equations 5 and 6): at each pixel,
// one less the squared cosine between the two gradients. It asks only that edges should lie in the same
// places. The border of the image has no gradient.
type NGF struct {
	eta float32
	// normal is the fixed image's normalised gradient.
	normal, gradient [2]kernel.Plane
	rows             [3][]float32
}

// NewNGF returns the distance from a fixed image. Gradients well below eta count as noise in the fixed
// image, and below movingEta in the warped one.
func NewNGF(a *raster.Arena, fixed kernel.Plane, eta, movingEta float32) *NGF {
	d := &NGF{eta: movingEta, rows: [3][]float32{a.Floats(fixed.W), a.Floats(fixed.W), a.Floats(fixed.W)}}
	for axis := range 2 {
		d.normal[axis], d.gradient[axis] = a.Plane(fixed.W, fixed.H), a.Plane(fixed.W, fixed.H)
	}
	raster.Gradient(d.normal[0], d.normal[1], fixed)
	length := d.gradient[0].Pix
	squaredLength(length, d.normal[0].Pix, d.normal[1].Pix, eta)
	vec.Sqrt(length, length)
	for _, n := range d.normal {
		vec.Div(n.Pix, n.Pix, length)
	}
	return d
}

func squaredLength(dst, across, down []float32, eta float32) {
	vec.Fill(dst, eta*eta)
	vec.AddProduct(dst, across, across)
	vec.AddProduct(dst, down, down)
}

// Eta chooses the edge parameter for an image: its median gradient, so that the weaker half of the
// gradients, where noise rules, count for little. An image that is mostly flat gets a share of its mean.
func Eta(a *raster.Arena, im raster.Image) float32 {
	defer a.Release(a.Mark())
	across, down, length := a.Plane(im.W, im.H), a.Plane(im.W, im.H), a.Plane(im.W, im.H)
	raster.Gradient(across, down, im.Plane)
	squaredLength(length.Pix, across.Pix, down.Pix, 0)
	vec.Sqrt(length.Pix, length.Pix)
	mean, _, _ := raster.Moments(length, im.Mask)
	return max(a.Quantile(length, im.Mask, 0.5), float32(mean)/2, 1e-6)
}

// Measure implements Distance.
func (d *NGF) Measure(force, warped, weight kernel.Plane) (sum float64) {
	raster.Gradient(d.gradient[0], d.gradient[1], warped)
	clear(force.Pix)
	ratio, along, weighted := d.rows[0], d.rows[1], d.rows[2]
	for y := 1; y < force.H-1 && force.W > 2; y++ {
		gx, gy := d.gradient[0].Row(y), d.gradient[1].Row(y)
		vec.Mul(along, gx, d.normal[0].Row(y))
		vec.AddProduct(along, gy, d.normal[1].Row(y))
		squaredLength(ratio, gx, gy, d.eta)
		vec.Div(ratio, along, ratio)
		vec.Mul(along, along, ratio)
		vec.Affine(along, -1, along, 1)
		sum += float64(vec.Dot(along, weight.Row(y)))
		// Half the derivative with respect to the gradient g is weight * ratio * (ratio*g - n).
		vec.Mul(weighted, ratio, weight.Row(y))
		for axis, g := range [2][]float32{gx, gy} {
			vec.Mul(g, g, ratio)
			vec.AddScaled(g, -1, d.normal[axis].Row(y))
			vec.Mul(g, g, weighted)
		}
		inner := force.W - 2
		vec.AddScaled(force.Row(y)[2:], 1, gx[1:])
		vec.AddScaled(force.Row(y)[:inner], -1, gx[1:])
		vec.AddScaled(force.Row(y + 1)[1:][:inner], 1, gy[1:])
		vec.AddScaled(force.Row(y - 1)[1:][:inner], -1, gy[1:])
	}
	return sum
}
