package vec

import "math"

// The functions of this file work value by value over the length of dst, which may be one of the inputs.

// Mul sets dst to a * b.
func Mul(dst, a, b []float32) {
	a, b = a[:len(dst)], b[:len(dst)]
	n := fast(len(dst))
	if n > 0 {
		mulSIMD(&dst[0], &a[0], &b[0], n)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = a[i] * b[i]
	}
}

// Div sets dst to a / b.
func Div(dst, a, b []float32) {
	a, b = a[:len(dst)], b[:len(dst)]
	n := fast(len(dst))
	if n > 0 {
		divSIMD(&dst[0], &a[0], &b[0], n)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = a[i] / b[i]
	}
}

// AddProduct adds a * b to dst.
func AddProduct(dst, a, b []float32) {
	a, b = a[:len(dst)], b[:len(dst)]
	n := fast(len(dst))
	if n > 0 {
		addProductSIMD(&dst[0], &a[0], &b[0], n)
	}
	for i := n; i < len(dst); i++ {
		dst[i] += a[i] * b[i]
	}
}

// Linear sets dst to p*a + q*b + r.
func Linear(dst []float32, p float32, a []float32, q float32, b []float32, r float32) {
	a, b = a[:len(dst)], b[:len(dst)]
	n := fast(len(dst))
	if n > 0 {
		linearSIMD(&dst[0], &a[0], &b[0], n, p, q, r)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = p*a[i] + r + q*b[i]
	}
}

// Affine sets dst to gain*a + offset. a must not hold an infinity.
func Affine(dst []float32, gain float32, a []float32, offset float32) {
	Linear(dst, gain, a, 0, a, offset)
}

// AddScaled adds gain * a to dst.
func AddScaled(dst []float32, gain float32, a []float32) { Linear(dst, 1, dst, gain, a, 0) }

// Sqrt sets dst to the square root of a.
func Sqrt(dst, a []float32) {
	a = a[:len(dst)]
	n := fast(len(dst))
	if n > 0 {
		sqrtSIMD(&dst[0], &a[0], n)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = float32(math.Sqrt(float64(a[i])))
	}
}

// Mask zeroes values and valid wherever values is NaN.
func Mask(values, valid []float32) {
	valid = valid[:len(values)]
	n := fast(len(values))
	if n > 0 {
		maskSIMD(&values[0], &valid[0], n)
	}
	for i := n; i < len(values); i++ {
		if IsNaN(values[i]) {
			values[i], valid[i] = 0, 0
		}
	}
}

// IsNaN reports whether v is not a number.
func IsNaN(v float32) bool { return math.Float32bits(v)&math.MaxInt32 > 0x7f800000 }

// Fill sets every value of dst to v.
func Fill(dst []float32, v float32) {
	if len(dst) == 0 {
		return
	}
	dst[0] = v
	for done := 1; done < len(dst); done *= 2 {
		copy(dst[done:], dst[:done])
	}
}
