//go:build !amd64 || purego

package vec

var useAVX512 = false

// These routines are never called in this build.

func combineAVX512(dst, src, weights *float32, stride, taps, n int)         {}
func mix4AVX512(dst, src, weights *float32, dstStride, stride, taps, n int) {}
