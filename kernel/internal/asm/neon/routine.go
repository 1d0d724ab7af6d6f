package neon

import (
	"fmt"
	"log"
	"slices"
	"strconv"
	"strings"

	"github.com/mmcloughlin/avo/gotypes"

	"github.com/hsregd/hsregd/kernel/internal/asm/shared"
)

// bank is a set of registers, by their numbers.
type bank struct {
	size     int
	reserved []int
}

var (
	// R18 belongs to the platform, and those from R27 on to Go's assembler and runtime.
	scalarBank = &bank{size: 27, reserved: []int{18}}
	vectorBank = &bank{size: 32}
)

// register is a virtual register, until allocate gives it a number.
type register struct {
	bank        *bank
	first, last int // the lines between which it is live
	number      int
}

// A scalar holds an integer or an address, and a vector four 32-bit lanes.
type (
	scalar = *register
	vector = *register
)

func newScalar() scalar { return &register{bank: scalarBank} }
func newVector() vector { return &register{bank: vectorBank} }

// line is an instruction or a label. In its text, each @ stands for the number of the next operand.
// If it has an opcode, it is written as a WORD, with the text as a comment.
type line struct {
	text     string
	operands []*register
	opcode   uint32
}

func (l line) String() string {
	text := l.text
	word := l.opcode
	fields := []int{0, 5, 16} // the lowest bits of Rd, Rn and Rm
	for k, r := range l.operands {
		text = strings.Replace(text, "@", strconv.Itoa(r.number), 1)
		if l.opcode != 0 {
			word |= uint32(r.number) << fields[k]
		}
	}
	switch {
	case l.opcode != 0:
		return fmt.Sprintf("\tWORD $0x%08x // %s\n", word, text)
	case strings.HasSuffix(text, ":"):
		return "\n" + text + "\n"
	}
	return "\t" + text + "\n"
}

// loop is the first and the last line of a loop.
type loop struct{ top, bottom int }

type routine struct {
	name      string
	signature *gotypes.Signature
	lines     []line
	loops     []loop // in the order in which they end, so inner ones come first
	labels    int
}

// routines holds those of the file that is being described. Instructions go to the last.
var routines []*routine

func current() *routine { return routines[len(routines)-1] }

// begin starts the routine of that name. The next one ends it.
func begin(name string) {
	signature, err := gotypes.ParseSignature(shared.Signatures[name])
	if err != nil {
		log.Fatalf("the signature of %s: %v", name, err)
	}
	routines = append(routines, &routine{name: name + "SIMD", signature: signature})
}

// emit adds an instruction in Go's syntax.
func emit(text string, operands ...*register) { word(0, text, operands...) }

// vectorOf adds an instruction whose last operand is a new vector, and returns that. scalarOf is the same for a scalar.
func vectorOf(text string, sources ...*register) vector { return define(newVector(), text, sources) }
func scalarOf(text string, sources ...*register) scalar { return define(newScalar(), text, sources) }

func define(r *register, text string, sources []*register) *register {
	emit(text, append(sources, r)...)
	return r
}

// word adds an instruction that Go's assembler lacks. Its text is in Arm's syntax, with the destination first.
func word(opcode uint32, text string, operands ...*register) {
	r := current()
	r.lines = append(r.lines, line{text, operands, opcode})
}

// frame returns the operand for an argument or a result. avo's layout for amd64 holds on arm64 too.
func frame(value gotypes.Component) string {
	basic, err := value.Resolve()
	if err != nil {
		log.Fatalf("%s: %v", current().name, err)
	}
	return basic.Addr.Asm()
}

// liveRanges finds where each register is live, and returns them in the order in which they start.
func (r *routine) liveRanges() []*register {
	var all []*register
	for at, l := range r.lines {
		for _, operand := range l.operands {
			if !slices.Contains(all, operand) {
				operand.first = at
				all = append(all, operand)
			}
			operand.last = at
		}
	}
	// What a loop takes from outside, it needs again on its next turn.
	for _, l := range r.loops {
		for _, operand := range all {
			if operand.first < l.top && operand.last >= l.top {
				operand.last = max(operand.last, l.bottom)
			}
		}
	}
	return all
}

// allocate numbers the registers by linear scan. It never spills.
func (r *routine) allocate() error {
	all := r.liveRanges()
	for k, next := range all {
		taken := slices.Clone(next.bank.reserved)
		for _, earlier := range all[:k] {
			if earlier.bank == next.bank && earlier.last >= next.first {
				taken = append(taken, earlier.number)
			}
		}
		for slices.Contains(taken, next.number) {
			next.number++
		}
		if next.number >= next.bank.size {
			return fmt.Errorf("%s runs out of registers at %q", r.name, r.lines[next.first].text)
		}
	}
	return nil
}

func (r *routine) declaration() string { return "func " + r.name + r.signature.String() }

func (r *routine) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "\n// %s\nTEXT ·%s(SB), NOSPLIT, $0-%d\n", r.declaration(), r.name, r.signature.Bytes())
	for _, l := range r.lines {
		text.WriteString(l.String())
	}
	return text.String() + "\tRET\n"
}
