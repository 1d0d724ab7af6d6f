package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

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
}
