package neon

import "fmt"

// The vector instructions. Each writes a new register unless it says otherwise. An opcode is the A64
// encoding for four 32-bit lanes, with zeros for the registers. To check a new one, compare the comments in
// the generated file with what aarch64-linux-gnu-objdump -d prints for a binary.
var (
	add         = binary(0x4e20d400, "fadd")
	sub         = binary(0x4ea0d400, "fsub")
	mul         = binary(0x6e20dc00, "fmul")
	div         = binary(0x6e20fc00, "fdiv")
	addPairs    = binary(0x6e20d400, "faddp")  // a0+a1, a2+a3, b0+b1, b2+b3
	least       = binary(0x4ea0f400, "fmin")   // a NaN wins, and is made quiet
	most        = binary(0x4e20f400, "fmax")   // likewise
	mostNumber  = binary(0x4e20c400, "fmaxnm") // a quiet NaN loses
	equal       = binary(0x4e20e400, "fcmeq")  // all bits set where true
	absAtLeast  = binary(0x6e20ec00, "facge")  // |a| >= |b|
	mulIntegers = binary(0x4ea09c00, "mul")
	sqrt        = unary(0x6ea1f800, "fsqrt v@.4s, v@.4s")
	round       = unary(0x4e218800, "frintn v@.4s, v@.4s") // half to even, as are the next two
	toSigned    = unary(0x4e21a800, "fcvtns v@.4s, v@.4s")
	toUnsigned  = unary(0x6e21a800, "fcvtnu v@.4s, v@.4s") // NaN and negative values give 0
	toFloat     = unary(0x4e21d800, "scvtf v@.4s, v@.4s")
	lowInt16s   = unary(0x0f10a400, "sxtl v@.4s, v@.4h")
	highInt16s  = unary(0x4f10a400, "sxtl2 v@.4s, v@.8h")
	lowUint16s  = unary(0, "VUXTL V@.H4, V@.S4")
	highUint16s = unary(0, "VUXTL2 V@.H8, V@.S4")
	duplicate   = unary(0, "VMOV V@.B16, V@.B16")
	addLanes    = unary(0, "VADDV V@.S4, V@") // as integers, into the first lane
	addIntegers = native("VADD", "S4")
	and         = native("VAND", "B16")
	or          = native("VORR", "B16")
	lowHalves   = native("VUZP1", "H8") // the low 16 bits of each lane of a, then of b
	evenLanes   = native("VTRN1", "S4") // a0, b0, a2, b2
	oddLanes    = native("VTRN2", "S4") // a1, b1, a3, b3
	firstPairs  = native("VTRN1", "D2") // a0, a1, b0, b1
	secondPairs = native("VTRN2", "D2") // a2, a3, b2, b3
)

// unary describes an instruction of one source. With an opcode of 0 it is one of Go's assembler.
func unary(opcode uint32, text string) func(a vector) vector {
	if opcode == 0 {
		return func(a vector) vector { return vectorOf(text, a) }
	}
	return func(a vector) vector { return encoded(opcode, text, a) }
}

// encoded is vectorOf for an instruction that Go's assembler lacks.
func encoded(opcode uint32, text string, sources ...vector) vector {
	v := newVector()
	word(opcode, text, append([]vector{v}, sources...)...)
	return v
}

// binary describes an instruction of two sources that Go's assembler lacks.
func binary(opcode uint32, mnemonic string) func(a, b vector) vector {
	return func(a, b vector) vector { return encoded(opcode, mnemonic+" v@.4s, v@.4s, v@.4s", a, b) }
}

// native describes an instruction of two sources that Go's assembler has.
func native(mnemonic, arrangement string) func(a, b vector) vector {
	return func(a, b vector) vector {
		return vectorOf(fmt.Sprintf("%s V@.%[2]s, V@.%[2]s, V@.%[2]s", mnemonic, arrangement), b, a)
	}
}

// orNot returns a | ^b.
func orNot(a, b vector) vector { return encoded(0x4ee01c00, "orn v@.16b, v@.16b, v@.16b", a, b) }

// shiftRight shifts each lane, as an unsigned integer.
func shiftRight(a vector, bits int) vector {
	return vectorOf(fmt.Sprintf("VUSHR $%d, V@.S4, V@.S4", bits), a)
}

func shiftLeft(a vector, bits int) vector {
	return vectorOf(fmt.Sprintf("VSHL $%d, V@.S4, V@.S4", bits), a)
}

// orInto sets the bits of a in flags.
func orInto(flags, a vector) { emit("VORR V@.B16, V@.B16, V@.B16", a, flags, flags) }

// addProduct adds a * b to sum, with one rounding.
func addProduct(sum, a, b vector) { emit("VFMLA V@.S4, V@.S4, V@.S4", b, a, sum) }

// mulAdd returns a*b + c, with one rounding.
func mulAdd(a, b, c vector) vector {
	sum := duplicate(c)
	addProduct(sum, b, a)
	return sum
}

// subProduct takes a * b from sum, with one rounding.
func subProduct(sum, a, b vector) { emit("VFMLS V@.S4, V@.S4, V@.S4", b, a, sum) }

// mulLane returns a times lane k of b.
func mulLane(a, b vector, k int) vector {
	v := newVector()
	byLane(0x4f809000, "fmul", v, a, b, k)
	return v
}

// addLaneProduct adds a times lane k of b to sum.
func addLaneProduct(sum, a, b vector, k int) { byLane(0x4f801000, "fmla", sum, a, b, k) }

// byLane encodes the lane's number: its high bit is bit 11 (H), and its low bit is bit 21 (L).
func byLane(opcode uint32, mnemonic string, dst, a, b vector, k int) {
	opcode |= uint32(k/2<<11 | k%2<<21)
	word(opcode, fmt.Sprintf("%s v@.4s, v@.4s, v@.s[%d]", mnemonic, k), dst, a, b)
}

// totals returns the sum of the lanes of each of four vectors.
func totals(vs []vector) vector { return addPairs(addPairs(vs[0], vs[1]), addPairs(vs[2], vs[3])) }
