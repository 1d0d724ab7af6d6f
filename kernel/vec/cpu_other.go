//go:build !amd64 || purego

package vec

var useAVX2, useAVX512 = false, false

// The assembly routines are never called in this build.

func combineAVX2(dst, src, weights *float32, stride, taps, n int)                            {}
func combineAVX512(dst, src, weights *float32, stride, taps, n int)                          {}
func mix4AVX2(dst, src, weights *float32, dstStride, stride, taps, n int)                    {}
func mix4AVX512(dst, src, weights *float32, dstStride, stride, taps, n int)                  {}
func dotAVX2(a, b *float32, n int) float32                                                   { return 0 }
func mulAVX2(dst, a, b *float32, n int)                                                      {}
func divAVX2(dst, a, b *float32, n int)                                                      {}
func addProductAVX2(dst, a, b *float32, n int)                                               {}
func linearAVX2(dst, a, b *float32, n int, p, q, r float32)                                  {}
func sqrtAVX2(dst, a *float32, n int)                                                        {}
func maskAVX2(dst, a *float32, n int)                                                        {}
func decodeUint16AVX2(dst *float32, src *byte, n int, noData, limit float32)                 {}
func decodeInt16AVX2(dst *float32, src *byte, n int, noData, limit float32)                  {}
func decodeFloat32AVX2(dst *float32, src *byte, n int, noData, limit float32)                {}
func encodeUint16AVX2(dst *byte, src *float32, n int, low, high, noData float32) int32       { return 0 }
func encodeInt16AVX2(dst *byte, src *float32, n int, low, high, noData float32) int32        { return 0 }
func tapsAVX2(dst, src, weights *float32, spans *int32, stride, n int)                       {}
func fir4AVX2(dst, src, places, table *float32, taps, n int, gain, offset, last float32)     {}
func firAVX2(dst, src, places, table *float32, taps, n int, gain, offset, last float32)      {}
func butterfly2AVX2(dstRe, dstIm, srcRe, srcIm, twiddles *float32, dstStride, stride, n int) {}
func butterfly3AVX2(dstRe, dstIm, srcRe, srcIm, twiddles *float32, dstStride, stride, n int) {}
func butterfly4AVX2(dstRe, dstIm, srcRe, srcIm, twiddles *float32, dstStride, stride, n int) {}
func transposeAVX2(dst, src *float32, dstStride, stride, n int)                              {}
func pairsAVX2(dst, src *float32, n int)                                                     {}
func interpolateAVX2(dst, src, xs, ys, table *float32, dstPitch, pitch, stride, channels, n int, lastX, lastY float32) {
}
