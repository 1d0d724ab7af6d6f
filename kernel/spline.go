package kernel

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
	wy := SplineWeights(float32(y%spacing) / float32(spacing))
	top := y / spacing
	column := func(i int) (sum float32) {
		for k, w := range wy {
			sum += w * nodes.At(i, top+k)
		}
		return gain * sum
	}
	step := 1 / float32(spacing)
	b, c, d := column(0), column(1), column(2)
	for x, i := 0, 3; x < len(dst); x, i = x+spacing, i+1 {
		a := b
		b, c, d = c, d, column(i)
		p0, p1, p2, p3 := (a+4*b+c)/6, (c-a)/2, (a+c)/2-b, (d-a)/6+(b-c)/2
		cell := dst[x:min(x+spacing, len(dst))]
		for k := range cell {
			t := float32(k) * step
			cell[k] += p0 + t*(p1+t*(p2+t*p3))
		}
	}
}
