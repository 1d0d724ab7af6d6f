package vec

// Butterfly is one step of n Fourier transforms side by side. It takes 2, 3 or 4 rows of n complex
// values, forms the discrete Fourier transform down each column, and multiplies each row after the first
// by its twiddle. twiddles holds their real and imaginary parts in turn, and so sets the radix.
func Butterfly(dstRe, dstIm []float32, dstStride int, srcRe, srcIm []float32, stride, n int, twiddles []float32) {
	radix := len(twiddles)/2 + 1
	covers(dstRe, radix, dstStride, n)
	covers(dstIm, radix, dstStride, n)
	covers(srcRe, radix, stride, n)
	covers(srcIm, radix, stride, n)
	whole := fast(n)
	switch {
	case whole == 0:
	case radix == 2:
		butterfly2SIMD(&dstRe[0], &dstIm[0], &srcRe[0], &srcIm[0], &twiddles[0], dstStride, stride, whole)
	case radix == 3:
		butterfly3SIMD(&dstRe[0], &dstIm[0], &srcRe[0], &srcIm[0], &twiddles[0], dstStride, stride, whole)
	default:
		butterfly4SIMD(&dstRe[0], &dstIm[0], &srcRe[0], &srcIm[0], &twiddles[0], dstStride, stride, whole)
	}
	for i := whole; i < n; i++ {
		var re, im [4]float32
		for k := range radix {
			re[k], im[k] = srcRe[i+k*stride], srcIm[i+k*stride]
		}
		shortTransform(&re, &im, radix)
		dstRe[i], dstIm[i] = re[0], im[0]
		for k := 1; k < radix; k++ {
			cos, sin := twiddles[2*k-2], twiddles[2*k-1]
			dstRe[i+k*dstStride], dstIm[i+k*dstStride] = re[k]*cos-im[k]*sin, im[k]*cos+re[k]*sin
		}
	}
}

func shortTransform(re, im *[4]float32, radix int) {
	switch radix {
	case 2:
		re[0], im[0], re[1], im[1] = re[0]+re[1], im[0]+im[1], re[0]-re[1], im[0]-im[1]
	case 3:
		const sin60 = 0.8660254037844386
		sumRe, sumIm := re[1]+re[2], im[1]+im[2]
		aRe, aIm, bRe, bIm := re[0]-sumRe/2, im[0]-sumIm/2, sin60*(re[1]-re[2]), sin60*(im[1]-im[2])
		*re, *im = [4]float32{re[0] + sumRe, aRe + bIm, aRe - bIm}, [4]float32{im[0] + sumIm, aIm - bRe, aIm + bRe}
	default:
		evenRe, evenIm, oddRe, oddIm := re[0]+re[2], im[0]+im[2], re[1]+re[3], im[1]+im[3]
		aRe, aIm, bRe, bIm := re[0]-re[2], im[0]-im[2], re[1]-re[3], im[1]-im[3]
		*re = [4]float32{evenRe + oddRe, aRe + bIm, evenRe - oddRe, aRe - bIm}
		*im = [4]float32{evenIm + oddIm, aIm - bRe, evenIm - oddIm, aIm + bRe}
	}
}

// Transpose sets dst[x*dstStride+y] to src[y*stride+x], for w columns and h rows of src.
func Transpose(dst []float32, dstStride int, src []float32, stride, w, h int) {
	if w == 0 || h == 0 {
		return
	}
	covers(dst, w, dstStride, h)
	covers(src, h, stride, w)
	columns, rows := fast(w), fast(h)
	for y := 0; y < rows && columns > 0; y += Lanes {
		transposeSIMD(&dst[y], &src[y*stride], dstStride, stride, columns)
	}
	for y := range h {
		x := 0
		if y < rows {
			x = columns
		}
		for ; x < w; x++ {
			dst[x*dstStride+y] = src[y*stride+x]
		}
	}
}
