package kernel

import "github.com/hsregd/hsregd/kernel/vec"

// A spline grid of a given spacing has its node i at pixel (i-1)*spacing, so that every pixel from 0 on
// lies under four nodes.

// SplineNodes returns how many nodes cover the given number of pixels.
func SplineNodes(pixels, spacing int) int { return (pixels-1)/spacing + 4 }

// SplineWeights returns the cubic B-spline weights of the four nodes around a point that lies the
// fraction t of the way from the second to the third.
func SplineWeights(t float32) [4]float32 {
	s := 1 - t
	return [4]float32{s * s * s / 6, (4 + t*t*(3*t-6)) / 6, (4 + s*s*(3*s-6)) / 6, t * t * t / 6}
}

// SplineRow adds to dst, times gain, pixel row y of the cubic B-spline whose coefficients are nodes.
func SplineRow(dst []float32, nodes Plane, spacing, y int, gain float32) {
	const cells = 125 // taken at a time, so that their nodes fit on the stack
	var blended [cells + 3]float32
	weights := SplineWeights(float32(y%spacing) / float32(spacing))
	for x := 0; x < len(dst); x += cells * spacing {
		part := dst[x:min(x+cells*spacing, len(dst))]
		row := blended[:SplineNodes(len(part), spacing)]
		vec.Combine(row, nodes.Pix[y/spacing*nodes.Stride+x/spacing:], nodes.Stride, weights[:])
		SplineAlong(part, row, spacing, gain)
	}
}

// SplineAlong adds to dst, times gain, the one-dimensional cubic B-spline whose coefficients are nodes.
// Stored fields are read through it, so its rounding must stay as it is.
func SplineAlong(dst, nodes []float32, spacing int, gain float32) {
	step := 1 / float32(spacing)
	gain /= 6
	for x := 0; x < len(dst); x, nodes = x+spacing, nodes[1:] {
		a, b, c, d := gain*nodes[0], gain*nodes[1], gain*nodes[2], gain*nodes[3]
		p0, p1, p2, p3 := a+4*b+c, 3*(c-a), 3*(a+c)-6*b, d-a+3*(b-c)
		var t float32
		for k, cell := 0, dst[x:min(x+spacing, len(dst))]; k < len(cell); k, t = k+1, t+step {
			cell[k] += p0 + t*(p1+t*(p2+t*p3))
		}
	}
}
