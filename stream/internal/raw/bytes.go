package raw

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// Gather fills dst with values of the given size that lie stride bytes apart in src.
func Gather(dst, src []byte, size, stride int) {
	switch {
	case stride == size:
		copy(dst, src)
	case size == 1:
		for i := range dst {
			dst[i] = src[i*stride]
		}
	case size == 2:
		for i, j := 0, 0; i < len(dst); i, j = i+2, j+stride {
			*(*[2]byte)(dst[i:]) = [2]byte(src[j:])
		}
	case size == 4:
		for i, j := 0, 0; i < len(dst); i, j = i+4, j+stride {
			*(*[4]byte)(dst[i:]) = [4]byte(src[j:])
		}
	default:
		for i, j := 0, 0; i < len(dst); i, j = i+8, j+stride {
			*(*[8]byte)(dst[i:]) = [8]byte(src[j:])
		}
	}
}

// Swap reverses the bytes of each value.
func Swap(values []byte, size int) {
	le, be := binary.LittleEndian, binary.BigEndian
	switch size {
	case 2:
		for ; len(values) >= 2; values = values[2:] {
			le.PutUint16(values, be.Uint16(values))
		}
	case 4:
		for ; len(values) >= 4; values = values[4:] {
			le.PutUint32(values, be.Uint32(values))
		}
	case 8:
		for ; len(values) >= 8; values = values[8:] {
			le.PutUint64(values, be.Uint64(values))
		}
	}
}

// FromVAX returns the value of a VAX F-floating number whose bytes were read as little-endian.
func FromVAX(stored uint32) float32 {
	v := bits.RotateLeft32(stored, 16)
	exponent := int(v >> 23 & 0xff)
	if exponent == 0 {
		return 0
	}
	size := float32(math.Ldexp(float64(v&(1<<23-1)|1<<23), exponent-128-24))
	if v>>31 == 1 {
		return -size
	}
	return size
}

// HostIsBigEndian says how other programs on this machine write plain values.
var HostIsBigEndian = binary.NativeEndian.Uint16([]byte{0, 1}) == 1
