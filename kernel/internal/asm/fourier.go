package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

func init() {
	files["fourier"] = func() {
		butterfly("butterfly2AVX2", 2, radix2)
		butterfly("butterfly3AVX2", 3, radix3)
		butterfly("butterfly4AVX2", 4, radix4)
		transpose()
	}
}

type phasor struct{ re, im vector }

func (a phasor) plus(b phasor) phasor  { return phasor{add(a.re, b.re), add(a.im, b.im)} }
func (a phasor) minus(b phasor) phasor { return phasor{sub(a.re, b.re), sub(a.im, b.im)} }

// quarter returns a - ib and a + ib.
func (a phasor) quarter(b phasor) (behind, ahead phasor) {
	return phasor{add(a.re, b.im), sub(a.im, b.re)}, phasor{sub(a.re, b.im), add(a.im, b.re)}
}

func (a phasor) scaled(by float32) phasor {
	gain := splatBits(math.Float32bits(by))
	return phasor{mul(a.re, gain), mul(a.im, gain)}
}

func radix2(x []phasor) []phasor { return []phasor{x[0].plus(x[1]), x[0].minus(x[1])} }

func radix3(x []phasor) []phasor {
	sum, difference := x[1].plus(x[2]), x[1].minus(x[2])
	one, two := x[0].minus(sum.scaled(0.5)).quarter(difference.scaled(float32(math.Sqrt(3) / 2)))
	return []phasor{x[0].plus(sum), one, two}
}

func radix4(x []phasor) []phasor {
	even, odd := radix2([]phasor{x[0], x[2]}), radix2([]phasor{x[1], x[3]})
	one, three := even[1].quarter(odd[1])
	return []phasor{even[0].plus(odd[0]), one, even[0].minus(odd[0]), three}
}

func butterfly(name string, radix int, transform func([]phasor) []phasor) {
	routine(name, "func(dstRe, dstIm, srcRe, srcIm, twiddles *float32, dstStride, stride, n int)")
	dstRe, dstIm, srcRe, srcIm := arg("dstRe"), arg("dstIm"), arg("srcRe"), arg("srcIm")
	twiddles, dstStride, stride := arg("twiddles"), arg("dstStride"), arg("stride")
	n, i := arg("n"), counter()
	sweep(i, n, 8, func() {
		x, j := make([]phasor, radix), clone(i)
		for k := range x {
			x[k] = phasor{avx2.load(at(srcRe, j)), avx2.load(at(srcIm, j))}
			ADDQ(stride, j)
		}
		j = clone(i)
		for k, y := range transform(x) {
			if k > 0 {
				ADDQ(dstStride, j)
				cos, sin := avx2.broadcast(Mem{Base: twiddles, Disp: 8*k - 8}), avx2.broadcast(Mem{Base: twiddles, Disp: 8*k - 4})
				turned := phasor{mul(y.re, cos), mul(y.im, cos)}
				VFNMADD231PS(y.im, sin, turned.re)
				VFMADD231PS(y.re, sin, turned.im)
				y = turned
			}
			VMOVUPS(y.re, at(dstRe, j))
			VMOVUPS(y.im, at(dstIm, j))
		}
	})
	leave()
}

// transpose turns a strip of eight rows of n values into n rows of eight.
func transpose() {
	routine("transposeAVX2", "func(dst, src *float32, dstStride, stride, n int)")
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
