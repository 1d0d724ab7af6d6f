//go:build !amd64 || purego

package vec

var useAVX512, hasWideCarryless = false, false

// These routines are never called in this build.

func cubicAVX512(dst, src, places, coefficients *float32, dstStride, stride, rows, lastStart, n int, gain, offset, last float32) {
}
func bicubicAVX512(dst, src, xs, ys, coefficients *float32, dstPitch, pitch, stride, channels, lastStart, n int, lastX, lastY float32) int {
	return 0
}
func foldCRCAVX512(dst *[64]byte, src *byte, n int, crc uint32) {}
