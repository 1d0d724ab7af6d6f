package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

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
}

// fir forms eight outputs at a time. Outputs k and k+4 share a register, four taps in each half, and
// two rounds of horizontal adds bring the eight sums into order.
func fir(name string, four bool) {
	avx2.routine(name)
	starts, phases := AllocLocal(32), AllocLocal(32)
	dst, src, places, table := arg("dst"), arg("src"), arg("places"), arg("table")
	taps, n, i := arg("taps"), arg("n"), counter()
	gain, offset, last, zero := splat("gain"), splat("offset"), splat("last"), avx2.zeros(1)[0]
	phaseMask, rowSize, groups := avx2.constant(255), YMM(), clone(taps)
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
}
