package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/hsregd/hsregd/kernel/internal/asm/shared"
)

type vector = reg.VecVirtual

// width is an instruction set: the suffix of its routines, its float32 lanes and its registers.
type width struct {
	name  string
	lanes int
	reg   func() vector
}

var (
	avx2   = width{"SIMD", 8, YMM}
	avx512 = width{"AVX512", 16, ZMM}
)

// begun says that there is a routine to leave.
var begun bool

// routine starts the one of that name. The next one ends it, or the end of the file.
func (w width) routine(name string) {
	if begun {
		leave()
	}
	begun = true
	TEXT(name+w.name, NOSPLIT, shared.Signatures[name])
	Pragma("noescape")
}

func leave() {
	VZEROUPPER()
	RET()
}

// arg loads a pointer or integer argument.
func arg(name string) reg.Register { return Load(Param(name), GP64()) }

// byteStride loads an argument that counts float32 values, as a count of bytes.
func byteStride(name string) reg.Register {
	r := arg(name)
	SHLQ(Imm(2), r)
	return r
}

func clone(r reg.Register) reg.Register {
	c := GP64()
	MOVQ(r, c)
	return c
}

// splat loads a float32 argument into every lane.
func splat(name string) vector { return avx2.splat(name) }

func (w width) splat(name string) vector { return w.result(VBROADCASTSS, Load(Param(name), XMM())) }

func (w width) zeros(n int) []vector {
	vs := make([]vector, n)
	for i := range vs {
		vs[i] = w.reg()
		VXORPS(vs[i], vs[i], vs[i])
	}
	return vs
}

// result writes an instruction whose last operand is a new register, and returns that.
func (w width) result(instruction func(...Op), sources ...Op) vector {
	v := w.reg()
	instruction(append(sources, v)...)
	return v
}

func (w width) load(m Mem) vector      { return w.result(VMOVUPS, m) }
func (w width) broadcast(m Mem) vector { return w.result(VBROADCASTSS, m) }

func op(instruction func(...Op), a, b Op) vector { return avx2.result(instruction, b, a) }

func add(a, b Op) vector { return op(VADDPS, a, b) }
func mul(a, b Op) vector { return op(VMULPS, a, b) }

var labels int

func newLabel(stem string) string {
	labels++
	return fmt.Sprint(stem, labels)
}

// sweep runs body and advances i by step, for as long as step more values fit below n.
func sweep(i, n reg.Register, step int, body func()) {
	top, end := newLabel("loop"), newLabel("done")
	SUBQ(U32(step), n)
	CMPQ(i, n)
	JG(LabelRef(end))
	Label(top)
	body()
	ADDQ(U32(step), i)
	CMPQ(i, n)
	JLE(LabelRef(top))
	Label(end)
	ADDQ(U32(step), n)
}

// repeat runs body count times, which must be one or more.
func repeat(count reg.Register, body func()) { useUp(clone(count), body) }

// useUp is repeat for a count that is not needed again.
func useUp(count reg.Register, body func()) {
	top := newLabel("again")
	Label(top)
	body()
	DECQ(count)
	JNZ(LabelRef(top))
}

func counter() reg.Register {
	i := GP64()
	XORQ(i, i)
	return i
}

// at addresses float32 number i of base.
func at(base, i reg.Register) Mem { return Mem{Base: base, Index: i, Scale: 4} }

func address(m Mem) reg.Register {
	p := GP64()
	LEAQ(m, p)
	return p
}

// total adds the lanes of v into the first lane of the result.
func total(v vector) vector {
	high := XMM()
	VEXTRACTF128(Imm(1), v, high)
	VADDPS(v.AsX(), high, high)
	VHADDPS(high, high, high)
	VHADDPS(high, high, high)
	return high
}
