package kernel

// Across returns a pixel's place on an axis of n pixels, from -1 at the first to 1 at the last.
func Across(pixel float64, n int) float64 {
	return (2*pixel - float64(n-1)) / float64(max(n-1, 1))
}

// Legendre fills p, of two or more values, with the Legendre polynomials at u.
func Legendre(p []float64, u float64) {
	p[0], p[1] = 1, u
	for n := 2; n < len(p); n++ {
		p[n] = (float64(2*n-1)*u*p[n-1] - float64(n-1)*p[n-2]) / float64(n)
	}
}

// LegendreNode fills p, of at most eight values, with the coefficients that node i of a spline grid takes
// for the spline to follow the Legendre polynomials across n pixels. That is exact up to the cubic.
func LegendreNode(p []float64, i, spacing, n int) {
	var near [8]float64
	clear(p)
	for k, weight := range [...]float64{-1. / 6, 8. / 6, -1. / 6} {
		Legendre(near[:len(p)], Across(float64((i-2+k)*spacing), n))
		for term := range p {
			p[term] += weight * near[term]
		}
	}
}
