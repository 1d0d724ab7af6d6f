//go:build !(amd64 || arm64) || purego

package vec

const simdName = ""

var useSIMD = false

// The assembly routines are never called in this build.

func combineSIMD(dst, src, weights *float32, stride, taps, n int)                            {}
func mix4SIMD(dst, src, weights *float32, dstStride, stride, taps, n int)                    {}
func dotSIMD(a, b *float32, n int) float32                                                   { return 0 }
func mulSIMD(dst, a, b *float32, n int)                                                      {}
func divSIMD(dst, a, b *float32, n int)                                                      {}
func addProductSIMD(dst, a, b *float32, n int)                                               {}
func linearSIMD(dst, a, b *float32, n int, p, q, r float32)                                  {}
func sqrtSIMD(dst, a *float32, n int)                                                        {}
func maskSIMD(dst, a *float32, n int)                                                        {}
func decodeUint16SIMD(dst *float32, src *byte, n int, noData, limit float32)                 {}
func decodeInt16SIMD(dst *float32, src *byte, n int, noData, limit float32)                  {}
func decodeFloat32SIMD(dst *float32, src *byte, n int, noData, limit float32)                {}
func encodeUint16SIMD(dst *byte, src *float32, n int, low, high, noData float32) int32       { return 0 }
func encodeInt16SIMD(dst *byte, src *float32, n int, low, high, noData float32) int32        { return 0 }
func bounds16SIMD(bounds *uint16, src *byte, n int, flip uint32)                             {}
func tapsSIMD(dst, src, weights *float32, spans *int32, stride, n int)                       {}
func fir4SIMD(dst, src, places, table *float32, taps, n int, gain, offset, last float32)     {}
func firSIMD(dst, src, places, table *float32, taps, n int, gain, offset, last float32)      {}
func butterfly2SIMD(dstRe, dstIm, srcRe, srcIm, twiddles *float32, dstStride, stride, n int) {}
func butterfly3SIMD(dstRe, dstIm, srcRe, srcIm, twiddles *float32, dstStride, stride, n int) {}
func butterfly4SIMD(dstRe, dstIm, srcRe, srcIm, twiddles *float32, dstStride, stride, n int) {}
func transposeSIMD(dst, src *float32, dstStride, stride, n int)                              {}
func pairsSIMD(dst, src *float32, n int)                                                     {}
func interpolateSIMD(dst, src, xs, ys, table *float32, dstPitch, pitch, stride, channels, n int, lastX, lastY float32) {
}
func subtractSIMD(fixed, moving, squares *float32, n int, floor float32)                           {}
func momentsSIMD(dst, images, filtered, gains *float32, dstStride, stride, pitch, channels, n int) {}
func correlateSIMD(dst, fixed, moving *float32, dstStride, fixedPitch, pitch, stride, rows, width, n int) {
}
func sumProductsSIMD(dst, a, b *float32, stride, rows, n int) {}
func upsampleSIMD(dst, nodes, weights *float32, n int)        {}
func curvatureSIMD(dst, src, planes, lines, totals *float32, axisStride, planeStride, stride, count, n int) {
}
func tapsUint16SIMD(dst *float32, rows *[]byte, weights *float32, count, offset, n int) {}
func tapsInt16SIMD(dst *float32, rows *[]byte, weights *float32, count, offset, n int)  {}
func mixUint16SIMD(dst *float32, src *byte, weights *float32, dstStride, rowBytes, aheadBytes, ins, n int) {
}
func mixInt16SIMD(dst *float32, src *byte, weights *float32, dstStride, rowBytes, aheadBytes, ins, n int) {
}
