package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/hsregd/hsregd/kernel/internal/asm/shared"
)

func init() { files["products"] = func() { describe(shared.Products[vector, reg.Register]()...) } }

// describe writes routines of package shared, for AVX2 and for AVX-512.
func describe(routines ...shared.Routine[vector, reg.Register]) {
	for _, r := range routines {
		avx2.routine(r.Name)
		r.Write(avx2.machine())

		avx512.routine(r.Name)
		r.Write(avx512.machine(), avx2.machine())
	}
}

// machine returns the instruction set as package shared uses it.
func (w width) machine() *shared.Machine[vector, reg.Register] {
	binary := func(instruction func(...Op)) func(a, b vector) vector {
		return func(a, b vector) vector { return w.result(instruction, b, a) }
	}
	skip := func(p reg.Register, values int) { ADDQ(U32(4*values), p) }
	return &shared.Machine[vector, reg.Register]{
		Arithmetic: shared.Arithmetic[vector]{Add: binary(VADDPS), Sub: binary(VSUBPS), Mul: binary(VMULPS), Constant: w.constant},
		Div:        binary(VDIVPS),
		And:        binary(VANDPS),
		Ordered:    w.ordered,
		AddProduct: func(sum, a, b vector) { VFMADD231PS(b, a, sum) },
		SubProduct: func(sum, a, b vector) { VFNMADD231PS(b, a, sum) },
		Registers:  2 * w.lanes,
		Zero:       func() vector { return w.zeros(1)[0] },
		Arg:        arg,
		Stride:     byteStride,
		Splat:      w.splat,
		Clone:      clone,
		Advance:    func(p, stride reg.Register) { ADDQ(stride, p) },
		Skip:       skip,
		LoadAt:     func(p reg.Register, k int) vector { return w.load(Mem{Base: p, Disp: 4 * w.lanes * k}) },
		StoreAt:    func(p reg.Register, k int, v vector) { VMOVUPS(v, Mem{Base: p, Disp: 4 * w.lanes * k}) },
		Widen:      w.widen,
		Prefetch: func(p reg.Register, k int) {
			if bytes := 2 * w.lanes * k; bytes%cacheLine == 0 {
				PREFETCHT1(Mem{Base: p, Disp: bytes})
			}
		},
		Broadcast: func(p reg.Register) vector {
			defer skip(p, 1)
			return w.broadcast(Mem{Base: p})
		},
		Lanes:  w.lanes,
		Sweep:  w.countDown,
		Repeat: useUp,
	}
}

// constants holds those that have been put in the file's data, by their bits.
var constants = map[uint32]Mem{}

// constant loads one from memory into every lane, which is cheap enough for a loop.
func (w width) constant(bits uint32) vector {
	if _, there := constants[bits]; !there {
		constants[bits] = ConstData(fmt.Sprintf("bits%08x", bits), U32(bits))
	}
	return w.broadcast(constants[bits])
}

func (w width) widen(p reg.Register, k int, signed bool) vector {
	v, instruction := w.reg(), VPMOVZXWD
	if signed {
		instruction = VPMOVSXWD
	}
	instruction(Mem{Base: p, Disp: 2 * w.lanes * k}, v)
	VCVTDQ2PS(v, v)
	return v
}

func (w width) ordered(a vector) vector {
	if w.lanes == avx2.lanes {
		return w.result(VCMPPS, Imm(compareOrdered), a, a)
	}
	v, flags := w.reg(), K()
	VCMPPS(Imm(compareOrdered), a, a, flags)
	VPMOVM2D(flags, v)
	return v
}

func (w width) countDown(n reg.Register, vectors int, body func()) {
	top, end := newLabel("loop"), newLabel("done")
	step := U32(vectors * w.lanes)
	SUBQ(step, n)
	JL(LabelRef(end))
	Label(top)
	body()
	SUBQ(step, n)
	JGE(LabelRef(top))
	Label(end)
	ADDQ(step, n)
}
