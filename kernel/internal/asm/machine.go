package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/hsregd/hsregd/kernel/internal/asm/shared"
)

// bothWidths writes a routine for AVX-512, which ends with AVX2, and one for AVX2 alone. That one hands its calls on to
// the other if vec.useAVX512 is set.
func bothWidths(name string, write func(widths ...width)) {
	avx512.routine(name)
	write(avx512, avx2)
	avx2.routine(name)
	CMPB(NewDataAddr(Symbol{Name: "·useAVX512"}, 0), Imm(0))
	JE(LabelRef("narrow"))
	wide := NewDataAddr(Symbol{Name: "·" + name + avx512.name}, 0)
	Instruction(&ir.Instruction{Opcode: "RET", Operands: []Op{wide}, IsTerminal: true})
	Label("narrow")
	write(avx2)
}

// describe writes a file's routines of package shared. The elementwise ones have only AVX2.
func describe(file string) {
	for _, r := range shared.Files[Op, reg.Register]()[file] {
		write := func(widths ...width) {
			var machines []*shared.Machine[Op, reg.Register]
			for _, w := range widths {
				machines = append(machines, w.machine())
			}
			r.Write(machines)
		}
		if file == "elements" {
			avx2.routine(r.Name)
			write(avx2)
		} else {
			bothWidths(r.Name, write)
		}
	}
}

// machine returns the instruction set as package shared uses it. A vector is in a register or in memory.
func (w width) machine() *shared.Machine[Op, reg.Register] {
	binary := func(instruction func(...Op)) func(a, b Op) Op {
		return func(a, b Op) Op { return w.result(instruction, b, w.hold(a)) }
	}
	skip := func(p reg.Register, values int) { ADDQ(U32(4*values), p) }
	return &shared.Machine[Op, reg.Register]{
		Arithmetic: shared.Arithmetic[Op]{Add: binary(VADDPS), Sub: binary(VSUBPS), Mul: binary(VMULPS), Constant: w.constant},
		Div:        binary(VDIVPS),
		And:        binary(VANDPS),
		Ordered:    w.ordered,
		Sqrt:       func(a Op) Op { return w.result(VSQRTPS, a) },
		AddProduct: func(sum, a, b Op) { VFMADD231PS(b, w.hold(a), sum) },
		SubProduct: func(sum, a, b Op) { VFNMADD231PS(b, w.hold(a), sum) },
		MulAdd: func(a, b, c Op) Op {
			a = w.hold(a)
			VFMADD213PS(c, b, a)
			return a
		},
		Registers: 2 * w.lanes,
		Zero:      func() Op { return w.zeros(1)[0] },
		Arg:       arg,
		Stride:    byteStride,
		Splat:     func(name string) Op { return w.splat(name) },
		Clone:     clone,
		Advance:   func(p, stride reg.Register) { ADDQ(stride, p) },
		Skip:      skip,
		NextSlice: func(p reg.Register) reg.Register {
			first := GP64()
			MOVQ(Mem{Base: p}, first)
			ADDQ(Imm(shared.SliceBytes), p)
			return first
		},
		Operands: w.operands,
		Hold:     w.hold,
		Store: func(p reg.Register, vectors ...Op) {
			for k, to := range w.operands(p, len(vectors)) {
				VMOVUPS(vectors[k], to)
			}
		},
		Widen:         w.widen,
		Prefetch:      w.prefetcher(0),
		PrefetchAhead: w.prefetcher(4 * prefetchBytes),
		Broadcast: func(p reg.Register) Op {
			defer skip(p, 1)
			return w.broadcast(Mem{Base: p})
		},
		Lanes:  w.lanes,
		Sweep:  w.countDown,
		Repeat: useUp,
	}
}

func (w width) operands(p reg.Register, vectors int) (all []Op) {
	for k := range vectors {
		all = append(all, Mem{Base: p, Disp: 4 * w.lanes * k})
	}
	return all
}

func (w width) hold(v Op) Op {
	if m, inMemory := v.(Mem); inMemory {
		return w.load(m)
	}
	return v
}

func (w width) prefetcher(ahead int) func(p reg.Register, vectors int) {
	return func(p reg.Register, vectors int) {
		for bytes := 0; bytes < 2*w.lanes*vectors; bytes += cacheLine {
			PREFETCHT0(Mem{Base: p, Disp: ahead + bytes})
		}
	}
}

// constants holds those that have been put in the file's data, by their bits.
var constants = map[uint32]Mem{}

// constant loads one from memory into every lane, which is cheap enough for a loop.
func (w width) constant(bits uint32) Op {
	if _, there := constants[bits]; !there {
		constants[bits] = ConstData(fmt.Sprintf("bits%08x", bits), U32(bits))
	}
	return w.broadcast(constants[bits])
}

func (w width) widen(p reg.Register, vectors int, signed bool) (all []Op) {
	instruction := VPMOVZXWD
	if signed {
		instruction = VPMOVSXWD
	}
	for k := range vectors {
		all = append(all, w.result(VCVTDQ2PS, w.result(instruction, Mem{Base: p, Disp: 2 * w.lanes * k})))
	}
	return all
}

func (w width) ordered(a Op) Op {
	flags := w.compare(compareOrdered, a, a)
	if w.lanes == avx2.lanes {
		return flags
	}
	v := w.reg()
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
