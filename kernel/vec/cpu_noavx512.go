//go:build !amd64 || purego

package vec

var useAVX512, hasWideCarryless = false, false

// These routines are never called in this build.

func combineAVX512(dst, src, weights *float32, stride, taps, n int)                  {}
func mix4AVX512(dst, src, weights *float32, dstStride, stride, taps, n int)          {}
func decodeUint16AVX512(dst *float32, src *byte, n int, noData, limit float32)       {}
func decodeInt16AVX512(dst *float32, src *byte, n int, noData, limit float32)        {}
func encode16AVX512(dst *byte, src *float32, n int, low, high, noData float32) int32 { return 0 }
func cubicAVX512(dst, src, places, coefficients *float32, dstStride, stride, rows, lastStart, n int, gain, offset, last float32) {
}
func subtractAVX512(fixed, moving, squares *float32, n int, floor float32) {}
func momentsAVX512(dst, images, filtered, gains *float32, dstStride, stride, pitch, channels, n int) {
}
func correlateAVX512(dst, fixed, moving *float32, dstStride, fixedPitch, pitch, stride, rows, width, n int) {
}
func sumProductsAVX512(dst, a, b *float32, stride, rows, n int) {}
func bicubicAVX512(dst, src, xs, ys, coefficients *float32, dstPitch, pitch, stride, channels, lastStart, n int, lastX, lastY float32) int {
	return 0
}
func curvatureAVX512(dst, src, planes, lines, totals *float32, axisStride, planeStride, stride, count, n int) {
}
func foldCRCAVX512(dst *[64]byte, src *byte, n int, crc uint32)                                {}
func butterfly2AVX512(dstRe, dstIm, srcRe, srcIm, twiddles *float32, dstStride, stride, n int) {}
func butterfly3AVX512(dstRe, dstIm, srcRe, srcIm, twiddles *float32, dstStride, stride, n int) {}
func butterfly4AVX512(dstRe, dstIm, srcRe, srcIm, twiddles *float32, dstStride, stride, n int) {}
func tapsUint16AVX512(dst *float32, rows *[]byte, weights *float32, count, offset, n int)      {}
func tapsInt16AVX512(dst *float32, rows *[]byte, weights *float32, count, offset, n int)       {}
func mixUint16AVX512(dst *float32, src *byte, weights *float32, dstStride, rowBytes, aheadBytes, ins, n int) {
}
func mixInt16AVX512(dst *float32, src *byte, weights *float32, dstStride, rowBytes, aheadBytes, ins, n int) {
}
