package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

func init() { files["elements"] = elements }

func elements() {
	three := []string{"dst", "a", "b"}
	avx2.routine("mul")
	each(three, func(m []Mem) { VMOVUPS(mul(avx2.load(m[1]), m[2]), m[0]) })

	avx2.routine("div")
	each(three, func(m []Mem) { VMOVUPS(op(VDIVPS, avx2.load(m[1]), m[2]), m[0]) })

	avx2.routine("addProduct")
	each(three, func(m []Mem) {
		sum := avx2.load(m[0])
		VFMADD231PS(m[2], avx2.load(m[1]), sum)
		VMOVUPS(sum, m[0])
	})

	avx2.routine("linear")
	p, q, r := splat("p"), splat("q"), splat("r")
	each(three, func(m []Mem) {
		sum := avx2.load(m[1])
		VFMADD213PS(r, p, sum)
		VFMADD231PS(m[2], q, sum)
		VMOVUPS(sum, m[0])
	})

	avx2.routine("sqrt")
	each(three[:2], func(m []Mem) { VMOVUPS(avx2.result(VSQRTPS, m[1]), m[0]) })

	avx2.routine("mask")
	each([]string{"values", "valid"}, func(m []Mem) {
		v := avx2.load(m[0])
		ordered := avx2.ordered(v)
		VMOVUPS(op(VANDPS, ordered, v), m[0])
		VMOVUPS(op(VANDPS, ordered, m[1]), m[1])
	})
}
