package vec

// Combine sets dst[i] to the sum over k of weights[k] * src[i+k*stride]: with a stride of 1 a filter along
// a row, with a row's length a filter down the columns. weights must not be empty. dst must not overlap
// src, except that it may be src's first row.
func Combine(dst, src []float32, stride int, weights []float32) {
	covers(src, len(weights), stride, len(dst))
	n := fast(len(dst))
	if n > 0 {
		combineSIMD(&dst[0], &src[0], &weights[0], stride, len(weights), n)
	}
	combineGo(dst[n:], src[n:], stride, weights)
}

func combineGo(dst, src []float32, stride int, weights []float32) {
	i := 0
	for ; i+4 <= len(dst); i += 4 {
		var a, b, c, d float32
		for k, w := range weights {
			s := src[i+k*stride:][:4]
			a, b, c, d = a+w*s[0], b+w*s[1], c+w*s[2], d+w*s[3]
		}
		dst[i], dst[i+1], dst[i+2], dst[i+3] = a, b, c, d
	}
	for ; i < len(dst); i++ {
		var sum float32
		for k, w := range weights {
			sum += w * src[i+k*stride]
		}
		dst[i] = sum
	}
}

// Mix multiplies matrices. weights has a row of ins values for each row of dst, and src has ins rows;
// the rows of dst and src have n values. dst must not overlap src.
func Mix(dst []float32, dstStride int, src []float32, stride int, weights []float32, ins, n int) {
	outs := len(weights) / ins
	if outs == 0 {
		return
	}
	covers(dst, outs, dstStride, n)
	covers(src, ins, stride, n)
	whole, grouped := fast(n), 0
	for ; whole > 0 && grouped+4 <= outs; grouped += 4 {
		mix4SIMD(&dst[grouped*dstStride], &src[0], &weights[grouped*ins], dstStride, stride, ins, whole)
	}
	for out := range outs {
		from := 0
		if out < grouped {
			from = whole
		}
		if from < n {
			Combine(dst[out*dstStride:][from:n], src[from:], stride, weights[out*ins:][:ins])
		}
	}
}

// Mix16 adds to four rows of n values in dst a weighted sum of the rows of src, each of which has n little-endian 16-bit
// integers. weights has four values for each row of src. n is whole vectors. The sums are formed in the same order as Mix's.
func Mix16(dst []float32, dstStride int, src []byte, signed bool, weights []float32, n int) {
	const outs = 4
	ins := len(weights) / outs
	src = src[:2*n*ins]
	covers(dst, outs, dstStride, n)
	switch {
	case len(src) == 0:
	case fast(n) != n:
		for x := range n {
			a, b := dst[x], dst[dstStride+x]
			c, d := dst[2*dstStride+x], dst[3*dstStride+x]
			for k := range ins {
				v, w := integer(src, k*n+x, signed), weights[outs*k:][:outs]
				a, b = a+w[0]*v, b+w[1]*v
				c, d = c+w[2]*v, d+w[3]*v
			}
			dst[x], dst[dstStride+x] = a, b
			dst[2*dstStride+x], dst[3*dstStride+x] = c, d
		}
	case signed:
		mixInt16SIMD(&dst[0], &src[0], &weights[0], dstStride, 2*n, len(src), ins, n)
	default:
		mixUint16SIMD(&dst[0], &src[0], &weights[0], dstStride, 2*n, len(src), ins, n)
	}
}

// Dot returns the sum of a[i] * b[i] over the length of a.
func Dot(a, b []float32) (sum float32) {
	b = b[:len(a)]
	n := fast(len(a))
	if n > 0 {
		sum = dotSIMD(&a[0], &b[0], n)
	}
	var rest float64
	for i := n; i < len(a); i++ {
		rest += float64(a[i] * b[i])
	}
	return sum + float32(rest)
}
