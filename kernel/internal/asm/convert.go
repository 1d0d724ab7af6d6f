package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// Predicates of VCMPPS.
const (
	compareEqual     = 0x00
	compareUnordered = 0x03
	compareDiffer    = 0x04
	compareOrdered   = 0x07
	compareAtLeast   = 0x1d
)

func init() {
	files["convert"] = func() {
		decode("Uint16", 2, func(m Mem, v vector) { VPMOVZXWD(m, v); VCVTDQ2PS(v, v) })
		decode("Int16", 2, func(m Mem, v vector) { VPMOVSXWD(m, v); VCVTDQ2PS(v, v) })
		decode("Float32", 4, func(m Mem, v vector) { VMOVUPS(m, v) })
		encode("Uint16", VPACKUSDW)
		encode("Int16", VPACKSSDW)
	}
}

func decode(name string, size uint8, load func(Mem, vector)) {
	avx2.routine("decode" + name)
	dst, src, n, i := arg("dst"), arg("src"), arg("n"), counter()
	noData, limit, magnitude := splat("noData"), splat("limit"), splatBits(math.MaxInt32)
	sweep(i, n, 8, func() {
		v, missing, beyond := YMM(), YMM(), YMM()
		load(Mem{Base: src, Index: i, Scale: size}, v)
		VCMPPS(Imm(compareEqual), noData, v, missing)
		VCMPPS(Imm(compareAtLeast), limit, op(VANDPS, v, magnitude), beyond)
		// All bits set is a NaN.
		VMOVUPS(op(VORPS, v, op(VORPS, missing, beyond)), at(dst, i))
	})
	leave()
}

func encode(name string, pack func(...Op)) {
	avx2.routine("encode" + name)
	dst, src, n, i := arg("dst"), arg("src"), arg("n"), counter()
	low, high, noData, odd := splat("low"), splat("high"), splat("noData"), avx2.zeros(1)[0]
	sweep(i, n, 8, func() {
		v, flag, upper := avx2.load(at(src, i)), YMM(), XMM()
		VCMPPS(Imm(compareUnordered), v, v, flag)
		VORPS(flag, odd, odd)
		VMAXPS(low, v, v)
		VMINPS(high, v, v)
		VROUNDPS(Imm(0), v, v)
		VCMPPS(Imm(compareEqual), noData, v, flag)
		VORPS(flag, odd, odd)
		VCVTPS2DQ(v, v)
		VEXTRACTI128(Imm(1), v, upper)
		pack(upper, v.AsX(), upper)
		VMOVDQU(upper, Mem{Base: dst, Index: i, Scale: 2})
	})
	bits := GP32()
	VMOVMSKPS(odd, bits)
	Store(bits, ReturnIndex(0))
	leave()
}
