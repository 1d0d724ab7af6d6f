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

func decoders() {
	widened := func(widen func(...Op)) func(width, Mem) vector {
		return func(w width, from Mem) vector { return w.result(VCVTDQ2PS, w.result(widen, from)) }
	}
	bothWidths("decodeUint16", func(widths ...width) { decode(2, widened(VPMOVZXWD), widths...) })
	bothWidths("decodeInt16", func(widths ...width) { decode(2, widened(VPMOVSXWD), widths...) })
	avx2.routine("decodeFloat32")
	decode(4, width.load, avx2)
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
			missing := w.compare(compareEqual, v, noData)
			w.or(missing, w.compare(compareAtLeast, w.result(VANDPS, magnitude, v), limit))
			if w.lanes == avx512.lanes {
				VMOVAPS(nan, missing, v)
			} else {
				VORPS(missing, v, v) // all bits set is a NaN
			}
			VMOVUPS(v, at(dst, i))
		})
	}
}

// compare returns flags for the lanes in which a predicate holds of a and b: a vector with AVX2, and a mask with AVX-512.
func (w width) compare(predicate uint64, a, b Op) (flags Op) {
	flags = YMM()
	if w.lanes == avx512.lanes {
		flags = K()
	}
	VCMPPS(Imm(predicate), b, a, flags)
	return flags
}

// or adds more to some flags.
func (w width) or(flags, more Op) {
	if w.lanes == avx512.lanes {
		KORW(more, flags, flags)
	} else {
		VORPS(more, flags, flags)
	}
}

func encoders() {
	bothWidths("encodeUint16", func(widths ...width) { encode(VPACKUSDW, widths...) })
	bothWidths("encodeInt16", func(widths ...width) { encode(VPACKSSDW, widths...) })
}

// encode needs pack only for AVX2. Once a value is clamped, its low 16 bits are right for either type.
func encode(pack func(...Op), widths ...width) {
	dst, src, n, i := arg("dst"), arg("src"), arg("n"), counter()
	attention := GP32()
	XORL(attention, attention)
	for _, w := range widths {
		low, high, noData := w.splat("low"), w.splat("high"), w.splat("noData")
		round, gather, odd := VROUNDPS, VMOVMSKPS, w.compare(compareUnordered, low, low)
		if w.lanes == avx512.lanes {
			round, gather = func(mode, from, to Op) { VRNDSCALEPS(mode, from, to) }, KMOVW
		}
		sweep(i, n, w.lanes, func() {
			v, to := w.load(at(src, i)), Mem{Base: dst, Index: i, Scale: 2}
			w.or(odd, w.compare(compareUnordered, v, v))
			VMAXPS(low, v, v)
			VMINPS(high, v, v)
			round(Imm(0), v, v)
			w.or(odd, w.compare(compareEqual, v, noData))
			VCVTPS2DQ(v, v)
			if w.lanes == avx512.lanes {
				PREFETCHT0(to.Offset(prefetchBytes))
				VPMOVDW(v, to)
				return
			}
			upper := XMM()
			VEXTRACTI128(Imm(1), v, upper)
			pack(upper, v.AsX(), upper)
			VMOVDQU(upper, to)
		})
		bits := GP32()
		gather(odd, bits)
		ORL(bits, attention)
	}
	Store(attention, ReturnIndex(0))
}

// bounds16 stores the least value of each of sixteen lanes, and then the greatest. n is a multiple of sixteen.
func bounds16() {
	avx2.routine("bounds16")
	bounds, src := arg("bounds"), arg("src")
	n, i := arg("n"), counter()
	flip := YMM()
	VMOVD(Load(Param("flip"), GP32()), flip.AsX())
	VPBROADCASTD(flip.AsX(), flip)
	low, high := avx2.constant(math.MaxUint32), avx2.zeros(1)[0]
	sweep(i, n, 16, func() {
		v := YMM()
		VPXOR(Mem{Base: src, Index: i, Scale: 2}, flip, v)
		VPMINUW(v, low, low)
		VPMAXUW(v, high, high)
	})
	VMOVDQU(low, Mem{Base: bounds})
	VMOVDQU(high, Mem{Base: bounds, Disp: 32})
}
