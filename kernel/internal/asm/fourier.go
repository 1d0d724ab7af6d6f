package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"github.com/hsregd/hsregd/kernel/internal/asm/shared"
)

func init() {
	files["fourier"] = func() {
		butterfly("butterfly2", 2)
		butterfly("butterfly3", 3)
		butterfly("butterfly4", 4)
		transpose()
	}
}

type phasor = shared.Complex[vector]

func butterfly(name string, radix int) {
	avx2.routine(name)
	dstRe, dstIm, srcRe, srcIm := arg("dstRe"), arg("dstIm"), arg("srcRe"), arg("srcIm")
	twiddles, dstStride, stride := arg("twiddles"), arg("dstStride"), arg("stride")
	n, i := arg("n"), counter()
	sweep(i, n, 8, func() {
		x, j := make([]phasor, radix), clone(i)
		for k := range x {
			x[k] = phasor{Re: avx2.load(at(srcRe, j)), Im: avx2.load(at(srcIm, j))}
			ADDQ(stride, j)
		}
		j = clone(i)
		for k, y := range avx2.machine().DFT(x...) {
			if k > 0 {
				ADDQ(dstStride, j)
				cos, sin := avx2.broadcast(Mem{Base: twiddles, Disp: 8*k - 8}), avx2.broadcast(Mem{Base: twiddles, Disp: 8*k - 4})
				turned := phasor{Re: mul(y.Re, cos), Im: mul(y.Im, cos)}
				VFNMADD231PS(y.Im, sin, turned.Re)
				VFMADD231PS(y.Re, sin, turned.Im)
				y = turned
			}
			VMOVUPS(y.Re, at(dstRe, j))
			VMOVUPS(y.Im, at(dstIm, j))
		}
	})
	leave()
}

// transpose turns a strip of eight rows of n values into n rows of eight.
func transpose() {
	avx2.routine("transpose")
	dst, src, dstStride, stride := arg("dst"), arg("src"), byteStride("dstStride"), byteStride("stride")
	n, i := arg("n"), counter()
	sweep(i, n, 8, func() {
		var rows, pairs, quads [8]vector
		from := address(at(src, i))
		for k := range rows {
			rows[k] = avx2.load(Mem{Base: from})
			ADDQ(stride, from)
		}
		for k := 0; k < 8; k += 2 {
			pairs[k], pairs[k+1] = op(VUNPCKLPS, rows[k], rows[k+1]), op(VUNPCKHPS, rows[k], rows[k+1])
		}
		for k := 0; k < 8; k += 2 {
			a, b := pairs[k/4*4+k%4/2], pairs[k/4*4+k%4/2+2]
			quads[k], quads[k+1] = op(VUNPCKLPD, a, b), op(VUNPCKHPD, a, b)
		}
		for k := range 8 {
			row := YMM()
			VPERM2F128(Imm([]uint64{0x20, 0x31}[k/4]), quads[k%4+4], quads[k%4], row)
			VMOVUPS(row, Mem{Base: dst})
			ADDQ(dstStride, dst)
		}
	})
	leave()
}
