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
		Zero:       zero,
		Arg:        arg,
		Stride:     byteStride,
		Splat:      splat,
		Clone:      clone,
		Advance:    advance,
		Skip:       func(p scalar, values int) { emit(fmt.Sprintf("ADD $%d, R@", values*valueBytes), p) },
		Load:       func(p scalar) vector { return load(p, 1)[0] },
		Store:      func(p scalar, v vector) { store(p, v) },
		Broadcast:  splatNext,
		Lanes:      lanes,
		Sweep:      func(n scalar, body func()) { sweep(n, 1, body) },
		Repeat:     func(count scalar, body func()) { countDown(count, 1, "BGT", body) },
	}
}

func productsFile() {
	for _, r := range shared.Products[vector, scalar]() {
		begin(r.Name)
		r.Write(machine())
	}
}
