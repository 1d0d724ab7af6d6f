// Package shared holds what the routines have in common on every processor.
package shared

const (
	binary      = "func(dst, a, b *float32, n int)"
	decoder     = "func(dst *float32, src *byte, n int, noData, limit float32)"
	encoder     = "func(dst *byte, src *float32, n int, low, high, noData float32) int32"
	filter      = "func(dst, src, places, table *float32, taps, n int, gain, offset, last float32)"
	integerMix  = "func(dst *float32, src *byte, weights *float32, dstStride, rowBytes, aheadBytes, ins, n int)"
	integerTaps = "func(dst *float32, rows *[]byte, weights *float32, count, offset, n int)"
	butterfly   = "func(dstRe, dstIm, srcRe, srcIm, twiddles *float32, dstStride, stride, n int)"
)

// SliceBytes is the size of a slice's header, which begins with its address.
const SliceBytes = 24

// Signatures gives each routine's Go type. n is a multiple of eight, and strides count float32 values.
var Signatures = map[string]string{
	"combine":       "func(dst, src, weights *float32, stride, taps, n int)",
	"mix4":          "func(dst, src, weights *float32, dstStride, stride, taps, n int)",
	"mixUint16":     integerMix,
	"mixInt16":      integerMix,
	"dot":           "func(a, b *float32, n int) float32",
	"mul":           binary,
	"div":           binary,
	"addProduct":    binary,
	"linear":        "func(dst, a, b *float32, n int, p, q, r float32)",
	"sqrt":          "func(dst, a *float32, n int)",
	"mask":          "func(values, valid *float32, n int)",
	"decodeUint16":  decoder,
	"decodeInt16":   decoder,
	"decodeFloat32": decoder,
	"encodeUint16":  encoder,
	"encodeInt16":   encoder,
	"bounds16":      "func(bounds *uint16, src *byte, n int, flip uint32)",
	"cubic":         "func(dst, src, places, coefficients *float32, dstStride, stride, rows, lastStart, n int, gain, offset, last float32)",
	"taps":          "func(dst, src, weights *float32, spans *int32, stride, n int)",
	"tapsUint16":    integerTaps,
	"tapsInt16":     integerTaps,
	"curvature":     "func(dst, src, planes, lines, totals *float32, axisStride, planeStride, stride, count, n int)",
	"foldCRC":       "func(dst *[64]byte, src *byte, n int, crc uint32)",
	"fir4":          filter,
	"fir":           filter,
	"butterfly2":    butterfly,
	"butterfly3":    butterfly,
	"butterfly4":    butterfly,
	"transpose":     "func(dst, src *float32, dstStride, stride, n int)",
	"interpolate":   "func(dst, src, xs, ys, table *float32, dstPitch, pitch, stride, channels, n int, lastX, lastY float32)",
	"bicubic":       "func(dst, src, xs, ys, coefficients *float32, dstPitch, pitch, stride, channels, lastStart, n int, lastX, lastY float32) int",
	"upsample":      "func(dst, nodes, weights *float32, n int)",
	"subtract":      "func(fixed, moving, squares *float32, n int, floor float32)",
	"moments":       "func(dst, images, filtered, gains *float32, dstStride, stride, pitch, channels, n int)",
	"correlate":     "func(dst, fixed, moving *float32, dstStride, fixedPitch, pitch, stride, rows, width, n int)",
	"sumProducts":   "func(dst, a, b *float32, stride, rows, n int)",
	"pairs":         "func(dst, src *float32, n int)",
}
