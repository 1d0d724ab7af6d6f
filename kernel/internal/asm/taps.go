package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() {
	files["taps"] = func() {
		taps()
		fir("fir4", true)
		fir("fir", false)
		cubic()
	}
}

func taps() {
	avx2.routine("taps")
	dst, src, weights, spans := arg("dst"), arg("src"), arg("weights"), arg("spans")
	stride, n, i := byteStride("stride"), arg("n"), counter()
	sweep(i, n, 8, func() {
		row, count, sum := GP64(), GP64(), avx2.zeros(1)[0]
		// A span takes eight bytes, and serves eight values.
		MOVLQSX(Mem{Base: spans, Index: i, Scale: 1}, row)
		MOVLQSX(Mem{Base: spans, Index: i, Scale: 1, Disp: 4}, count)
		IMULQ(stride, row)
		ADDQ(src, row)
		repeat(count, func() {
			VFMADD231PS(at(row, i), avx2.load(Mem{Base: weights}), sum)
			ADDQ(stride, row)
			ADDQ(Imm(32), weights)
		})
		VMOVUPS(sum, at(dst, i))
	})
	leave()
}

// fir forms eight outputs at a time. Outputs k and k+4 share a register, four taps in each half, and
// two rounds of horizontal adds bring the eight sums into order.
func fir(name string, four bool) {
	avx2.routine(name)
	starts, phases := AllocLocal(32), AllocLocal(32)
	dst, src, places, table := arg("dst"), arg("src"), arg("places"), arg("table")
	taps, n, i := arg("taps"), arg("n"), counter()
	gain, offset, last, zero := splat("gain"), splat("offset"), splat("last"), avx2.zeros(1)[0]
	phaseMask, rowSize, groups := splatBits(255), YMM(), clone(taps)
	VMOVQ(taps, rowSize.AsX())
	VPBROADCASTD(rowSize.AsX(), rowSize)
	SHRQ(Imm(2), groups)
	sweep(i, n, 8, func() {
		place := add(mul(gain, at(places, i)), offset)
		VMAXPS(zero, place, place)
		VMINPS(last, place, place)
		VCVTPS2DQ(place, place)
		phase := YMM()
		VPAND(phaseMask, place, phase)
		VPMULLD(rowSize, phase, phase)
		VMOVDQU(phase, phases)
		VPSRLD(Imm(8), place, place)
		VMOVDQU(place, starts)

		sums := make([]vector, 4)
		for k := range sums {
			index := []reg.GPVirtual{spilled(starts, k), spilled(starts, k+4), spilled(phases, k), spilled(phases, k+4)}
			values := func() vector { return halves(at(src, index[0]), at(src, index[1])) }
			weights := func() vector { return halves(at(table, index[2]), at(table, index[3])) }
			if four {
				sums[k] = mul(values(), weights())
				continue
			}
			sums[k] = avx2.zeros(1)[0]
			repeat(groups, func() {
				VFMADD231PS(values(), weights(), sums[k])
				for _, r := range index {
					ADDQ(Imm(4), r)
				}
			})
		}
		VMOVUPS(gather(sums), at(dst, i))
	})
	leave()
}

// cubic forms sixteen outputs at a time, with weights from Horner's rule. As a rule their taps lie among 32
// consecutive values, and are picked from two registers. Otherwise they are gathered.
func cubic() {
	const window = 32
	w := avx512
	w.routine("cubic")
	dst, src := arg("dst"), arg("src")
	places, coefficients := arg("places"), arg("coefficients")
	n, i := arg("n"), counter()
	lastStart := arg("lastStart")
	gain, offset := w.splat("gain"), w.splat("offset")
	last, zero := w.splat("last"), w.zeros(1)[0]
	phaseMask, perPhase := w.splatBits(255), w.splatBits(math.Float32bits(1.0/256))
	one, lastFirst := w.splatBits(1), w.splatBits(window-4)
	var terms [16]vector
	for k := range terms {
		terms[k] = w.broadcast(Mem{Base: coefficients, Disp: 4 * k})
	}
	sweep(i, n, w.lanes, func() {
		first, t := ZMM(), ZMM()
		VMULPS(at(places, i), gain, first)
		VADDPS(offset, first, first)
		VMAXPS(zero, first, first)
		VMINPS(last, first, first)
		VCVTPS2DQ(first, first)
		VPANDD(phaseMask, first, t)
		VCVTDQ2PS(t, t)
		VMULPS(perPhase, t, t)
		VPSRLD(Imm(8), first, first)

		// The window starts at the lesser of the first lane and the last, and ends within src.
		ends, start := ZMM(), GP64()
		VALIGND(Imm(15), first, first, ends)
		VPMINUD(first, ends, ends)
		VMOVD(ends.AsX(), start.As32())
		CMPQ(start, lastStart)
		CMOVQGT(lastStart, start)
		index, outside := ZMM(), K()
		VPBROADCASTD(start.As32(), index)
		VPSUBD(index, first, index)
		VPCMPUD(Imm(compareGreater), lastFirst, index, outside)

		sum := w.zeros(1)[0]
		addTap := func(k int, values vector) {
			weight := ZMM()
			VMOVAPS(terms[4*k+3], weight)
			for power := 2; power >= 0; power-- {
				VFMADD213PS(terms[4*k+power], t, weight)
			}
			VFMADD231PS(values, weight, sum)
		}
		KORTESTW(outside, outside)
		JNZ(LabelRef("scattered"))
		low, high := w.load(at(src, start)), w.load(at(src, start).Offset(4*w.lanes))
		for k := range 4 {
			values := ZMM()
			VMOVAPS(index, values)
			VPERMI2PS(high, low, values)
			addTap(k, values)
			VPADDD(one, index, index)
		}
		JMP(LabelRef("summed"))
		Label("scattered")
		for k := range 4 {
			values, all := w.zeros(1)[0], K()
			KXNORW(outside, outside, all)
			VGATHERDPS(at(src, first).Offset(4*k), all, values)
			addTap(k, values)
		}
		Label("summed")
		VMOVUPS(sum, at(dst, i))
	})
	leave()
}

// compareGreater is a predicate of VPCMPUD.
const compareGreater = 6
