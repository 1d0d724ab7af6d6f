package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// interpolate finds the places and weights of eight outputs once, and then uses them for each channel.
// As in fir, outputs k and k+4 share a register.
func interpolate() {
	avx2.routine("interpolate")
	starts, phasesX, phasesY, weights := AllocLocal(32), AllocLocal(32), AllocLocal(32), AllocLocal(4*5*32)
	stride, pitch, dstPitch, n, i := byteStride("stride"), byteStride("pitch"), byteStride("dstPitch"), arg("n"), counter()
	lastX, lastY, zero := splat("lastX"), splat("lastY"), avx2.zeros(1)[0]
	scale, phaseMask, strides := avx2.constant(0x43800000), avx2.constant(255), YMM()
	VMOVQ(stride, strides.AsX())
	VPBROADCASTD(strides.AsX(), strides)
	sweep(i, n, 8, func() {
		outside := avx2.zeros(1)[0]
		locate := func(name string, last vector, phases Mem) vector {
			wanted, place, flag := avx2.load(at(arg(name), i)), YMM(), YMM()
			VMAXPS(zero, wanted, place)
			VMINPS(last, place, place)
			VCMPPS(Imm(compareDiffer), wanted, place, flag)
			VORPS(flag, outside, outside)
			VCVTPS2DQ(mul(place, scale), place)
			VPAND(phaseMask, place, flag)
			VPSLLD(Imm(2), flag, flag)
			VMOVDQU(flag, phases)
			VPSRLD(Imm(8), place, place)
			return place
		}
		x, y := locate("xs", lastX, phasesX), locate("ys", lastY, phasesY)
		VPSLLD(Imm(2), x, x)
		VPMULLD(strides, y, y)
		VPADDD(x, y, y)
		VMOVDQU(y, starts)

		table := arg("table")
		for k := range 4 {
			lookUp := func(phases Mem) vector {
				return halves(at(table, spilled(phases, k)), at(table, spilled(phases, k+4)))
			}
			VMOVUPS(lookUp(phasesX), weights.Offset(160*k))
			down := lookUp(phasesY)
			for row := range 4 {
				w := op(VPERMILPS, down, Imm(uint64(row*0x55)))
				VMOVUPS(w, weights.Offset(160*k+32*(row+1)))
			}
		}

		from, to := arg("src"), address(at(arg("dst"), i))
		repeat(arg("channels"), func() {
			sums := make([]vector, 4)
			for k := range sums {
				low, high := spilled(starts, k), spilled(starts, k+4)
				ADDQ(from, low)
				ADDQ(from, high)
				sums[k] = mul(halves(Mem{Base: low}, Mem{Base: high}), weights.Offset(160*k+32))
				for row := 1; row < 4; row++ {
					if row == 3 {
						ADDQ(stride, low)
						ADDQ(stride, high)
					}
					steps := uint8(min(row, 2))
					values := halves(Mem{Base: low, Index: stride, Scale: steps}, Mem{Base: high, Index: stride, Scale: steps})
					VFMADD231PS(weights.Offset(160*k+32*(row+1)), values, sums[k])
				}
				VMULPS(weights.Offset(160*k), sums[k], sums[k])
			}
			VMOVUPS(op(VORPS, gather(sums), outside), Mem{Base: to})
			ADDQ(pitch, from)
			ADDQ(dstPitch, to)
		})
	})
}

// spilled loads lane k of a vector of integers that was stored on the stack.
func spilled(m Mem, k int) reg.GPVirtual {
	r := GP64()
	MOVL(m.Offset(4*k), r.As32())
	return r
}

// halves loads four values into each half of a register.
func halves(low, high Mem) vector {
	v := YMM()
	VBROADCASTF128(low, v)
	VINSERTF128(Imm(1), high, v, v)
	return v
}

// gather sums each half of four registers: the low halves give lanes 0 to 3, the high ones 4 to 7.
func gather(sums []vector) vector {
	VHADDPS(sums[1], sums[0], sums[0])
	VHADDPS(sums[3], sums[2], sums[2])
	VHADDPS(sums[2], sums[0], sums[0])
	return sums[0]
}

func pairs() {
	avx2.routine("pairs")
	dst, src, n, i := arg("dst"), arg("src"), arg("n"), counter()
	sweep(i, n, 8, func() {
		from := Mem{Base: src, Index: i, Scale: 8}
		v := avx2.load(from)
		VHADDPS(from.Offset(32), v, v)
		VPERMPD(Imm(0xd8), v, v)
		VMOVUPS(v, at(dst, i))
	})
}

func upsample() {
	avx2.routine("upsample")
	dst, nodes := arg("dst"), arg("nodes")
	n, i := arg("n"), counter()
	table, weights := arg("weights"), make([]vector, 4)
	for k := range weights {
		weights[k] = avx2.load(Mem{Base: table, Disp: 32 * k})
	}
	sweep(i, n, 8, func() {
		sum := avx2.load(at(dst, i))
		for k, weight := range weights {
			VFMADD231PS(avx2.broadcast(Mem{Base: nodes, Disp: 4 * k}), weight, sum)
		}
		VMOVUPS(sum, at(dst, i))
		ADDQ(Imm(4), nodes)
	})
}
