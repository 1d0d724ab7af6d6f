package neon

import (
	"fmt"

	"github.com/hsregd/hsregd/kernel/internal/asm/shared"
)

// machine returns the instruction set as package shared uses it.
func machine() *shared.Machine[vector, scalar] {
	return &shared.Machine[vector, scalar]{
		Arithmetic: shared.Arithmetic[vector]{Add: add, Sub: sub, Mul: mul, Constant: splatBits},
		Div:        div,
		And:        and,
		Ordered:    func(a vector) vector { return equal(a, a) },
		AddProduct: addProduct,
		SubProduct: subProduct,
		Registers:  vectorBank.size,
		Zero:       zero,
		Arg:        arg,
		Stride:     byteStride,
		Splat:      splat,
		Clone:      clone,
		Advance:    advance,
		Skip:       func(p scalar, values int) { emit(fmt.Sprintf("ADD $%d, R@", values*valueBytes), p) },
		LoadAt:     loadAt,
		StoreAt:    func(p scalar, k int, v vector) { emit(fmt.Sprintf("FMOVQ F@, %d(R@)", k*vectorBytes), v, p) },
		Widen:      widenAt,
		Prefetch:   func(scalar, int) {}, // none has been measured to help
		Broadcast:  splatNext,
		Lanes:      lanes,
		Sweep:      sweep,
		Repeat:     func(count scalar, body func()) { countDown(count, 1, "BGT", body) },
	}
}

func widenAt(p scalar, k int, signed bool) vector {
	integers := vectorOf(fmt.Sprintf("FMOVD %d(R@), F@", k*vectorBytes/2), p)
	if signed {
		return toFloat(lowInt16s(integers))
	}
	return toFloat(lowUint16s(integers))
}

func productsFile() { describe(shared.Products[vector, scalar]()...) }

// describe writes routines of package shared.
func describe(routines ...shared.Routine[vector, scalar]) {
	for _, r := range routines {
		begin(r.Name)
		r.Write(machine())
	}
}
