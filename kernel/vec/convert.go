package vec

import (
	"encoding/binary"
	"math"
	"slices"
)

// The Decode functions read len(dst) little-endian values. A value that equals noData, or whose
// magnitude is limit or more, becomes NaN. A NaN for noData or limit turns that test off.

// DecodeUint16 converts unsigned 16-bit values.
func DecodeUint16(dst []float32, src []byte, noData, limit float32) {
	src = src[:2*len(dst)]
	n := fast(len(dst))
	if n > 0 {
		decodeUint16SIMD(&dst[0], &src[0], n, noData, limit)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = screen(integer(src, i, false), noData, limit)
	}
}

// DecodeInt16 converts signed 16-bit values.
func DecodeInt16(dst []float32, src []byte, noData, limit float32) {
	src = src[:2*len(dst)]
	n := fast(len(dst))
	if n > 0 {
		decodeInt16SIMD(&dst[0], &src[0], n, noData, limit)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = screen(integer(src, i, true), noData, limit)
	}
}

// DecodeFloat32 converts 32-bit floating-point values.
func DecodeFloat32(dst []float32, src []byte, noData, limit float32) {
	src = src[:4*len(dst)]
	n := fast(len(dst))
	if n > 0 {
		decodeFloat32SIMD(&dst[0], &src[0], n, noData, limit)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = screen(math.Float32frombits(binary.LittleEndian.Uint32(src[4*i:])), noData, limit)
	}
}

// integer returns value i of some 16-bit integers.
func integer(src []byte, i int, signed bool) float32 {
	v := binary.LittleEndian.Uint16(src[2*i:])
	if signed {
		return float32(int16(v))
	}
	return float32(v)
}

func screen(v, noData, limit float32) float32 {
	if v == noData || v >= limit || -v >= limit {
		return float32(math.NaN())
	}
	return v
}

// The Encode functions clamp src to the type's range, round it half to even, and store it little-endian.
// NaN is stored as the type's least value. They report whether some value needs the caller's attention:
// one that was NaN, or that came out equal to noData.

// EncodeUint16 stores unsigned 16-bit values.
func EncodeUint16(dst []byte, src []float32, noData float32) (attention bool) {
	dst = dst[:2*len(src)]
	n := fast(len(src))
	attention = n > 0 && encodeUint16SIMD(&dst[0], &src[0], n, 0, math.MaxUint16, noData) != 0
	return encodeGo(dst[2*n:], src[n:], 0, math.MaxUint16, noData) || attention
}

// EncodeInt16 stores signed 16-bit values.
func EncodeInt16(dst []byte, src []float32, noData float32) (attention bool) {
	dst = dst[:2*len(src)]
	n := fast(len(src))
	attention = n > 0 && encodeInt16SIMD(&dst[0], &src[0], n, math.MinInt16, math.MaxInt16, noData) != 0
	return encodeGo(dst[2*n:], src[n:], math.MinInt16, math.MaxInt16, noData) || attention
}

func encodeGo(dst []byte, src []float32, low, high, noData float32) (attention bool) {
	for i, v := range src {
		if IsNaN(v) {
			v, attention = low, true
		}
		v = float32(math.RoundToEven(float64(min(max(v, low), high))))
		attention = attention || v == noData
		binary.LittleEndian.PutUint16(dst[2*i:], uint16(int32(v)))
	}
	return attention
}

// Bounds16 returns the least and the greatest of some little-endian 16-bit integers. low > high if there are none.
func Bounds16(src []byte, signed bool) (low, high int) {
	const step = 2 * Lanes
	var flip uint16 // maps signed values onto unsigned ones, in order
	if signed {
		flip = 1 << 15
	}
	least, most := uint16(math.MaxUint16), uint16(0)
	n := fast(len(src)/2) &^ (step - 1)
	if n > 0 {
		var lanes [2 * step]uint16
		bounds16SIMD(&lanes[0], &src[0], n, uint32(flip)<<16|uint32(flip))
		least, most = slices.Min(lanes[:step]), slices.Max(lanes[step:])
	}
	for i := n; i < len(src)/2; i++ {
		v := binary.LittleEndian.Uint16(src[2*i:]) ^ flip
		least, most = min(least, v), max(most, v)
	}
	return int(least) - int(flip), int(most) - int(flip)
}
