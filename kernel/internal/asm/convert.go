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

// prefetchBytes is how far ahead a decoder asks for its source. Bands are decoded one after another, so this is
// about the next one's row, which the processor does not foresee.
const prefetchBytes = 2048

const cacheLine = 64

func init() {
	files["convert"] = func() {
		decode16("decodeUint16", VPMOVZXWD)
		decode16("decodeInt16", VPMOVSXWD)
		avx2.routine("decodeFloat32")
		decode(4, width.load, avx2)
		encode("Uint16", VPACKUSDW)
		encode("Int16", VPACKSSDW)
		encodeWide()
		bounds16()
		foldCRC()
	}
}

func decode16(name string, widen func(...Op)) {
	load := func(w width, from Mem) vector { return w.result(VCVTDQ2PS, w.result(widen, from)) }
	avx512.routine(name)
	decode(2, load, avx512, avx2)
	avx2.routine(name)
	preferAVX512(name)
	decode(2, load, avx2)
}

// decode converts values of so many bytes, with each instruction set in turn.
func decode(size uint8, load func(width, Mem) vector, widths ...width) {
	dst, src, n, i := arg("dst"), arg("src"), arg("n"), counter()
	for _, w := range widths {
		noData, limit := w.splat("noData"), w.splat("limit")
		magnitude, nan := w.constant(math.MaxInt32), w.constant(math.MaxUint32)
		sweep(i, n, w.lanes, func() {
			from := Mem{Base: src, Index: i, Scale: size}
			PREFETCHT0(from.Offset(prefetchBytes))
			v := load(w, from)
			var missing, beyond Op = YMM(), YMM()
			if w.lanes == avx512.lanes {
				missing, beyond = K(), K()
			}
			VCMPPS(Imm(compareEqual), noData, v, missing)
			VCMPPS(Imm(compareAtLeast), limit, w.result(VANDPS, magnitude, v), beyond)
			if w.lanes == avx512.lanes {
				KORW(beyond, missing, missing)
				VMOVAPS(nan, missing, v)
			} else {
				VORPS(op(VORPS, missing, beyond), v, v) // all bits set is a NaN
			}
			VMOVUPS(v, at(dst, i))
		})
	}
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
}

// encodeWide is encode with AVX-512. Once a value is clamped, its low 16 bits are right for either type.
func encodeWide() {
	avx512.routine("encode16")
	dst, src := arg("dst"), arg("src")
	n, i := arg("n"), counter()
	low, high := avx512.splat("low"), avx512.splat("high")
	noData, odd := avx512.splat("noData"), K()
	KXORW(odd, odd, odd)
	sweep(i, n, avx512.lanes, func() {
		v, flag := avx512.load(at(src, i)), K()
		VCMPPS(Imm(compareUnordered), v, v, flag)
		KORW(flag, odd, odd)
		VMAXPS(low, v, v)
		VMINPS(high, v, v)
		VRNDSCALEPS(Imm(0), v, v)
		VCMPPS(Imm(compareEqual), noData, v, flag)
		KORW(flag, odd, odd)
		VCVTPS2DQ(v, v)
		to := Mem{Base: dst, Index: i, Scale: 2}
		PREFETCHT0(to.Offset(prefetchBytes))
		VPMOVDW(v, to)
	})
	bits := GP32()
	KMOVW(odd, bits)
	Store(bits, ReturnIndex(0))
}

// bounds16 stores the least value of each of sixteen lanes, and then the greatest. n is a multiple of sixteen.
func bounds16() {
	avx2.routine("bounds16")
	bounds, src := arg("bounds"), arg("src")
	n, i := arg("n"), counter()
	flip := YMM()
	VMOVD(Load(Param("flip"), GP32()), flip.AsX())
	VPBROADCASTD(flip.AsX(), flip)
	low, high := splatBits(math.MaxUint32), avx2.zeros(1)[0]
	sweep(i, n, 16, func() {
		v := YMM()
		VPXOR(Mem{Base: src, Index: i, Scale: 2}, flip, v)
		VPMINUW(v, low, low)
		VPMAXUW(v, high, high)
	})
	VMOVDQU(low, Mem{Base: bounds})
	VMOVDQU(high, Mem{Base: bounds, Disp: 32})
}
