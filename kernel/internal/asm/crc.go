package main

import (
	"hash/crc32"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// power returns x^n modulo the polynomial of CRC-32, reflected, and shifted as carry-less products need it.
func power(n int) uint64 {
	remainder := uint32(1) << 31
	for range n {
		remainder = remainder>>1 ^ remainder&1*crc32.IEEE
	}
	return uint64(remainder) << 1
}

// folder returns a function that moves a vector of a message so many bytes on, and adds it to what is there.
func folder(bytes int) func(v vector, there Op) {
	data := GLOBL(newLabel("powers"), RODATA|NOPTR)
	DATA(0, U64(power(8*bytes+32)))
	DATA(8, U64(power(8*bytes-32)))
	powers := ZMM()
	VBROADCASTI32X4(data, powers)
	return func(v vector, there Op) {
		high := ZMM()
		VPCLMULQDQ(Imm(0x11), powers, v, high)
		VPCLMULQDQ(Imm(0), powers, v, v)
		VPTERNLOGD(Imm(0x96), there, high, v) // the exclusive or of all three
	}
}

// foldCRC folds n bytes, a multiple of 256, to 64 with the same remainder (Gopal et al. 2009). Four independent
// vectors hide the multiplier's latency.
func foldCRC() {
	const vectors, size = 4, 64
	avx512.routine("foldCRC")
	src, n := arg("src"), arg("n")
	i, start := counter(), ZMM()
	VMOVD(Load(Param("crc"), GP32()), start.AsX())
	sums := make([]vector, vectors)
	for k := range sums {
		sums[k] = avx512.load(Mem{Base: src, Disp: k * size})
	}
	VPXORD(start, sums[0], sums[0])
	ADDQ(U32(vectors*size), i)
	far, near := folder(vectors*size), folder(size)
	sweep(i, n, vectors*size, func() {
		for k, sum := range sums {
			far(sum, Mem{Base: src, Index: i, Scale: 1, Disp: k * size})
		}
	})
	for _, next := range sums[1:] {
		near(sums[0], next)
	}
	VMOVUPS(sums[0], Mem{Base: arg("dst")})
}
